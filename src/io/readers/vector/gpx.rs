//! GPX: waypoints, and the points of tracks and routes.

use super::features::Features;
use super::xml;
use crate::Result;
use crate::geo::Crs;
use crate::io::readers::content::Notes;
use std::io::Read;

pub(crate) fn features(source: impl Read) -> Result<(Features, Notes)> {
    let (mut features, mut track, mut height) = (Features::default(), Vec::new(), None);
    xml::walk(source, &mut |element, _| {
        match element.name.as_str() {
            "ele" if !element.text.is_empty() => height = Some(xml::number(&element.text)?),
            kind @ ("wpt" | "trkpt" | "rtept") => {
                let [x, y] =
                    ["lon", "lat"].map(|name| xml::number(element.attribute(name).unwrap_or_default()));
                let list = if kind == "wpt" { &mut features.points } else { &mut track };
                list.push([x?, y?, height.take().unwrap_or(f64::NAN)]);
            }
            "trkseg" | "rte" if !track.is_empty() => features.tracks.push(std::mem::take(&mut track)),
            _ => {}
        }
        Ok(())
    })?;
    Ok((features, Notes { crs: Some(Crs::from_epsg(4326)?), height_unit: Some(1.0), ..Notes::default() }))
}
