//! Deciding each input's coordinate system and unit of height, and those that they will share.

use super::opened::Opened;
use crate::geo::{Bounds, Crs};
use crate::io::common::hints::Hints;
use crate::{Error, Result};

/// Longitudes may run from 0 to 360, or a turn further round.
fn fits_degrees(bounds: Bounds) -> bool {
    bounds.min[0] >= -361.0 && bounds.max[0] <= 541.0 && bounds.min[1] >= -90.5 && bounds.max[1] <= 90.5
}

/// Whether bare coordinates make sense only as degrees: in their range, not starting from a local origin,
/// and under hills far higher than the data are wide.
fn looks_like_degrees(input: &Opened) -> bool {
    let (bounds, [low, high]) = (input.bounds(), input.height_range());
    let side = bounds.size()[0].max(bounds.size()[1]);
    let away = (0..2).any(|k| bounds.min[k].max(-bounds.max[k]) > side.max(1.0));
    fits_degrees(bounds) && away && side > 0.0 && high - low > 100.0 * side
}

/// Whether the user has said that the inputs have no system, so that none is guessed.
fn is_plain(hints: &Hints) -> bool {
    matches!(hints.crs, Some(None))
}

fn says_degrees(input: &Opened, hints: &Hints) -> bool {
    !is_plain(hints) && input.notes.degrees && fits_degrees(input.bounds())
}

/// Whether its columns are named as degrees, and would be degrees if x and y changed places.
fn looks_swapped(input: &Opened, hints: &Hints) -> bool {
    input.notes.degrees
        && !is_plain(hints)
        && input.bounds().min[0].abs() <= 90.0
        && input.bounds().max[1].abs() <= 360.0
}

/// The system of the inputs, if neither they nor the user name one.
fn guess(inputs: &[Opened], hints: &Hints, wanted: Option<&Crs>, degrees: &Crs) -> Option<Crs> {
    if wanted.is_some() && inputs.iter().any(|input| !fits_degrees(input.bounds())) {
        return wanted.cloned();
    }
    if inputs.iter().any(|input| says_degrees(input, hints)) {
        return Some(degrees.clone());
    }
    if !is_plain(hints) && !inputs.is_empty() && inputs.iter().all(looks_like_degrees) {
        let name = inputs[0].path.display();
        log::warn!(
            "{name}: x and y are taken as longitude and latitude; --crs EPSG:N or --crs none says otherwise"
        );
        return Some(degrees.clone());
    }
    wanted.cloned().or(hints.height_unit.map(|_| Crs::local()))
}

/// Gives each input's samples their system, and returns the one for all. `wanted` is the user's choice of it.
pub(super) fn settle(inputs: &mut [Opened], hints: &Hints, wanted: Option<&Crs>) -> Result<Option<Crs>> {
    // A raster leads, so that its cells can stay as they are.
    let mut order: Vec<usize> = (0..inputs.len()).collect();
    order.sort_by_key(|&k| inputs[k].samples.grids().next().is_none());
    let carried = order.iter().find_map(|&k| inputs[k].notes.crs.clone());
    let given = hints.crs.clone().flatten();
    // Degrees with no datum are on that of the job, or else on WGS 84.
    let nearby =
        [given.as_ref(), carried.as_ref(), wanted].into_iter().flatten().find(|crs| crs.is_geographic());
    let degrees = nearby.cloned().map_or_else(|| Crs::from_epsg(4326), Ok)?;
    let usual = given.or(carried.clone()).or_else(|| guess(inputs, hints, wanted, &degrees));

    for input in inputs.iter_mut() {
        let stated = input.notes.crs.as_ref().and_then(Crs::stated_height_unit);
        let unit = input.notes.height_unit.or(stated).or(hints.height_unit);
        let crs = match &input.notes.crs {
            Some(own) => Some(own.clone()),
            None if says_degrees(input, hints) => Some(degrees.clone()),
            None => usual.clone(),
        };
        if crs.as_ref().map_or_else(|| looks_swapped(input, hints), Crs::is_geographic) {
            check_degrees(input)?;
        }
        input.notes.height_unit = unit.or(crs.as_ref().map(Crs::metres_per_height));
        input.samples = std::mem::take(&mut input.samples).with_crs(crs);
    }
    let unit = order.iter().find_map(|&k| inputs[k].notes.height_unit);
    for input in inputs.iter_mut() {
        let ratio = input.notes.height_unit.zip(unit).map_or(1.0, |(own, shared)| own / shared);
        input.height_factor = ratio * hints.height_scale.unwrap_or(1.0);
    }
    let carried = if datums_differ(inputs) { carried.map(Crs::without_vertical) } else { carried };
    let shared = wanted.cloned().or(carried).or(usual);
    Ok(shared.map(|crs| unit.map_or(crs.clone(), |unit| crs.with_height_unit(unit))))
}

/// Whether two inputs name different vertical systems. Warns if so.
fn datums_differ(inputs: &[Opened]) -> bool {
    let mut stated =
        inputs.iter().filter_map(|input| Some((input.path.display(), input.notes.crs.as_ref()?.vertical()?)));
    let Some((first, code)) = stated.next() else { return false };
    let Some((second, other)) = stated.find(|(_, other)| *other != code) else { return false };
    log::warn!(
        "the vertical datums differ: {first} is in EPSG:{code}, and {second} in EPSG:{other}. No datum is converted, \
         so the output names none; gdalwarp can bring both into one"
    );
    true
}

fn check_degrees(input: &Opened) -> Result<()> {
    if fits_degrees(input.bounds()) {
        return Ok(());
    }
    Err(Error::new(format!("the data span {}, which cannot be longitudes and latitudes", input.bounds()))
        .in_file(&input.path)
        .help(
            "give the file's system with --crs EPSG:N; if latitude comes first, reorder with --columns 2,1,3",
        ))
}

/// The middle of the shortest run of longitudes that holds all of `parts`.
pub(super) fn central_longitude(parts: &[Bounds]) -> f64 {
    let parts: Vec<&Bounds> = parts.iter().filter(|part| !part.is_empty()).collect();
    let as_given = parts.iter().fold(Bounds::default(), |all, part| all.union(**part));
    let run = |first: &&Bounds| {
        let end = |part: &&Bounds| (part.min[0] - first.min[0]).rem_euclid(360.0) + part.size()[0];
        (first.min[0], parts.iter().map(end).fold(0.0, f64::max))
    };
    match parts.iter().map(run).min_by(|a, b| a.1.total_cmp(&b.1)) {
        // Data all round the globe stay as they were written.
        Some((west, span)) if span < 270.0 && span < as_given.size()[0] - 1.0 => west + span / 2.0,
        _ => as_given.centre()[0],
    }
}
