//! GeoJSON, with the `crs` member of its 2008 form.

use super::features::{Features, Part, number_in};
use crate::geo::Crs;
use crate::io::common::file::ending;
use crate::io::common::text;
use crate::io::readers::content::Notes;
use crate::{Error, Result};
use geojson::{Feature, GeoJson, Geometry, GeometryValue, Position};
use std::io::Read;
use std::path::Path;

fn vertex(position: &Position) -> [f64; 3] {
    [0, 1, 2].map(|k| position.as_slice().get(k).copied().unwrap_or(f64::NAN))
}

fn parts(geometry: &Geometry) -> Vec<Part> {
    let line = |positions: &Vec<Position>| positions.iter().map(vertex).collect();
    match &geometry.value {
        GeometryValue::Point { coordinates } => vec![vec![vertex(coordinates)]],
        GeometryValue::MultiPoint { coordinates } => {
            coordinates.iter().map(|point| vec![vertex(point)]).collect()
        }
        GeometryValue::LineString { coordinates } => vec![line(coordinates)],
        GeometryValue::MultiLineString { coordinates } | GeometryValue::Polygon { coordinates } => {
            coordinates.iter().map(line).collect()
        }
        GeometryValue::MultiPolygon { coordinates } => coordinates.iter().flatten().map(line).collect(),
        GeometryValue::GeometryCollection { geometries } => geometries.iter().flat_map(parts).collect(),
    }
}

fn crs(member: &serde_json::Value) -> Result<Option<Crs>> {
    let properties = &member["properties"];
    let name =
        properties["name"].as_str().map(String::from).or(properties["code"].as_u64().map(|c| c.to_string()));
    name.map(|name| name.parse()).transpose()
}

/// Whether a text that starts with `head` is to be read as GeoJSON.
pub(crate) fn is_json(head: &[u8], path: &Path) -> bool {
    head.trim_ascii_start().starts_with(b"{") || ending(path).ends_with("json")
}

pub(crate) fn features(mut source: impl Read) -> Result<(Features, Notes)> {
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes)?;
    let (mut features, mut notes) = (Features::default(), Notes::default());
    // A file may also hold one feature a line.
    for value in serde_json::Deserializer::from_str(&text::decode(&bytes)).into_iter::<GeoJson>() {
        let value = value.map_err(|error| {
            Error::new(format!("this is not valid GeoJSON: {error}"))
                .help("correct it there, or export it again")
        })?;
        let (members, list) = match value {
            GeoJson::FeatureCollection(all) => (all.foreign_members, all.features),
            GeoJson::Feature(feature) => (feature.foreign_members.clone(), vec![feature]),
            GeoJson::Geometry(geometry) => (geometry.foreign_members.clone(), vec![Feature::from(geometry)]),
        };
        if let Some(member) = members.as_ref().and_then(|members| members.get("crs")) {
            notes.crs = crs(member)?;
        }
        for feature in list {
            let numbers = feature.properties.iter().flatten().filter_map(|(name, value)| {
                Some((name.as_str(), value.as_f64().or_else(|| number_in(value.as_str()?))?))
            });
            features.add(feature.geometry.as_ref().map(parts).unwrap_or_default(), numbers);
        }
    }
    // The standard says longitude and latitude, but many programs write their own coordinates.
    notes.degrees = !features.vertices().any(|[x, y, _]| x.abs() > 360.0 || y.abs() > 90.0);
    Ok((features, notes))
}
