//! Deciding each input's coordinate system and unit of height, and those that they will share.

use super::opened::Opened;
use crate::geo::{Bounds, Crs, Reprojection, is_multiple_of_metre};
use crate::io::common::hints::Hints;
use crate::{Error, Result};

/// Longitudes may run from 0 to 360, or a turn further round.
fn fits_degrees(bounds: Bounds) -> bool {
    bounds.min[0] >= -361.0 && bounds.max[0] <= 541.0 && bounds.min[1] >= -90.5 && bounds.max[1] <= 90.5
}

/// Whether bare coordinates make sense only as degrees: in their range, not starting from a local origin,
/// and under hills far higher than the data are wide.
fn looks_like_degrees(input: &Opened, bounds: Bounds) -> bool {
    let [low, high] = input.height_range();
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

/// Whether it would be in degrees if x and y changed places, by its columns' names or by its numbers.
fn looks_swapped(input: &Opened, hints: &Hints) -> bool {
    let Bounds { min: [west, south], max: [east, north] } = input.bounds();
    let swapped = Bounds { min: [south, west], max: [north, east] };
    let is_table = input.notes.heeded.contains(&"--columns");
    !is_plain(hints)
        && fits_degrees(swapped)
        && (input.notes.degrees || (is_table && looks_like_degrees(input, swapped)))
}

/// What the user asks of the system that the inputs will share.
#[derive(Clone, Copy, Default)]
pub(super) enum Wanted<'a> {
    #[default]
    Their,
    /// This one's x and y, with the heights as they are.
    Plane(&'a Crs),
    /// This one, with its unit of height if it states one.
    Whole(&'a Crs),
    /// The UTM zone of their middle.
    Utm,
}

impl Wanted<'_> {
    fn given(&self) -> Option<&Crs> {
        if let Self::Plane(crs) | Self::Whole(crs) = self { Some(crs) } else { None }
    }
}

/// The UTM zone of the middle of `inputs`, which have their systems.
fn utm(inputs: &[Opened]) -> Result<Crs> {
    let degrees = Crs::from_epsg(4326)?;
    let extent = |input: &Opened| {
        let unplaced = || {
            Error::new("--to-crs utm needs to know where the data are")
                .in_file(&input.path)
                .help("give their system with --crs EPSG:N")
        };
        let own = input.samples.crs().ok_or_else(unplaced)?;
        let parts = input
            .census
            .footprint
            .0
            .into_iter()
            .chain([input.samples.bounds()].into_iter().filter(|_| input.census.count == 0));
        let parts = parts.filter(|part| !part.is_empty());
        if own.is_geographic() {
            return Ok(parts.collect());
        }
        let [way, _] = Reprojection::both_ways(own, &degrees)?;
        Ok(parts.filter_map(|part| Some(Bounds::of([way.apply(part.centre())?]))).collect())
    };
    let parts: Vec<Bounds> = inputs.iter().map(extent).collect::<Result<Vec<Vec<_>>>>()?.concat();
    let all = parts.iter().copied().fold(Bounds::default(), Bounds::union);
    if all.is_empty() {
        return Err(Error::usage("--to-crs utm needs data that lie on the Earth")
            .help("give the zone, as in --to-crs EPSG:32633"));
    }
    Crs::utm_at([central_longitude(&parts), all.centre()[1]])
}

/// What turns the numbers of `input`, which has its system, into heights: -1 if they are depths.
fn upwards(input: &mut Opened, hints: &Hints) -> f64 {
    let deep = input.samples.crs().filter(|crs| crs.has_depths()).cloned();
    if deep.is_none() && !input.notes.depths {
        return 1.0;
    }
    // The heights are no longer in that vertical system.
    if let Some(crs) = deep.map(Crs::without_vertical) {
        input.notes.crs = input.notes.crs.take().map(|_| crs.clone());
        input.samples = std::mem::take(&mut input.samples).with_crs(Some(crs));
    }
    if hints.height_scale.is_some_and(|scale| scale < 0.0) {
        return 1.0;
    }
    log::warn!(
        "{}: its vertical axis points down, so its depths become negative heights",
        input.path.display()
    );
    -1.0
}

/// The system of the inputs, if neither they nor the user name one.
fn guess(inputs: &[Opened], hints: &Hints, wanted: Option<&Crs>, degrees: &Crs) -> Option<Crs> {
    if wanted.is_some() && inputs.iter().any(|input| !fits_degrees(input.bounds())) {
        return wanted.cloned();
    }
    if inputs.iter().any(|input| says_degrees(input, hints)) {
        return Some(degrees.clone());
    }
    if !is_plain(hints)
        && !inputs.is_empty()
        && inputs.iter().all(|input| looks_like_degrees(input, input.bounds()))
    {
        let name = inputs[0].path.display();
        log::warn!(
            "{name}: x and y are taken as longitude and latitude; --crs EPSG:N, --crs none or --columns 2,1,3 says otherwise"
        );
        return Some(degrees.clone());
    }
    wanted.cloned().or(hints.height_unit.map(|_| Crs::local()))
}

/// Gives each input's samples their system, and returns the one for all.
pub(super) fn settle(inputs: &mut [Opened], hints: &Hints, asked: Wanted) -> Result<Option<Crs>> {
    let wanted = asked.given();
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
    // Heights in millimetres or kilometres become metres, unless a whole system is in those.
    let unit = order.iter().map(|&k| &inputs[k]).find_map(|input| {
        let (own, whole) = (input.notes.height_unit?, input.samples.crs().map(Crs::metres_per_height));
        Some(if is_multiple_of_metre(own) && whole != Some(own) { 1.0 } else { own })
    });
    let unit = if let Wanted::Whole(crs) = asked { crs.stated_height_unit().or(unit) } else { unit };
    for input in inputs.iter_mut() {
        let ratio = input.notes.height_unit.zip(unit).map_or(1.0, |(own, shared)| own / shared);
        input.height_factor = ratio * hints.height_scale.unwrap_or(1.0) * upwards(input, hints);
    }
    let own = carried
        .or(usual)
        .map(|crs| if crs.has_depths() || datums_differ(inputs) { crs.without_vertical() } else { crs });
    let wanted = if let Wanted::Utm = asked { Some(utm(inputs)?) } else { wanted.cloned() };
    let shared = match (wanted.map(|crs| if crs.has_depths() { crs.without_vertical() } else { crs }), own) {
        (Some(wanted), Some(own)) if wanted.differs_in_datum(&own) => {
            log::warn!(
                "the data are on another vertical datum than the one asked for. No datum is converted, so the output names none; gdalwarp can do that"
            );
            Some(wanted.without_vertical())
        }
        (Some(wanted), Some(own)) => Some(wanted.or_vertical_of(&own)),
        (wanted, own) => wanted.or(own),
    };
    Ok(shared.map(|crs| unit.map_or(crs.clone(), |unit| crs.with_height_unit(unit))))
}

/// Whether two inputs name different vertical datums. Warns if so.
fn datums_differ(inputs: &[Opened]) -> bool {
    let mut stated = inputs.iter().filter_map(|input| {
        let crs = input.notes.crs.as_ref()?;
        Some((input.path.display(), crs, crs.vertical()?))
    });
    let Some((first, crs, code)) = stated.next() else { return false };
    let Some((second, _, other)) = stated.find(|(_, other, _)| other.differs_in_datum(crs)) else {
        return false;
    };
    log::warn!(
        "the vertical datums differ: {first} is in EPSG:{code}, and {second} in EPSG:{other}. No datum is converted, \
         so the output names none; gdalwarp can bring both into one"
    );
    true
}

/// Warns of each flag for reading that had a say in none of `inputs`.
pub(super) fn warn_of_idle_flags(inputs: &[Opened], hints: &Hints, has_shapes: bool) {
    let heeded = |flag: &&str| {
        inputs.iter().any(|input| input.notes.heeded.contains(flag))
            || (has_shapes && ["--decimal", "--layer"].contains(flag))
    };
    for flag in hints.given().filter(|flag| !heeded(flag)) {
        log::warn!(
            "{flag} does nothing: it is for another kind of input, or for one that does not say so itself"
        );
    }
    let all = |says: &dyn Fn(&Opened) -> bool| !inputs.is_empty() && inputs.iter().all(says);
    let overrules = |given: &Crs| all(&|input| input.notes.crs.as_ref().is_some_and(|own| own != given));
    if hints.crs.iter().flatten().any(overrules) && !has_shapes {
        log::warn!(
            "--crs does nothing: each input carries a system of its own. --to-crs reprojects, and gdal_edit -a_srs corrects a file"
        );
    }
    let stated = |input: &Opened| {
        input.notes.height_unit.or(input.notes.crs.as_ref().and_then(Crs::stated_height_unit))
    };
    if hints.height_unit.is_some_and(|given| all(&|input| stated(input).is_some_and(|own| own != given))) {
        log::warn!("--z-unit does nothing: each input states its own unit. --z-scale multiplies the heights");
    }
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
