//! The system that keys describe.

use super::*;
use crate::geo::crs::projection::{Method, Parameter, Projection};
use crate::geo::crs::{Crs, Datum, Kind, Plane, catalogue, close};
use crate::{Error, Result};

impl GeoKeys {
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
        // On ellipsoid 7xxx, with no datum, they have the code 4xxx too.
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
            Some(MODEL_PROJECTED) | None if has(&[PROJECTED, PROJECTION, METHOD]) => {
                (Kind::Projected, self.code(PROJECTED))
            }
            Some(MODEL_GEOGRAPHIC) => (Kind::Geographic, self.code(GEOGRAPHIC)),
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
                let grads = self.code(ANGULAR_UNIT) == Some(GRAD);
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
        if self.code(MODEL) == Some(MODEL_GEOCENTRIC) {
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
}
