//! From the solver's heights to the terrain's: the trend, the limits, level water, the exact data and the voids.
//! Twin: `shaders/export.wgsl`.

use super::means;
use super::projection::{self, Projection};
use crate::Result;
use crate::geo::Grid;
use crate::gpu::Buffer;
use crate::surface::constraints::{Constraints, Lakes, Voids, blank};
use crate::surface::heights::{Normalisation, NormalisedHeights};
use crate::surface::kernels::gpu::{Finishing, Patch};
use crate::surface::kernels::{GpuField, OnGpu};
use crate::surface::lattice::{Datum, Level, Shape};
use crate::surface::observations::DataRaster;
use crate::surface::refine::Refiner;
use rayon::prelude::*;

/// All that finishing needs, besides the refiner's constraints and normalisation.
pub(crate) struct Finisher {
    /// The grid that was asked for, and where it starts on the wider one that the levels lie on.
    pub grid: Grid,
    pub first: [i32; 2],
    pub lakes: Option<Lakes>,
    pub voids: Voids,
}

impl Finisher {
    /// Columns and rows of the grid that was asked for, as a window of the `whole` one.
    pub fn part(&self, whole: &Level, first: [usize; 2], size: [usize; 2]) -> Level {
        let first = [0, 1].map(|k| self.first[k] + first[k] as i32);
        whole.span(first, [0, 1].map(|k| first[k] + size[k] as i32 - 1))
    }

    /// The window that must be finished for `part` to have the bits of the whole.
    pub fn needs(refiner: &Refiner, part: &Level) -> Level {
        let Constraints { level: whole, .. } = &refiner.constraints;
        match Self::halo(refiner) {
            _ if !refiner.is_local() => *whole,
            0 => *part,
            halo => part.grown(halo).within(whole),
        }
    }

    /// How many nodes inwards finishing carries the influence of a window's edge.
    pub fn halo(refiner: &Refiner) -> i32 {
        let Constraints { is_off_nodes, rasters, .. } = &refiner.constraints;
        let means = rasters.iter().filter(|raster| raster.means).map(means::halo).max();
        means.unwrap_or(0) + if *is_off_nodes { projection::HALO } else { 0 }
    }

    /// The heights on `window`, which has these `pins`.
    pub fn finish(
        &self,
        refiner: &Refiner,
        window: &Level,
        pins: &[Datum],
        values: NormalisedHeights,
    ) -> Result<Vec<f32>> {
        let NormalisedHeights(mut heights) = values;
        self.finish_in_place(refiner, window, pins, &mut heights).map(|()| heights)
    }

    /// The heights on the whole grid. If each node is finished alone, few pins need be held at once.
    pub fn finish_whole(
        &self,
        refiner: &Refiner,
        NormalisedHeights(mut heights): NormalisedHeights,
    ) -> Result<Vec<f32>> {
        let constraints @ Constraints { level: whole, rasters, .. } = &refiner.constraints;
        let at_once = Self::halo(refiner) > 0 || !rasters.iter().all(DataRaster::is_held);
        let bands = if at_once { vec![*whole] } else { whole.bands() };
        heights.par_chunks_mut(bands[0].shape.nodes()).zip(&bands).try_for_each(|(heights, band)| {
            let mut pins = constraints.pins(band)?;
            pins.iter_mut().for_each(|pin| pin.node[1] -= band.origin[1]);
            self.finish_in_place(refiner, band, &pins, heights)
        })?;
        Ok(heights)
    }

    fn finish_in_place(
        &self,
        refiner: &Refiner,
        window: &Level,
        pins: &[Datum],
        heights: &mut [f32],
    ) -> Result<()> {
        let Refiner { constraints, normalisation, .. } = refiner;
        let limits = &normalisation.limits;
        normalisation.restore(heights, window);
        if let Some(lakes) = &self.lakes {
            lakes.each(window, heights, |height, level, weight| {
                *height = limits.clamp(level + (*height - level) * (1.0 - weight))
            });
        }
        let (breaks, relief) = (&constraints.breaks, normalisation.trend.unit);
        let held = means::keep_all(constraints, self.lakes.as_ref(), limits, window, heights)?;
        Projection { limits, breaks, relief, local: refiner.is_local() }.run(
            window,
            held.as_deref().unwrap_or(pins),
            heights,
        );
        blank(&self.voids.mask(constraints, window, pins)?, heights);
        Ok(())
    }

    /// The same on a GPU, into `heights`, for `part` of the window that `field` lies on. `pins` are on `part`. There
    /// must be no means to keep, and the pins between nodes are let go.
    pub fn export(
        &self,
        (kernels, refiner): (&OnGpu, &Refiner),
        (field, window): (&GpuField, &Level),
        (part, pins): (&Level, &[Datum]),
        heights: &Buffer,
    ) -> Result<()> {
        let Normalisation { trend, limits, .. } = refiner.normalisation;
        let (centre, lakes) = ([0, 1].map(|k| trend.centre[k].round()), self.lakes.as_ref());
        let level = lakes.map_or(Level { shape: Shape([0; 2]), ..*part }, |lakes| lakes.level);
        let finishing = Finishing {
            first: part.origin,
            centre: centre.map(|n| n as f32),
            slope: trend.slope.map(|rise| rise as f32),
            height: trend.at(centre) as f32,
            unit: trend.unit as f32,
            limits: [limits.low, limits.high],
            lake_origin: level.origin.map(|n| n as f32),
            lake_stride: level.stride.map(|n| n as f32),
            lake_size: level.shape.0.map(|n| n as i32),
            margin: limits.margin,
            spare: 0.0,
        };
        let patch = |start: usize, length: usize, height: f32| Patch {
            start: start as u32,
            length: length as u32,
            bits: height.to_bits(),
        };
        let exact = pins.iter().filter(|pin| pin.is_exact());
        let mut patches =
            Vec::from_iter(exact.map(|pin| patch(part.index(pin.node), 1, limits.clamp(pin.height))));
        let (void, mut start) = (self.voids.mask(&refiner.constraints, part, pins)?, 0);
        for run in void.chunks(Patch::LONGEST).flat_map(|some| some.chunk_by(|a, b| a == b)) {
            patches.extend(run[0].then(|| patch(start, run.len(), f32::NAN)));
            start += run.len();
        }
        let nodes = (field, part.onto(window).shift, part.shape);
        kernels.export(nodes, &finishing, lakes.map(|lakes| &lakes.nodes), &patches, heights)
    }
}
