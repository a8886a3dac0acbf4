//! From the base level down to any window of the terrain.
//!
//! Each finer level is local: interpolate, add the level's own detail, and mend what that misses at the pins. Random
//! numbers come from the nodes' own indices, so a window with a fixed halo has the bits of the whole.

use super::detail::Detail;
use super::erosion::{self, Eroded};
use super::honour::{self, Honour};
use super::kernels::{Blend, Kernels, Pass, Pin};
use super::lakes::Lakes;
use super::levels::Level;
use super::limits::Limits;
use super::multigrid::Energy;
use super::pyramid::{self, Pyramid};
use super::seams::{Fabric, Seams};
use super::source::{Layer, Source, within};
use super::spline::{MENDING_HALO, Mender};
use super::trend::Trend;
use super::voids::{self, Voids};
use crate::Result;
use crate::geo::Grid;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// About the nodes whose pins fit a cache.
const BAND: usize = 1 << 15;

/// What the finer levels need to know, besides the base.
#[derive(Serialize, Deserialize)]
pub(super) struct Blueprint {
    /// The grid that was asked for, and where it starts on the wider one that the levels lie on.
    #[serde(with = "crate::stored::grid")]
    pub grid: Grid,
    pub first: [i32; 2],
    pub source: Source,
    /// From the grid's own to the base.
    pub levels: Vec<Level>,
    pub energy: Energy,
    pub trend: Trend,
    pub limits: Limits,
    pub lakes: Option<Lakes>,
    pub voids: Voids,
    pub detail: Option<Detail>,
    /// Over 0 only with detail.
    pub erosion: f32,
    pub dimension: Option<f64>,
    /// The lowest and highest datum.
    pub range: Option<[f32; 2]>,
}

/// The solver's heights on a window of one level.
pub(super) struct Surface<F> {
    pub window: Level,
    pub total: F,
    /// The unconstrained fractal's part in them, if finer levels will need it.
    pub rough: Option<F>,
    pub eroded: Option<Eroded<F>>,
}

/// What the spline must pass through, where the fractal of a level finer than the base has been read at the data.
///
/// The base's spline then absorbs that fractal. Mending would too, but it leaves pimples on smooth ground.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Misfits {
    /// That level. None if there are no pins.
    pub level: usize,
    #[serde(with = "crate::stored::numbers")]
    pub pins: Vec<Pin>,
}

impl<F> Surface<F> {
    /// The same ground on `window` of the next level down. If it is to be `smooth`, the coarse nodes move a little.
    pub fn prolong<K: Kernels<Field = F>>(
        self,
        kernels: &K,
        window: Level,
        seams: Option<&Seams>,
        smooth: bool,
    ) -> Result<Self> {
        let prolong = |coarse: &F| -> Result<F> {
            let mut fine = kernels.zeros(window.shape)?;
            kernels.prolong(&mut fine, coarse, window.onto(&self.window));
            Ok(fine)
        };
        let mut total = prolong(&self.total)?;
        if smooth {
            // 2B - B², for a blur B, keeps cubics and takes out the ripple that would show the coarse nodes.
            let mut blurred = kernels.zeros(window.shape)?;
            kernels.erode(&mut blurred, Pass::Spread { reach: 1 }, window.cell, &[&total]);
            kernels.add(&mut total, &blurred, [0; 2], -1.0);
            let ripple = std::mem::replace(&mut total, kernels.zeros(window.shape)?);
            kernels.erode(&mut total, Pass::Spread { reach: 1 }, window.cell, &[&ripple]);
            kernels.add(&mut total, &blurred, [0; 2], 1.0);
        }
        if let Some(seams) = seams {
            let mut entries = seams.prolongation(&self.window, |_| true);
            entries.retain(|entry| !entry.taps.is_empty());
            let matrix = kernels.sparse([window.shape, self.window.shape], &entries)?;
            kernels.apply(&mut total, &matrix, Some(&self.total), None, Blend::Set);
        }
        let eroded = self.eroded.as_ref().map(|Eroded { area, wear }| -> Result<_> {
            // A river is as many cells wide as each cell is smaller, until the level's own routing gathers it.
            let (mut more, gain) = (kernels.zeros(window.shape)?, self.window.side() / window.side());
            kernels.add(&mut more, &prolong(area)?, [0; 2], gain as f32);
            Ok(Eroded { area: more, wear: prolong(wear)? })
        });
        Ok(Self { window, total, rough: None, eroded: eroded.transpose()? })
    }
}

/// The windows that one part of the terrain depends on, and the data in them.
pub(super) struct Patch {
    /// The part, with the halo that finishing it takes.
    pub finished: Level,
    /// One on each level, finest first.
    pub windows: Vec<Level>,
    /// None if the base is the only level.
    pub pins: Vec<Pin>,
}

impl Blueprint {
    /// Columns and rows of the grid that was asked for.
    pub fn part(&self, first: [usize; 2], size: [usize; 2]) -> Level {
        let first = [0, 1].map(|k| self.first[k] + first[k] as i32);
        self.source.level.span(first, [0, 1].map(|k| first[k] + size[k] as i32 - 1))
    }

    pub fn is_local(&self) -> bool {
        self.levels.len() > 1
    }

    /// How far a window's edge reaches on each level.
    pub fn halo(&self) -> i32 {
        if self.erosion > 0.0 {
            return erosion::HALO + 2;
        }
        let pinned = !(self.source.layers.is_empty() && self.source.scattered.is_empty());
        pyramid::HALO * i32::from(self.detail.is_some()) + MENDING_HALO * i32::from(pinned) + 2
    }

    pub fn patch(&self, part: &Level) -> Result<Patch> {
        let whole = &self.source.level;
        if !self.is_local() {
            return Ok(Patch { finished: *whole, windows: self.levels.clone(), pins: Vec::new() });
        }
        let finished = if self.source.is_off_nodes { part.grown(honour::HALO).within(whole) } else { *part };
        let (mut windows, mut needed) = (Vec::new(), finished);
        for pair in self.levels.windows(2) {
            let window = needed.grown(self.halo()).within(&pair[0]);
            needed = window.cover(&pair[1]);
            windows.push(window);
        }
        let pins = self.source.pins(&windows[windows.len() - 1].cover(whole).within(whole))?;
        windows.push(needed);
        Ok(Patch { finished, windows, pins })
    }

    /// The hard ones of `pins`, in the solver's heights.
    pub fn held(&self, pins: &[Pin]) -> Vec<Pin> {
        let mut pins: Vec<Pin> = pins.iter().filter(|pin| pin.is_hard()).copied().collect();
        pins.par_iter_mut().with_min_len(1 << 12).for_each(|pin| {
            pin.height = self.limits.stretch(pin.height);
            self.trend.remove(pin);
        });
        pins
    }

    /// The terrain that `key` picks on the finest window of `patch`, from a base that covers its coarsest.
    pub fn refine<K: Kernels>(
        &self,
        kernels: &K,
        patch: &Patch,
        base: Surface<K::Field>,
        misfits: &Misfits,
        key: u32,
    ) -> Result<Surface<K::Field>> {
        let (mut surface, top) = (base, self.levels.len() - 1);
        let pins = self.held(&patch.pins);
        let pyramid = self.detail.as_ref().map(|detail| Pyramid { kernels, detail, key });
        let rough = pyramid.as_ref().zip(surface.rough.take());
        let mut fractal =
            rough.map(|(pyramid, rough)| pyramid.resume(top, surface.window, rough)).transpose()?;
        for (index, &window) in patch.windows[..top].iter().enumerate().rev() {
            // The fractal's sweeps would smooth a cliff, and the spline needs none, so the two go down apart.
            fractal.iter().for_each(|fractal| kernels.add(&mut surface.total, &fractal.field, [0; 2], -1.0));
            let seams = Fabric::plain(self.energy, &self.source.breaks).seams(window, 0.0);
            let smooth = self.source.breaks.is_empty() && (index + 2 >= top || self.erosion > 0.0);
            surface = surface.prolong(kernels, window, seams.as_ref(), smooth)?;
            fractal = pyramid
                .as_ref()
                .zip(fractal)
                .map(|(pyramid, above)| pyramid.refine(above, window))
                .transpose()?;
            let absorbed = index > misfits.level && !misfits.pins.is_empty();
            if absorbed {
                let pins = window
                    .gather(&within(&misfits.pins, &window.cover(&self.source.level)), &self.source.breaks);
                let mender = Mender::new(kernels, window, self.energy, seams.as_ref(), pins)?;
                mender.into_iter().try_for_each(|mut mender| mender.mend(kernels, &mut surface.total))?;
            }
            fractal.iter().for_each(|fractal| kernels.add(&mut surface.total, &fractal.field, [0; 2], 1.0));
            fractal = fractal.filter(|_| index > 0);
            if absorbed {
                continue;
            }
            let pins = window.gather(&pins, &self.source.breaks);
            let mut mender = Mender::new(kernels, window, self.energy, seams.as_ref(), pins)?;
            match surface.eroded {
                Some(_) => self.erode(kernels, index, &mut surface, mender.as_mut(), key)?,
                None => {
                    mender.into_iter().try_for_each(|mut mender| mender.mend(kernels, &mut surface.total))?
                }
            }
        }
        Ok(surface)
    }

    /// The pins of `patch`, on the window that is finished.
    pub fn pins(&self, patch: &Patch) -> Vec<Pin> {
        patch.finished.gather(&patch.pins, &self.source.breaks)
    }

    /// As [`Self::finish`], on the whole grid. If no datum lies between nodes, few pins need be held at once.
    pub fn finish_all(&self, heights: &mut [f32]) -> Result<()> {
        let Source { level: whole, is_off_nodes, layers, .. } = &self.source;
        let width = whole.shape.0[0];
        let rows = if *is_off_nodes || !layers.iter().all(Layer::is_held) {
            whole.shape.0[1]
        } else {
            BAND.div_ceil(width)
        };
        heights.par_chunks_mut(rows * width).enumerate().try_for_each(|(n, heights)| {
            let top = (n * rows) as i32;
            let band = whole.span([0, top], [width as i32 - 1, top + (heights.len() / width) as i32 - 1]);
            let mut pins = self.source.pins(&band)?;
            pins.iter_mut().for_each(|pin| pin.node[1] -= top);
            self.finish(&band, &pins, heights)
        })
    }

    /// Turns the solver's values on the finished `window` into the terrain's heights.
    pub fn finish(&self, window: &Level, pins: &[Pin], heights: &mut [f32]) -> Result<()> {
        let limits = &self.limits;
        self.trend.restore(heights, window);
        if limits.any() {
            heights.par_iter_mut().for_each(|height| *height = limits.squeeze(*height));
        }
        if let Some(lakes) = &self.lakes {
            lakes.each(window, heights, |height, level, weight| {
                *height = limits.clamp(level + (*height - level) * (1.0 - weight))
            });
        }
        let (breaks, tolerance) = (&self.source.breaks, 2e-5 * self.trend.unit);
        Honour { limits, breaks, tolerance, local: self.is_local() }.run(window, pins, heights);
        voids::blank(&self.voids.mask(&self.source, window, pins)?, heights);
        Ok(())
    }
}
