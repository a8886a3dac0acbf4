//! Moving positions from one system to another, by `proj4rs`.

use super::{Crs, Datum, Kind, Plane, catalogue, close};
use crate::{Error, Result};
use proj4rs::Proj;

const NAD27: u32 = 4267;

/// The way from one system's x and y to another's.
pub(crate) struct Reprojection {
    from: End,
    to: End,
}

#[derive(Clone)]
struct End {
    proj: Proj,
    /// What turns x and y into the unit that `proj` wants, which for angles is the radian.
    factor: f64,
}

fn datum_words(datum: &Datum) -> String {
    if let Some(words) =
        datum.epsg.and_then(catalogue::entry).and_then(|def| def.proj4.strip_prefix("+proj=longlat"))
    {
        return words.into();
    }
    let mut words = match datum.inverse_flattening {
        0.0 => format!("+a={0} +b={0}", datum.radius),
        inverse => format!("+a={} +rf={inverse}", datum.radius),
    };
    if datum.meridian != 0.0 {
        words += &format!(" +pm={}", datum.meridian);
    }
    if !datum.shift.is_empty() {
        words +=
            &format!(" +towgs84={}", datum.shift.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
    }
    words
}

fn proj_string(plane: &Plane) -> Option<String> {
    let text = match (plane.epsg.and_then(catalogue::entry), plane.kind, &plane.projection) {
        (Some(def), ..) if def.code == 3857 => "+proj=webmerc +datum=WGS84".into(),
        (Some(def), ..) => def.proj4.into(),
        (None, Kind::Geographic, _) => format!("+proj=longlat {}", datum_words(&plane.datum)),
        (None, Kind::Projected, Some(projection)) => {
            format!("{} {} +to_meter={}", projection.proj(), datum_words(&plane.datum), plane.unit)
        }
        _ => return None,
    };
    // NAD27 is defined by grids of shifts, which do not ship. This is their mean over the contiguous states.
    Some(text.replace("+datum=NAD27", "+ellps=clrk66 +towgs84=-8,160,176"))
}

/// How well a datum is tied to WGS 84, if not to a few metres.
fn doubt(plane: &Plane, proj: &str) -> Option<&'static str> {
    let modern = close(plane.datum.radius, 6_378_137.0, 1e-9);
    if plane.datum.epsg == Some(NAD27) {
        Some("NAD27 is shifted by its mean offset, so positions may be 10 m out, and more outside the USA")
    } else if !modern && !proj.contains("+towgs84") && !proj.contains("+datum") {
        Some("the shift between the datums is not known, so positions may be hundreds of metres out")
    } else {
        None
    }
}

impl Reprojection {
    /// The way there, and the way back.
    pub fn both_ways(from: &Crs, to: &Crs) -> Result<[Self; 2]> {
        let refuse = |why: &dyn std::fmt::Display| {
            Error::new(format!("cannot reproject from {from} to {to}: {why}"))
                .help("bring the inputs into one system first, as with gdalwarp or ogr2ogr")
        };
        if !close(from.plane.datum.radius, to.plane.datum.radius, 0.02) {
            return Err(refuse(&"they are on different bodies"));
        }
        let end = |plane: &Plane| {
            let text = proj_string(plane).ok_or_else(|| refuse(&"a projection is unknown or local"))?;
            if let Some(doubt) = doubt(plane, &text).filter(|_| !from.plane.datum.matches(&to.plane.datum)) {
                log::warn!("from {from} to {to}: {doubt}");
            }
            let proj = Proj::from_proj_string(&text).map_err(|error| refuse(&error))?;
            Ok::<_, Error>(End {
                proj,
                factor: if plane.kind == Kind::Geographic { plane.unit.to_radians() } else { 1.0 },
            })
        };
        let (from, to) = (end(&from.plane)?, end(&to.plane)?);
        Ok([Self { from: from.clone(), to: to.clone() }, Self { from: to, to: from }])
    }

    /// The same place in the other system, if it has one there.
    pub fn apply(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let mut point = (x * self.from.factor, y * self.from.factor, 0.0);
        proj4rs::transform::transform(&self.from.proj, &self.to.proj, &mut point).ok()?;
        Some([point.0, point.1].map(|v| v / self.to.factor)).filter(|p| p.iter().all(|v| v.is_finite()))
    }
}
