//! KML's placemarks: their points, lines, rings and tracks, and their extended data.

use super::features::{Features, Part, number_in};
use super::xml;
use crate::geo::Crs;
use crate::io::readers::content::Notes;
use crate::{Error, Result};
use std::io::Read;

fn vertex(numbers: &[f64]) -> Result<[f64; 3]> {
    match *numbers {
        [x, y] => Ok([x, y, f64::NAN]),
        [x, y, z] => Ok([x, y, z]),
        _ => Err(Error::new("a place is not longitude, latitude and perhaps altitude")
            .help("correct it, or export the file again")),
    }
}

/// Tuples stand between blanks, though some writers put blanks after their commas too.
fn coordinates(text: &str) -> Result<Part> {
    let tight = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let tuple =
        |tuple: &str| vertex(&tuple.split_terminator(',').map(xml::number).collect::<Result<Vec<_>>>()?);
    tight.split_whitespace().map(tuple).collect()
}

#[derive(Default)]
struct Placemark {
    parts: Vec<Part>,
    track: Part,
    attributes: Vec<(String, f64)>,
    /// Whether its altitudes are above the ground, and so say nothing of it.
    floats: bool,
}

pub(crate) fn features(source: impl Read) -> Result<(Features, Notes)> {
    let (mut features, mut mark) = (Features::default(), Placemark::default());
    xml::walk(source, &mut |element, round| {
        let mut attribute =
            |name: Option<&str>| mark.attributes.extend(name.map(String::from).zip(number_in(&element.text)));
        match element.name.as_str() {
            "Placemark" => {
                let Placemark { mut parts, mut track, attributes, floats } = std::mem::take(&mut mark);
                parts
                    .iter_mut()
                    .chain([&mut track])
                    .flatten()
                    .filter(|_| floats)
                    .for_each(|vertex| vertex[2] = f64::NAN);
                if track.is_empty() || !parts.is_empty() {
                    features.add(parts, attributes.iter().map(|(name, value)| (name.as_str(), *value)));
                }
                features.tracks.extend((!track.is_empty()).then_some(track));
            }
            _ if !round.iter().any(|outer| outer.name == "Placemark") => {}
            "coordinates" => mark.parts.push(coordinates(&element.text)?),
            "coord" if !element.text.is_empty() => mark.track.push(vertex(&element.numbers()?)?),
            "altitudeMode"
                if !matches!(&*round[round.len() - 1].name, "LookAt" | "Camera" | "LatLonAltBox") =>
            {
                mark.floats |= element.text.trim().starts_with("relative");
            }
            "SimpleData" => attribute(element.attribute("name")),
            "value" => attribute(round[round.len() - 1].attribute("name")),
            "name" => attribute(Some("name")),
            _ => {}
        }
        Ok(())
    })?;
    Ok((features, Notes { crs: Some(Crs::from_epsg(4326)?), ..Notes::default() }))
}
