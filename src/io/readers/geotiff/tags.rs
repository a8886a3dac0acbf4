//! A GeoTIFF's place and the meaning of its numbers, as GDAL takes them: the `.aux.xml`, then the tags, then a world file.

use crate::Result;
use crate::geo::{GeoKeys, Grid, control, unit_named};
use crate::io::common::band::Band;
use crate::io::common::hints::Hints;
use crate::io::common::sidecar::Description;
use crate::io::common::tags::tiff::{GDAL_METADATA, GDAL_NODATA, PIXEL_SCALE, TIE_POINTS, TRANSFORMATION};
use crate::io::readers::content::Notes;
use std::path::Path;
use tiff_reader::Ifd;

fn numbers(ifd: &Ifd, tag: u16) -> Vec<f64> {
    ifd.tag(tag).and_then(|tag| tag.value.as_f64_vec()).unwrap_or_default()
}

fn text(ifd: &Ifd, tag: u16) -> &str {
    ifd.tag(tag).and_then(|tag| tag.value.as_str()).unwrap_or_default()
}

fn keys(ifd: &Ifd) -> GeoKeys {
    let [directory, values, words] = GeoKeys::TAGS;
    let directory = ifd.tag(directory).and_then(|tag| tag.value.as_u16_slice()).unwrap_or_default();
    GeoKeys::decode(directory, &numbers(ifd, values), text(ifd, words).as_bytes())
}

/// The transform in the tags, if they have one.
fn transform(ifd: &Ifd, hints: &Hints, warnings: &mut Vec<String>) -> Result<Option<[f64; 6]>> {
    let (scale, ties) = (numbers(ifd, PIXEL_SCALE), numbers(ifd, TIE_POINTS));
    let mut t = match (&scale[..], &ties[..], &numbers(ifd, TRANSFORMATION)[..]) {
        (&[dx, mut dy, ..], &[i, j, _, x, y, ..], _) => {
            if dy < 0.0 && !hints.tags_only {
                warnings.push("its Y scale is negative; it is read as north-up, as GDAL reads it".into());
                dy = -dy;
            }
            [x - i * dx, dx, 0.0, y + j * dy, 0.0, -dy]
        }
        (_, _, &[a, b, _, x, c, d, _, y, ..]) => [x, a, b, y, c, d],
        _ if ties.len() > 6 && !hints.tags_only => control::transform(
            &ties.as_chunks().0.iter().map(|&[i, j, _, x, y, _]| [i, j, x, y]).collect::<Vec<_>>(),
        )?,
        _ => return Ok(None),
    };
    if keys(ifd).pixel_is_point() {
        (t[0], t[3]) = (t[0] - (t[1] + t[2]) / 2.0, t[3] - (t[4] + t[5]) / 2.0);
    }
    Ok(Some(t))
}

/// The scale, offset, unit and nodata value in GDAL's tags.
fn band(ifd: &Ifd) -> Band {
    let item = |role: &str| {
        let items = text(ifd, GDAL_METADATA).split("<Item").filter_map(|item| item.split_once('>'));
        let mut items = items.filter(|(attributes, _)| attributes.contains("sample=\"0\""));
        let (_, rest) = items.find(|(attributes, _)| attributes.contains(&format!("role=\"{role}\"")))?;
        rest.split('<').next()
    };
    let number = |text: &str| text.trim_matches([' ', '\0']).replace(',', ".").parse::<f64>().ok();
    Band {
        scale: item("scale").and_then(number).unwrap_or(1.0),
        offset: item("offset").and_then(number).unwrap_or(0.0),
        nodata: number(text(ifd, GDAL_NODATA)),
        unit: item("unittype").and_then(unit_named),
    }
}

/// The scale and offset in the Z of the transform. Files with no vertical system often have nonsense there.
fn vertical_band(ifd: &Ifd) -> Band {
    match (&numbers(ifd, PIXEL_SCALE)[..], &numbers(ifd, TIE_POINTS)[..]) {
        (&[_, _, scale, ..], &[_, _, k, _, _, z, ..]) if scale.is_normal() && keys(ifd).has_vertical() => {
            Band { scale, offset: z - k * scale, ..Band::default() }
        }
        _ => Band::default(),
    }
}

pub(super) fn describe(
    path: &Path,
    ifd: &Ifd,
    [width, height]: [usize; 2],
    hints: &Hints,
) -> Result<(Grid, Band, Notes)> {
    let (aux, mut notes) = (Description::in_aux(path)?, Notes::default());
    let over = if hints.tags_only { &Description::default() } else { &aux };
    let own =
        over.transform.map_or_else(|| transform(ifd, hints, &mut notes.warnings), |own| Ok(Some(own)))?;
    let crs = over.crs.clone().map_or_else(|| keys(ifd).crs(), |own| Ok(Some(own)))?;
    let grid = match own {
        Some(transform) => Grid::from_transform(width, height, transform)?.with_crs(crs),
        None => {
            let beside = Description::find(path)?;
            notes.heeded.extend(beside.transform.is_none().then_some("--input-cell"));
            beside.grid(width, height, hints)?.with_crs(crs.or(beside.crs))
        }
    };
    let band = match (hints.tags_only, ifd.tag(GDAL_METADATA).or(ifd.tag(GDAL_NODATA))) {
        (false, _) => vertical_band(ifd).under(band(ifd)).under(aux.band),
        (true, Some(_)) => band(ifd),
        (true, None) => aux.band,
    };
    (notes.crs, notes.height_unit) = (grid.crs.clone(), band.unit);
    Ok((grid, band.hinted(hints), notes))
}
