//! Coordinate reference systems. EPSG codes, WKT and GeoTIFF keys all become one `Plane`, and back.

mod catalogue;
mod keys;
mod projection;
mod reprojection;
#[cfg(test)]
mod tests;
mod tree;
mod wkt;

pub(crate) use keys::GeoKeys;
pub(crate) use reprojection::Reprojection;

use crate::{Error, Result};
use projection::{Parameter, Projection};
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

/// The international foot, in metres.
pub(crate) const FOOT: f64 = 0.3048;
/// The US survey foot, in metres.
pub(crate) const US_FOOT: f64 = 1200.0 / 3937.0;

/// What x, y and height mean: a place on the Earth or another body, and their units.
///
/// It parses from `EPSG:32610`, from `EPSG:6339+5703` with a vertical system, and from WKT.
#[derive(Debug, Clone)]
pub struct Crs {
    plane: Arc<Plane>,
    /// The unit of heights in metres, if it was stated.
    height_unit: Option<f64>,
    /// The EPSG code of the vertical system.
    vertical: Option<u16>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Geographic,
    Projected,
    /// A site's own coordinates, which have a unit but no place.
    Local,
}

/// The horizontal part of a system.
#[derive(Debug, Clone)]
struct Plane {
    name: String,
    epsg: Option<u32>,
    kind: Kind,
    /// One unit of x or y, in metres or, if geographic, in degrees.
    unit: f64,
    datum: Datum,
    /// Missing for a projection that is not in our table.
    projection: Option<Projection>,
    /// The description that this came from, to be passed on as it was.
    wkt: Option<String>,
    keys: Option<GeoKeys>,
}

#[derive(Debug, Clone, PartialEq)]
struct Datum {
    name: String,
    /// The EPSG code of longitude and latitude on this datum.
    epsg: Option<u32>,
    radius: f64,
    /// 0 for a sphere.
    inverse_flattening: f64,
    /// Degrees east of Greenwich.
    meridian: f64,
    /// Helmert's 3 or 7 parameters to WGS 84, if known.
    shift: Vec<f64>,
}

impl Default for Datum {
    /// An unknown datum on the WGS 84 ellipsoid.
    fn default() -> Self {
        let (radius, inverse_flattening) = (6_378_137.0, 298.257_223_563);
        Self {
            name: "unknown".into(),
            epsg: None,
            radius,
            inverse_flattening,
            meridian: 0.0,
            shift: Vec::new(),
        }
    }
}

fn close(a: f64, b: f64, relative: f64) -> bool {
    (a - b).abs() <= relative * a.abs().max(b.abs())
}

impl Datum {
    fn matches(&self, other: &Self) -> bool {
        let unnamed = self.epsg.is_none() || other.epsg.is_none();
        let shifts = self.shift.iter().zip(&other.shift).all(|(a, b)| (a - b).abs() < 1e-3);
        (self.epsg == other.epsg || (unnamed && shifts))
            && close(self.radius, other.radius, 1e-9)
            && close(self.inverse_flattening, other.inverse_flattening, 1e-7)
            && (self.meridian - other.meridian).abs() < 1e-6
    }
}

impl Plane {
    fn new(name: &str, kind: Kind, unit: f64) -> Self {
        let datum = Datum::default();
        Self { name: name.into(), epsg: None, kind, unit, datum, projection: None, wkt: None, keys: None }
    }

    /// Whether the same x and y are the same place in both.
    fn matches(&self, other: &Self) -> bool {
        if self.epsg.is_some() && self.epsg == other.epsg {
            return true;
        }
        let projections = match (&self.projection, &other.projection) {
            (Some(a), Some(b)) => a.matches(b) && (self.epsg == Some(3857)) == (other.epsg == Some(3857)),
            _ => self.kind != Kind::Projected || (self.name == other.name && self.epsg == other.epsg),
        };
        self.kind == other.kind
            && close(self.unit, other.unit, 1e-9)
            && self.datum.matches(&other.datum)
            && projections
    }

    /// Refuses numbers that would make cells of no size.
    fn checked(self) -> Result<Self> {
        let Datum { radius, inverse_flattening, .. } = self.datum;
        let sane = (1e-9..1e9).contains(&self.unit) && (1.0..1e10).contains(&radius);
        if sane && (inverse_flattening == 0.0 || (1.5..1e15).contains(&inverse_flattening)) {
            return Ok(self);
        }
        Err(Error::new(format!("the coordinate system {:?} has an impossible unit or ellipsoid", self.name)))
    }
}

impl From<Plane> for Crs {
    fn from(plane: Plane) -> Self {
        Self { plane: Arc::new(plane), height_unit: None, vertical: None }
    }
}

impl Crs {
    /// The system with this EPSG code.
    pub fn from_epsg(epsg: u32) -> Result<Self> {
        catalogue::find(epsg).ok_or_else(|| {
            Error::new(format!("EPSG:{epsg} is not a known geographic or projected coordinate system"))
                .help("check the code, or give the system as WKT or a .prj file")
        })
    }

    /// A site's own coordinates, in metres.
    pub(crate) fn local() -> Self {
        Plane::new("local", Kind::Local, 1.0).into()
    }

    /// The EPSG code of x and y, if they have one.
    pub fn epsg(&self) -> Option<u32> {
        self.plane.epsg
    }

    /// Whether x and y are longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        self.plane.kind == Kind::Geographic
    }

    /// The length of one unit of height, in metres. If no file states it, heights share the unit of a
    /// projected system's x and y, and are otherwise in metres.
    pub fn metres_per_height(&self) -> f64 {
        self.height_unit.unwrap_or(self.usual_height_unit())
    }

    pub(crate) fn stated_height_unit(&self) -> Option<f64> {
        self.height_unit
    }

    fn usual_height_unit(&self) -> f64 {
        let feet = !self.is_geographic() && close(self.plane.unit, FOOT, 1e-3);
        if feet { self.plane.unit } else { 1.0 }
    }

    /// The same system, with heights in units of `metres`.
    pub(crate) fn with_height_unit(self, metres: f64) -> Self {
        if close(metres, self.metres_per_height(), 1e-9) {
            return self;
        }
        Self { height_unit: Some(metres), vertical: None, ..self }
    }

    /// The unit of heights, if x and y alone would suggest another.
    pub(crate) fn unusual_height_unit(&self) -> Option<f64> {
        self.height_unit.filter(|unit| !close(*unit, self.usual_height_unit(), 1e-9))
    }

    fn with_vertical(self, code: u16) -> Self {
        let vertical = Some(code).filter(|code| (1024..32767).contains(code));
        Self { vertical, height_unit: vertical.map(catalogue::vertical_unit), ..self }
    }

    /// The unit of x and y in metres, unless they are degrees.
    pub(crate) fn metres_in_unit(&self) -> f64 {
        self.plane.unit
    }

    /// The EPSG code of the vertical system.
    pub(crate) fn vertical(&self) -> Option<u16> {
        self.vertical
    }

    pub(crate) fn without_vertical(self) -> Self {
        Self { vertical: None, ..self }
    }

    /// Whether the same x and y are the same place in both systems.
    pub(crate) fn same_plane(&self, other: &Self) -> bool {
        self.plane.matches(&other.plane)
    }

    /// The length on the ground, in metres, of one unit of x and of y near `at`.
    pub(crate) fn metres_per_unit(&self, at: [f64; 2]) -> [f64; 2] {
        let Plane { unit, datum, projection, .. } = &*self.plane;
        let cosine = |latitude: f64| latitude.cos().max(1e-6);
        if self.is_geographic() {
            let flattening =
                if datum.inverse_flattening == 0.0 { 0.0 } else { 1.0 / datum.inverse_flattening };
            let (latitude, e2) = ((at[1] * unit).to_radians(), flattening * (2.0 - flattening));
            // The ellipsoid's two radii of curvature.
            let w = 1.0 - e2 * latitude.sin().powi(2);
            let across = datum.radius / w.sqrt() * unit.to_radians();
            return [across * cosine(latitude), across * (1.0 - e2) / w];
        }
        let Some(projection) = projection else { return [*unit; 2] };
        // Survey projections keep their scale near 1. These two, made for maps of the world, do not.
        let north = (at[1] * unit - projection.get(Parameter::Northing)) / datum.radius;
        let scale =
            projection.get(Parameter::Scale) * cosine(projection.get(Parameter::Parallel1).to_radians());
        match projection.method.proj {
            "merc" => [unit * cosine((north / scale).sinh().atan()) / scale; 2],
            "eqc" => {
                let latitude = north + projection.get(Parameter::Latitude).to_radians();
                [unit * cosine(latitude) / scale, *unit]
            }
            _ => [*unit; 2],
        }
    }
}

/// Systems are equal if they give the same numbers the same meaning, however they were written.
impl PartialEq for Crs {
    fn eq(&self, other: &Self) -> bool {
        self.same_plane(other) && close(self.metres_per_height(), other.metres_per_height(), 1e-9)
    }
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.plane.epsg {
            Some(code) => write!(f, "EPSG:{code}"),
            None => write!(f, "{}", self.plane.name.escape_debug()),
        }
    }
}

impl FromStr for Crs {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        if text.contains('[') {
            return Self::from_wkt(text);
        }
        // Also the names that GeoJSON uses, such as urn:ogc:def:crs:EPSG::28355.
        let (authority, codes) = text.rsplit_once([':', '/']).unwrap_or(("epsg", text));
        if codes.eq_ignore_ascii_case("crs84") {
            return Self::from_epsg(4326);
        }
        let (plane, vertical) = codes.split_once('+').unwrap_or((codes, "0"));
        match (authority.to_lowercase().contains("epsg"), plane.trim().parse(), vertical.parse()) {
            (true, Ok(plane), Ok(0)) => Self::from_epsg(plane),
            (true, Ok(plane), Ok(vertical)) => Ok(Self::from_epsg(plane)?.with_vertical(vertical)),
            _ => {
                let start: String = text.chars().take(60).collect();
                Err(Error::new(format!("{start:?} does not name a coordinate system"))
                    .help("give a code such as EPSG:32610, WKT, or a .prj file"))
            }
        }
    }
}

/// The length in metres of a unit, by its name.
pub(crate) fn unit_named(name: &str) -> Option<f64> {
    match squeezed(name).as_str() {
        "m" | "metre" | "meter" | "metres" | "meters" => Some(1.0),
        "ft" | "foot" | "feet" | "internationalfoot" => Some(FOOT),
        "ussurveyfoot" | "usft" | "ftus" | "footus" => Some(US_FOOT),
        _ => None,
    }
}

/// A name's letters and digits, in lower case: each dialect punctuates in its own way.
fn squeezed(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

/// What people call the unit that is `metres` long.
pub(crate) fn unit_name(metres: f64) -> String {
    let known =
        [(1.0, "m"), (FOOT, "ft"), (US_FOOT, "US ft")].into_iter().find(|(own, _)| close(*own, metres, 1e-8));
    known.map_or_else(|| format!("x {metres} m"), |(_, name)| name.into())
}
