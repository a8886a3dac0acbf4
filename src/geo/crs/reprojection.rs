//! Moving positions from one system to another, by `proj4rs`.

use super::{Crs, Datum, Kind, Plane, catalogue, close, wkt};
use crate::{Error, Result};
use glam::{DMat2, DVec2};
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
    /// What turns x and y into the east and north that `proj` wants, which for angles are in radians.
    factor: f64,
    axes: DMat2,
}

fn datum_words(datum: &Datum) -> String {
    if let Some(words) =
        datum.epsg.and_then(catalogue::entry).and_then(|def| def.proj.strip_prefix("+proj=longlat"))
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
    let mut text: String = match (plane.epsg.and_then(catalogue::entry), plane.kind, &plane.projection) {
        (Some(def), ..) if def.code == 3857 => "+proj=webmerc +datum=WGS84".into(),
        (Some(def), ..) => def.proj.into(),
        (None, Kind::Geographic, _) => format!("+proj=longlat {}", datum_words(&plane.datum)),
        (None, Kind::Projected, Some(projection)) => {
            format!("{} {} +to_meter={}", projection.proj(), datum_words(&plane.datum), plane.unit)
        }
        _ => return None,
    };
    // `proj4rs` would ignore the sphere of equal area, and has no grids.
    if text.contains("+R_A") {
        return None;
    }
    text = without(&text, &["+axis=", "+nadgrids="]).replace("+datum=nzgd49", "+ellps=intl");
    if let Some(shift) = plane.datum.epsg.filter(|_| !is_tied(&text)).and_then(catalogue::shift) {
        text += &format!(" +towgs84={shift}");
    }
    // NAD27 is defined by grids of shifts, which do not ship. This is their mean over the contiguous states.
    Some(text.replace("+datum=NAD27", "+ellps=clrk66 +towgs84=-8,160,176"))
}

/// `proj` without the words that have one of these `starts`.
fn without(proj: &str, starts: &[&str]) -> String {
    Vec::from_iter(proj.split(' ').filter(|word| !starts.iter().any(|start| word.starts_with(start))))
        .join(" ")
}

fn is_tied(proj: &str) -> bool {
    proj.contains("+towgs84") || proj.contains("+datum")
}

#[cfg(test)]
pub(super) fn is_shifted(crs: &Crs) -> bool {
    proj_string(&crs.plane).is_some_and(|proj| doubt(&crs.plane, &proj).is_none())
}

/// How well a datum is tied to WGS 84, if not to a few metres.
fn doubt(plane: &Plane, proj: &str) -> Option<&'static str> {
    // A datum on a modern ellipsoid may still lie far off, unless the catalogue knows it and has no shift for it.
    let is_known = plane.datum.epsg.is_some() || plane.datum.name.to_lowercase().contains("unknown");
    let modern = close(plane.datum.radius, 6_378_137.0, 1e-6) && is_known;
    if plane.datum.epsg == Some(NAD27) {
        Some("NAD27 is shifted by its mean offset, so positions may be 10 m out, and more outside the USA")
    } else if !modern && !is_tied(proj) {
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
            // Two systems on one datum may list different shifts from it, and need none.
            let is_shared = from.plane.datum.epsg.is_some() && from.plane.datum.epsg == to.plane.datum.epsg;
            let text = if is_shared { without(&text, &["+towgs84="]) } else { text };
            let proj = Proj::from_proj_string(&text).map_err(|error| refuse(&error))?;
            Ok::<_, Error>(End {
                proj,
                axes: plane
                    .wkt
                    .as_deref()
                    .and_then(wkt::axes)
                    .map_or(DMat2::IDENTITY, |axes| DMat2::from_cols_array_2d(&axes)),
                factor: if plane.kind == Kind::Geographic { plane.unit.to_radians() } else { 1.0 },
            })
        };
        let (from, to) = (end(&from.plane)?, end(&to.plane)?);
        Ok([Self { from: from.clone(), to: to.clone() }, Self { from: to, to: from }])
    }

    /// The same place in the other system, if it has one there.
    pub fn apply(&self, at: [f64; 2]) -> Option<[f64; 2]> {
        let DVec2 { x, y } = self.from.axes * DVec2::from(at);
        let mut point = (x * self.from.factor, y * self.from.factor, 0.0);
        proj4rs::transform::transform(&self.from.proj, &self.to.proj, &mut point).ok()?;
        Some((self.to.axes.transpose() * DVec2::new(point.0, point.1)).to_array().map(|v| v / self.to.factor))
            .filter(|p| p.iter().all(|v| v.is_finite()))
    }
}
