//! Coordinate systems as GeoTIFF keys (OGC GeoTIFF 1.1), which LAS files use too.

use super::projection::{Method, Parameter, Projection};
use super::{Crs, Datum, FOOT, Kind, Plane, US_FOOT, catalogue, close};
use crate::{Error, Result};
use std::collections::BTreeMap;

const MODEL: u16 = 1024;
const RASTER: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const DATUM: u16 = 2050;
const ANGULAR_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR: u16 = 2057;
const SEMI_MINOR: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const MERIDIAN: u16 = 2061;
const TO_WGS84: u16 = 2062;
const PROJECTED: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;

const USER_DEFINED: u16 = 32767;
const UNITS: [(u16, f64); 4] = [(9001, 1.0), (9002, FOOT), (9003, US_FOOT), (9036, 1000.0)];
/// How ESRI and GDAL put WKT in a citation, for what the keys cannot say.
const WKT_MARK: &str = "ESRI PE String = ";

#[derive(Debug, Clone)]
enum Value {
    Code(u16),
    Numbers(Vec<f64>),
    Text(String),
}

/// A GeoTIFF key directory.
#[derive(Debug, Clone, Default)]
pub(crate) struct GeoKeys(BTreeMap<u16, Value>);

impl GeoKeys {
    /// The TIFF tags, and LAS records, that hold the directory, its numbers and its text.
    pub const TAGS: [u16; 3] = [34735, 34736, 34737];

    /// Keys that point outside `numbers` or `text` are left out.
    pub fn decode(directory: &[u16], numbers: &[f64], text: &[u8]) -> Self {
        let keys = directory.as_chunks().0.iter().skip(1).take(256).filter_map(|&[id, tag, count, value]| {
            let range =
                |longest: usize| usize::from(value)..usize::from(value) + usize::from(count).min(longest);
            let value = match tag {
                0 => Value::Code(value),
                34736 => Value::Numbers(numbers.get(range(7))?.to_vec()),
                34737 => {
                    let text =
                        String::from_utf8_lossy(text.get(range(4096)).or(text.get(usize::from(value)..))?);
                    let plain = text.replace(|c: char| !c.is_ascii() || c == '\0', " ");
                    Value::Text(plain.strip_suffix('|').unwrap_or(&plain).into())
                }
                _ => return None,
            };
            Some((id, value))
        });
        Self(keys.filter(|(id, _)| *id >= MODEL).collect())
    }

    /// The directory, its numbers and its text.
    pub fn encode(&self) -> (Vec<u16>, Vec<f64>, String) {
        // GDAL reads a vertical system only from revision 1.1.
        let revision = self.code(VERTICAL).is_some().into();
        let (mut directory, mut numbers, mut text) = (vec![1, 1, revision, 0], Vec::new(), String::new());
        for (id, value) in &self.0 {
            let (tag, count, start) = match value {
                Value::Code(code) => (0, 1, usize::from(*code)),
                Value::Numbers(more) => {
                    numbers.extend(more);
                    (Self::TAGS[1], more.len(), numbers.len() - more.len())
                }
                Value::Text(more) if text.len() + more.len() < 0xffff => {
                    text += &format!("{more}|");
                    (Self::TAGS[2], more.len() + 1, text.len() - more.len() - 1)
                }
                Value::Text(_) => continue,
            };
            directory.extend([*id, tag, count as u16, start as u16]);
            directory[3] += 1;
        }
        (directory, numbers, text)
    }

    /// Whether the transform places the centres of cells, not their corners.
    pub fn pixel_is_point(&self) -> bool {
        self.code(RASTER) == Some(2)
    }

    /// A key's code, unless it is "undefined" or "user-defined".
    fn code(&self, id: u16) -> Option<u16> {
        let Value::Code(code) = self.0.get(&id)? else { return None };
        Some(*code).filter(|code| (1..USER_DEFINED).contains(code))
    }

    fn numbers(&self, id: u16) -> &[f64] {
        if let Some(Value::Numbers(numbers)) = self.0.get(&id) { numbers } else { &[] }
    }

    fn number(&self, id: u16) -> Option<f64> {
        self.numbers(id).first().copied().filter(|number| number.is_finite())
    }

    fn text(&self, id: u16) -> Option<&str> {
        if let Value::Text(text) = self.0.get(&id)? { Some(text) } else { None }
    }

    /// A name in a citation such as `GCS Name = Moon|Datum = Moon`.
    fn cited(&self, id: u16, label: &str) -> Option<&str> {
        let text = self.text(id)?;
        text.split_once(label).map_or(text, |(_, rest)| rest).split('|').next()
    }

    fn length(&self, id: u16) -> Option<f64> {
        UNITS.iter().find(|(code, _)| Some(*code) == self.code(id)).map(|(_, metres)| *metres)
    }

    fn datum(&self) -> Datum {
        // Longitude and latitude on datum 6xxx have the code 4xxx.
        let by_datum = self.code(DATUM).filter(|code| (6000..7000).contains(code)).map(|code| code - 2000);
        if let Some(known) = self.code(GEOGRAPHIC).or(by_datum).and_then(|code| catalogue::find(code.into()))
        {
            return known.plane.datum.clone();
        }
        let by_ellipsoid =
            self.code(ELLIPSOID).and_then(|code| catalogue::find(code.checked_sub(3000)?.into()));
        let usual = by_ellipsoid.map(|known| known.plane.datum.clone()).unwrap_or_default();
        let radius = self.number(SEMI_MAJOR).unwrap_or(usual.radius);
        let by_minor =
            self.number(SEMI_MINOR).map(|minor| if minor < radius { radius / (radius - minor) } else { 0.0 });
        Datum {
            name: self.cited(GEOGRAPHIC_CITATION, "Datum = ").unwrap_or("unknown").into(),
            epsg: None,
            radius,
            inverse_flattening: self
                .number(INVERSE_FLATTENING)
                .or(by_minor)
                .unwrap_or(usual.inverse_flattening),
            meridian: self.number(MERIDIAN).unwrap_or(0.0),
            shift: Some(self.numbers(TO_WGS84).to_vec())
                .filter(|s| matches!(s.len(), 3 | 7))
                .unwrap_or_default(),
        }
    }

    fn projection(&self, unit: f64) -> Option<Projection> {
        if let Some(code @ (16001..=16060 | 16101..=16160)) = self.code(PROJECTION) {
            // A UTM zone, which is the same on any datum.
            return catalogue::find(u32::from(code) + 16600)?.plane.projection.clone();
        }
        let given = Parameter::ALL.into_iter().filter_map(|parameter| {
            let value = parameter.keys().iter().find_map(|id| self.number(*id))?;
            Some((parameter, if parameter.is_length() { value * unit } else { value }))
        });
        Projection::new(Method::coded(self.code(METHOD)?)?, given)
    }

    fn plane(&self) -> Option<Plane> {
        let unit = self.length(LINEAR_UNIT).or(self.number(LINEAR_UNIT_SIZE));
        let has = |ids: &[u16]| ids.iter().any(|id| self.code(*id).is_some() || self.number(*id).is_some());
        let (kind, code) = match self.code(MODEL) {
            Some(1) | None if has(&[PROJECTED, PROJECTION, METHOD]) => {
                (Kind::Projected, self.code(PROJECTED))
            }
            Some(2) => (Kind::Geographic, self.code(GEOGRAPHIC)),
            None if has(&[GEOGRAPHIC]) && unit.is_none() => (Kind::Geographic, self.code(GEOGRAPHIC)),
            // Metres with no place say nothing that a file with no system does not.
            _ if unit.is_some_and(|unit| unit != 1.0) || self.text(CITATION) == Some("local") => {
                (Kind::Local, None)
            }
            _ => return None,
        };
        if let Some(known) = code.and_then(|code| catalogue::find(code.into())) {
            let known = Plane::clone(&known.plane);
            return Some(
                match unit.filter(|unit| known.kind == Kind::Projected && !close(*unit, known.unit, 1e-9)) {
                    Some(unit) => Plane { unit, epsg: None, wkt: None, keys: Some(self.clone()), ..known },
                    None => known,
                },
            );
        }
        let (name, unit) = match kind {
            Kind::Geographic => {
                let grads = self.code(ANGULAR_UNIT) == Some(9105);
                (self.cited(GEOGRAPHIC_CITATION, "GCS Name = "), if grads { 0.9 } else { 1.0 })
            }
            _ => (self.cited(CITATION, "PCS Name = "), unit.unwrap_or(1.0)),
        };
        Some(Plane {
            epsg: code.map(u32::from),
            datum: self.datum(),
            projection: self.projection(unit).filter(|_| kind == Kind::Projected),
            keys: Some(self.clone()),
            ..Plane::new(name.unwrap_or("unknown"), kind, unit)
        })
    }

    /// The system that the keys describe, if they describe one.
    pub fn crs(&self) -> Result<Option<Crs>> {
        if self.code(MODEL) == Some(3) {
            return Err(
                Error::new("the coordinates are geocentric").help("reproject the file to a map projection")
            );
        }
        let cited = self.text(PROJECTED_CITATION).and_then(|text| text.strip_prefix(WKT_MARK));
        let cited = cited.filter(|_| self.code(PROJECTED).is_none()).and_then(|wkt| Crs::from_wkt(wkt).ok());
        let Some(crs) = cited.or(self.plane().map(Plane::checked).transpose()?.map(Crs::from)) else {
            return Ok(None);
        };
        let crs = crs.with_vertical(self.code(VERTICAL).unwrap_or(0));
        Ok(Some(Crs { height_unit: self.length(VERTICAL_UNIT).or(crs.height_unit), ..crs }))
    }

    fn set(&mut self, id: u16, code: u16) {
        self.0.insert(id, Value::Code(code));
    }

    fn set_number(&mut self, id: u16, number: f64) {
        self.0.insert(id, Value::Numbers(vec![number]));
    }

    fn set_text(&mut self, id: u16, text: &str) {
        self.0.insert(id, Value::Text(text.replace(|c: char| !c.is_ascii() || c == '\0', "?")));
    }

    fn set_datum(&mut self, datum: &Datum, name: &str) {
        if let Some(code) = short(datum.epsg) {
            return self.set(GEOGRAPHIC, code);
        }
        [GEOGRAPHIC, DATUM, ELLIPSOID].into_iter().for_each(|id| self.set(id, USER_DEFINED));
        self.set_text(GEOGRAPHIC_CITATION, &format!("GCS Name = {name}|Datum = {}|", datum.name));
        self.set(ANGULAR_UNIT, 9102);
        self.set_number(SEMI_MAJOR, datum.radius);
        match datum.inverse_flattening {
            0.0 => self.set_number(SEMI_MINOR, datum.radius),
            inverse => self.set_number(INVERSE_FLATTENING, inverse),
        }
        self.set_number(MERIDIAN, datum.meridian);
        if !datum.shift.is_empty() {
            self.0.insert(TO_WGS84, Value::Numbers(datum.shift.clone()));
        }
    }

    fn describing(plane: &Plane) -> Self {
        let mut keys = Self::default();
        keys.set(MODEL, if plane.kind == Kind::Geographic { 2 } else { 1 });
        match (plane.kind, short(plane.epsg), &plane.projection) {
            (Kind::Geographic, Some(code), _) => keys.set(GEOGRAPHIC, code),
            (Kind::Projected, Some(code), _) => keys.set(PROJECTED, code),
            (Kind::Geographic, None, _) if plane.unit == 1.0 => keys.set_datum(&plane.datum, &plane.name),
            (Kind::Projected, None, Some(projection)) => {
                keys.set_text(CITATION, &plane.name);
                keys.set_datum(&plane.datum, &plane.datum.name);
                [PROJECTED, PROJECTION].into_iter().for_each(|id| keys.set(id, USER_DEFINED));
                keys.set(METHOD, projection.method.code);
                for (parameter, value) in projection.given() {
                    let unit = if parameter.is_length() { plane.unit } else { 1.0 };
                    keys.set_number(parameter.keys()[0], value / unit);
                }
            }
            (Kind::Local, ..) => {
                keys.0.remove(&MODEL);
                keys.set_text(CITATION, &plane.name);
            }
            _ => {
                keys.set(MODEL, USER_DEFINED);
                keys.set_text(
                    PROJECTED_CITATION,
                    &format!("{WKT_MARK}{}", plane.wkt.as_deref().unwrap_or_default()),
                );
            }
        }
        match unit_code(plane.unit) {
            _ if plane.kind == Kind::Geographic => {}
            Some(code) => keys.set(LINEAR_UNIT, code),
            None if plane.epsg.is_some() => {}
            None => {
                keys.set(LINEAR_UNIT, USER_DEFINED);
                keys.set_number(LINEAR_UNIT_SIZE, plane.unit);
            }
        }
        keys
    }

    /// The keys of a raster in `crs` whose transform places the corners of cells.
    pub fn of(crs: &Crs) -> Self {
        let mut keys = crs.plane.keys.clone().unwrap_or_else(|| Self::describing(&crs.plane));
        keys.0.retain(|id, _| *id < VERTICAL);
        keys.set(RASTER, 1);
        crs.vertical.into_iter().for_each(|code| keys.set(VERTICAL, code));
        crs.height_unit.and_then(unit_code).into_iter().for_each(|code| keys.set(VERTICAL_UNIT, code));
        keys
    }
}

fn short(code: Option<u32>) -> Option<u16> {
    code?.try_into().ok().filter(|code| *code < USER_DEFINED)
}

fn unit_code(metres: f64) -> Option<u16> {
    UNITS.iter().find(|(_, known)| close(*known, metres, 1e-9)).map(|(code, _)| *code)
}
