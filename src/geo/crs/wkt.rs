//! Well-known text: the OGC's versions 1 and 2 and ESRI's dialect in, version 1 out.

use super::projection::{Method, Parameter, Projection};
use super::tree::Node;
use super::{Crs, Datum, Kind, Plane, catalogue, close, squeezed, unit_named};
use crate::{Error, Result};

const PROJECTED: &str = "PROJCS PROJCRS PROJECTEDCRS";
const GEOGRAPHIC: &str = "GEOGCS GEOGCRS GEOGRAPHICCRS GEODCRS GEODETICCRS BASEGEOGCRS BASEGEODCRS";
const LOCAL: &str = "LOCAL_CS ENGCRS ENGINEERINGCRS";
const VERTICAL: &str = "VERT_CS VERTCS VERTCRS VERTICALCRS";

/// A unit's length. The name counts first: some writers put 1 beside "US survey foot".
fn metres(unit: &Node) -> Option<f64> {
    unit_named(unit.name()).or(unit.number(1))
}

fn degrees(unit: &Node) -> Option<f64> {
    unit.number(1).map(f64::to_degrees).map(|degrees| if close(degrees, 1.0, 1e-6) { 1.0 } else { degrees })
}

fn datum(system: &Node) -> Option<Datum> {
    let ellipsoid = system.find("SPHEROID ELLIPSOID")?;
    let shift = system.find("TOWGS84").filter(|shift| matches!(shift.values.len(), 3 | 7));
    Some(Datum {
        name: system.find("DATUM GEODETICDATUM ENSEMBLE")?.name().into(),
        epsg: system.epsg(),
        radius: ellipsoid.number(1)? * ellipsoid.unit().and_then(metres).unwrap_or(1.0),
        inverse_flattening: ellipsoid.number(2)?,
        meridian: system.find("PRIMEM").map_or(Some(0.0), |meridian| {
            Some(meridian.number(1)? * meridian.unit().and_then(degrees).unwrap_or(1.0))
        })?,
        shift: shift
            .and_then(|shift| (0..shift.values.len()).map(|k| shift.number(k)).collect())
            .unwrap_or_default(),
    })
}

fn projection(system: &Node, length: f64, angle: f64) -> Option<Projection> {
    let conversion = system.child("CONVERSION").unwrap_or(system);
    let mut given = Vec::new();
    for node in conversion.children.iter().filter(|node| node.is("PARAMETER")) {
        // A parameter that we do not know may move the whole map.
        let parameter = Parameter::named(node.name())?;
        let unit = match parameter {
            Parameter::Scale => 1.0,
            _ if parameter.is_length() => node.unit().and_then(metres).unwrap_or(length),
            _ => node.unit().and_then(degrees).unwrap_or(angle),
        };
        given.push((parameter, node.number(1)? * unit));
    }
    Projection::new(Method::named(conversion.child("PROJECTION METHOD")?.name())?, given)
}

fn plane(root: &Node) -> Option<Plane> {
    // A bound system ends with WGS 84, which is not the one meant.
    let root = root.find("SOURCECRS").unwrap_or(root);
    let geographic =
        root.find(GEOGRAPHIC).filter(|node| node.child("CS").is_none_or(|cs| cs.name() != "Cartesian"));
    let angle = geographic.and_then(Node::unit).and_then(degrees).unwrap_or(1.0);
    let (system, kind) = (root.find(PROJECTED).map(|node| (node, Kind::Projected)))
        .or(geographic.map(|node| (node, Kind::Geographic)))
        .or(root.find(LOCAL).map(|node| (node, Kind::Local)))?;
    let unit = if kind == Kind::Geographic { angle } else { system.unit().and_then(metres).unwrap_or(1.0) };
    Some(Plane {
        epsg: system.epsg(),
        datum: if kind == Kind::Local { Datum::default() } else { datum(geographic?)? },
        projection: projection(system, unit, angle),
        wkt: Some(system.text.into()),
        ..Plane::new(system.name(), kind, unit)
    })
}

/// ESRI gives the direction as a parameter.
fn points_down(vertical: &Node) -> bool {
    let is_down = |node: &Node| match node.keyword.as_str() {
        "AXIS" => node.values.get(1).is_some_and(|way| way.eq_ignore_ascii_case("down")),
        "PARAMETER" => node.name() == "Direction" && node.number(1) == Some(-1.0),
        _ => false,
    };
    vertical.children.iter().any(is_down)
}

/// The east and north of a step along x and along y, in the projected system that `text` describes.
///
/// As in GDAL and in files, x is the easting of a system that lists its northing first. Other axes are as listed.
pub(super) fn axes(text: &str) -> Option<[[f64; 2]; 2]> {
    let root = Node::parse(text)?;
    let mut ways = root.find(PROJECTED)?.children.iter().filter(|node| node.is("AXIS")).map(|axis| {
        let ways =
            [("east", [1.0, 0.0]), ("north", [0.0, 1.0]), ("west", [-1.0, 0.0]), ("south", [0.0, -1.0])];
        ways.into_iter()
            .find(|(name, _)| axis.values.get(1).is_some_and(|own| own.eq_ignore_ascii_case(name)))
            .map(|(_, way)| way)
    });
    let [x, y]: [[f64; 2]; 2] = [ways.next()??, ways.next()??];
    // Round a pole, both axes point north or south.
    (x[0].abs() != y[0].abs() && [x, y].as_flattened().contains(&-1.0)).then_some([x, y])
}

/// The system that `text` describes, with no help from the catalogue.
pub(super) fn parse(text: &str) -> Option<Crs> {
    let root = Node::parse(text)?;
    let vertical = root.find(VERTICAL);
    Some(Crs {
        height_unit: vertical.and_then(Node::unit).and_then(metres).filter(|unit| (1e-6..1e6).contains(unit)),
        vertical: vertical.and_then(Node::epsg).and_then(|code| code.try_into().ok()),
        depths: vertical.is_some_and(points_down),
        ..plane(&root)?.into()
    })
}

impl Crs {
    pub(super) fn from_wkt(text: &str) -> Result<Self> {
        let crs = parse(text).ok_or_else(|| {
            Error::new("the WKT is not that of a geographic, projected or local coordinate system")
                .help("give the system as a code, such as EPSG:32610")
        })?;
        let name = squeezed(text);
        let web = ["mercatorauxiliarysphere", "pseudomercator"].iter().any(|sign| name.contains(sign));
        let plane = Plane::clone(&crs.plane).checked()?;
        let plane = if web && plane.datum.radius == 6_378_137.0 {
            Self::from_epsg(3857)?.plane
        } else {
            catalogue::identify(plane).into()
        };
        Ok(Self { plane, ..crs })
    }

    /// The horizontal system as WKT, if it can be said so.
    pub(crate) fn to_wkt(&self) -> Option<String> {
        let Plane { name, kind, unit, datum, projection, wkt, .. } = &*self.plane;
        if wkt.is_some() {
            return wkt.clone();
        }
        let [name, datum_name] = [name, &datum.name].map(|name| name.replace('"', "'"));
        let shift: Vec<String> = datum.shift.iter().map(f64::to_string).collect();
        let shift = if shift.is_empty() { String::new() } else { format!(",TOWGS84[{}]", shift.join(",")) };
        let geographic = |name: &str, degrees: f64| {
            let Datum { radius, inverse_flattening, meridian, .. } = datum;
            let (unit, radians) = (if degrees == 1.0 { "degree" } else { "unknown" }, degrees.to_radians());
            let known = datum.epsg.and_then(catalogue::find).filter(|known| known.plane.unit == degrees);
            known.and_then(|known| known.plane.wkt.clone()).unwrap_or(format!(
                "GEOGCS[\"{name}\",DATUM[\"{datum_name}\",SPHEROID[\"{datum_name}\",{radius},{inverse_flattening}]\
                 {shift}],PRIMEM[\"Reference Meridian\",{meridian}],UNIT[\"{unit}\",{radians}]]"
            ))
        };
        let named = |name: &&str| unit_named(name).is_some_and(|metres| close(metres, *unit, 1e-9));
        let length = ["metre", "foot", "US survey foot"].into_iter().find(named).unwrap_or("unknown");
        let length = format!("UNIT[\"{length}\",{unit}]");
        Some(match kind {
            Kind::Geographic => geographic(&name, *unit),
            Kind::Local => format!("LOCAL_CS[\"{name}\",{length}]"),
            Kind::Projected => {
                let projection = projection.as_ref()?;
                let parameters = projection.given().map(|(parameter, value)| {
                    let name = parameter.names().split(' ').next().unwrap_or_default();
                    format!(
                        "PARAMETER[\"{name}\",{}],",
                        if parameter.is_length() { value / unit } else { value }
                    )
                });
                let (base, method) = (geographic(&datum_name, 1.0), projection.wkt_name());
                format!(
                    "PROJCS[\"{name}\",{base},PROJECTION[\"{method}\"],{}{length}]",
                    String::from_iter(parameters)
                )
            }
        })
    }
}
