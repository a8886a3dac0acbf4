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
    /// Whether the vertical axis points down.
    depths: bool,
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
        Self { plane: Arc::new(plane), height_unit: None, vertical: None, depths: false }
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

    /// A site's own coordinates, with x, y and height in units of `metres`.
    pub(crate) fn local_in(metres: f64) -> Self {
        Self::from(Plane::new("local", Kind::Local, metres)).with_height_unit(metres)
    }

    /// Longitude and latitude on a datum that a header names, or a UTM `zone` on it, which is negative in the south.
    pub(crate) fn on_named_datum(datum: &str, zone: Option<i32>) -> Option<Self> {
        let degrees = catalogue::find(catalogue::datum_code(datum)?)?;
        let Some(zone) = zone else { return Some(degrees) };
        let usual = Self::utm(zone)?;
        let plane = Plane {
            epsg: None,
            wkt: None,
            datum: degrees.plane.datum.clone(),
            name: format!("UTM zone {zone}"),
            ..Plane::clone(&usual.plane)
        };
        Some(catalogue::identify(plane).into())
    }

    fn utm(zone: i32) -> Option<Self> {
        catalogue::find(
            if zone < 0 { 32700 } else { 32600 }
                + Some(zone.unsigned_abs()).filter(|zone| (1..=60).contains(zone))?,
        )
    }

    /// The UTM zone on WGS 84 that holds a longitude and latitude, or near a pole, the polar stereographic system.
    pub(crate) fn utm_at([longitude, latitude]: [f64; 2]) -> Result<Self> {
        let zone = ((longitude + 180.0).rem_euclid(360.0) / 6.0) as u32 % 60 + 1;
        Self::from_epsg(
            if latitude < 0.0 { 32700 } else { 32600 }
                + if (-80.0..=84.0).contains(&latitude) { zone } else { 61 },
        )
    }

    /// ArcInfo's old form of a `.prj`, which has a keyword and its value on each line.
    fn from_keywords(text: &str) -> Option<Self> {
        let value = |key: &str| {
            text.lines().find_map(|line| {
                let (own, value) = line.trim().split_once(char::is_whitespace)?;
                own.eq_ignore_ascii_case(key).then(|| value.trim().to_uppercase())
            })
        };
        let south = value("yshift").is_some_and(|shift| shift.starts_with("10000000"));
        let zone = match (value("projection")?.as_str(), value("units")?.as_str()) {
            ("GEOGRAPHIC", "DD") => None,
            ("UTM", "METERS") => Some(
                value("zone")?
                    .parse::<i32>()
                    .ok()
                    .map(|zone| if south { -zone.saturating_abs() } else { zone })?,
            ),
            _ => return None,
        };
        Self::on_named_datum(&value("datum")?, zone)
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
        let unit = vertical.map(|code| catalogue::vertical(code).map_or(1.0, |known| known.unit));
        Self {
            vertical,
            height_unit: unit.map(f64::abs),
            depths: unit.is_some_and(|unit| unit < 0.0),
            ..self
        }
    }

    /// With the vertical system of `other`, if it has none of its own.
    pub(crate) fn or_vertical_of(self, other: &Self) -> Self {
        match other.vertical.filter(|_| self.vertical.is_none() && self.height_unit.is_none()) {
            Some(_) => Self { plane: self.plane, ..other.clone() },
            None => self,
        }
    }

    pub(crate) fn has_depths(&self) -> bool {
        self.depths
    }

    /// Whether both name vertical systems, and those are on different datums.
    pub(crate) fn differs_in_datum(&self, other: &Self) -> bool {
        let datum = |code: u16| catalogue::vertical(code).map(|known| known.datum).ok_or(code);
        self.vertical.zip(other.vertical).is_some_and(|(own, other)| datum(own) != datum(other))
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
        Self { vertical: None, depths: false, ..self }
    }

    /// Whether the same x and y are the same place in both systems.
    pub(crate) fn same_plane(&self, other: &Self) -> bool {
        self.plane.matches(&other.plane)
    }

    /// The radius of the body that it is on, in metres, unless it is a site's own.
    pub(crate) fn radius(&self) -> Option<f64> {
        (self.plane.kind != Kind::Local).then_some(self.plane.datum.radius)
    }

    /// The latitude of a place, if that can be known.
    pub(crate) fn latitude(&self, at: [f64; 2]) -> Option<f64> {
        if self.is_geographic() {
            return Some(at[1] * self.plane.unit);
        }
        let degrees =
            Plane { datum: self.plane.datum.clone(), ..Plane::new("degrees", Kind::Geographic, 1.0) };
        Reprojection::both_ways(self, &degrees.into()).ok()?[0].apply(at).map(|[_, latitude]| latitude)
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
        if let Some(crs) = Self::from_keywords(text) {
            return Ok(crs);
        }
        // Also the names that GeoJSON uses, such as urn:ogc:def:crs,crs:EPSG::6339,crs:EPSG::5703.
        let lower = text.to_lowercase();
        let last = |piece: &str| piece.rsplit([':', '/']).next().unwrap_or_default().trim().to_owned();
        let codes: Vec<String> =
            lower.split([',', '+', '&']).map(last).filter(|code| code != "crs").collect();
        let is_epsg = lower.contains("epsg") || !lower.contains([':', '/']);
        let plane = match codes.first().map_or("", String::as_str) {
            "crs84" | "crs84h" => Some(4326),
            "crs83" => Some(4269),
            "crs27" => Some(4267),
            code => code.parse().ok().filter(|_| is_epsg),
        };
        match (plane, codes.get(1).map(|code| code.parse()), codes.len()) {
            (Some(plane), None | Some(Ok(0)), ..=2) => Self::from_epsg(plane),
            (Some(plane), Some(Ok(vertical)), 2) => Ok(Self::from_epsg(plane)?.with_vertical(vertical)),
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
    let name = squeezed(name);
    match ["metres", "meters", "metre", "meter"]
        .iter()
        .find_map(|metre| name.strip_suffix(metre))
        .unwrap_or(&name)
    {
        "m" => Some(1.0),
        "" if !name.is_empty() => Some(1.0),
        "mm" | "milli" => Some(0.001),
        "cm" | "centi" => Some(0.01),
        "km" | "kilo" => Some(1000.0),
        "ft" | "foot" | "feet" | "internationalfoot" => Some(FOOT),
        "ussurveyfoot" | "usft" | "ftus" | "footus" => Some(US_FOOT),
        _ => None,
    }
}

/// Whether the unit that is `metres` long is the millimetre, the centimetre or the kilometre.
pub(crate) fn is_multiple_of_metre(metres: f64) -> bool {
    [0.001, 0.01, 1000.0].contains(&metres)
}

/// A name's letters and digits, in lower case: each dialect punctuates in its own way.
fn squeezed(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

/// What people call the unit that is `metres` long.
pub(crate) fn unit_name(metres: f64) -> String {
    let known = [(1.0, "m"), (FOOT, "ft"), (US_FOOT, "US ft"), (0.001, "mm"), (0.01, "cm"), (1000.0, "km")]
        .into_iter()
        .find(|(own, _)| close(*own, metres, 1e-8));
    known.map_or_else(|| format!("x {metres} m"), |(_, name)| name.into())
}
