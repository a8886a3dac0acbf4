//! Finishing a terrain that Kriging or a TIN has made.

use super::means;
use super::projection::Projection;
use crate::Result;
use crate::geo::{Raster, Samples};
use crate::surface::constraints::{Collar, Constraints, Voids, blank};
use crate::surface::heights::{Limits, warn_of};
use crate::surface::lattice::Breaks;
use crate::surface::observations::{Domain, Observations};
use crate::surface::options::Options;

/// Applies the voids, the limits and the means of `options` to a terrain and its error.
pub(crate) fn confine(
    samples: &Samples,
    options: &Options,
    terrain: &mut Raster,
    std: Option<&mut Raster>,
) -> Result<()> {
    let observations = Observations::new(samples, Domain::exactly(&terrain.grid), options);
    let (constraints, level) =
        (Constraints::new(&observations, Breaks::default())?, observations.domain.level);
    let pins = constraints.pins(&level)?;
    let voids = match options.mask_distance {
        Some(distance) => Voids::far(distance * level.cell[0] / terrain.grid.spacing()[0], level, &pins),
        None if options.fill_collar => Voids::None,
        None => Collar::find(&constraints)?.map_or(Voids::None, Voids::Collar),
    };
    let heights = || pins.iter().map(|pin| pin.height);
    let relief = f64::from(heights().fold(f32::MIN, f32::max) - heights().fold(f32::MAX, f32::min)).max(0.0);
    let limits = &Limits::new(options.limits, relief);
    if limits.any() {
        warn_of(limits.count_outside(heights()));
        terrain.values.iter_mut().for_each(|height| *height = limits.squeeze(*height));
    }
    let held = means::keep_all(&constraints, None, limits, &level, &mut terrain.values)?;
    if limits.any() || held.is_some() {
        let projection = Projection { limits, breaks: &constraints.breaks, relief, local: false };
        projection.run(&level, held.as_deref().unwrap_or(&pins), &mut terrain.values);
    }
    let void = voids.mask(&constraints, &level, &pins)?;
    std.into_iter().chain([terrain]).for_each(|raster| blank(&void, &mut raster.values));
    Ok(())
}
