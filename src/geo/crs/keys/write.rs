//! The keys that describe a system.

use super::*;
use crate::geo::crs::catalogue::{self, Vertical};
use crate::geo::crs::{Crs, Datum, Kind, Plane, close};

impl GeoKeys {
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
        self.set(ANGULAR_UNIT, DEGREE);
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
        keys.set(MODEL, if plane.kind == Kind::Geographic { MODEL_GEOGRAPHIC } else { MODEL_PROJECTED });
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
        keys.set(RASTER, PIXEL_IS_AREA);
        crs.vertical.into_iter().for_each(|code| keys.set(VERTICAL, code));
        let known = crs
            .vertical
            .and_then(catalogue::vertical)
            .filter(|known| Some(known.unit.abs()) == crs.height_unit);
        if let Some(Vertical { name, .. }) = known {
            // GDAL takes a code's own system only if no unit stands beside it, and the whole's name from the citation.
            keys.set_text(VERTICAL_CITATION, name);
            if crs.plane.epsg.is_some() {
                keys.set_text(CITATION, &format!("{} + {name}", crs.plane.name));
            }
            return keys;
        }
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
