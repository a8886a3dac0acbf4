//! The levels between the base and the data's own spacing, on which the network draws a solved base again.
//!
//! Points that are a node or two apart make a wild spline, so the coarse levels come from the base and not from them.

use super::hierarchy::Levels;
use crate::Result;
use crate::surface::heights::Trend;
use crate::surface::kernels::network::MODELS;
use crate::surface::kernels::{Kernels, Pass};
use crate::surface::lattice::{Level, Pin, Transfer};
use crate::surface::model::{Gaps, GroundModel};
use crate::surface::observations::Domain;
use crate::surface::operator::IrregularStencils;
use crate::surface::options::Options;
use crate::surface::refine::{Learned, LevelInputs, Refiner, Step, Surface};
use crate::tuning::learned::{AFTER_EROSION, AVERAGE, FEWEST_NODES};

/// From means over cells to those over cells twice as wide, as the network was trained on them.
const HALVING: [f32; 5] = [-1.0 / 32.0, 8.0 / 32.0, 18.0 / 32.0, 8.0 / 32.0, -1.0 / 32.0];
/// The same, where the heights are about as smooth as those means already. It still removes the fractal's finest noise.
const SHARP_HALVING: [f32; 5] = [-1.0 / 14.0, 0.25, 9.0 / 14.0, 0.25, -1.0 / 14.0];
/// Takes every other node.
const THINNING: [f32; 5] = [0.0, 0.0, 1.0, 0.0, 0.0];

pub(super) struct Ladder {
    /// The base first.
    windows: Vec<Level>,
    /// What takes each level to the next, and what takes the last but one to the top.
    taps: [[f32; 5]; 2],
    /// Whether the data or the user tell how rough the levels are, better than the network can guess it.
    is_measured: bool,
    /// The nodes of the base that lie too deep in known ground to have been solved for, with their heights.
    deep: Vec<(u32, f32)>,
}

/// `values`, which are on `fine`, through `taps` onto `coarse`. Past its edges a plane goes on as it was.
fn coarsened(values: &[f32], fine: &Level, coarse: &Level, taps: [f32; 5]) -> Vec<f32> {
    let Transfer { step, shift } = fine.onto(coarse);
    let along = |k: usize, node: usize, value: &dyn Fn(usize) -> f32| {
        let (middle, last) =
            ((node as isize - shift[k] as isize) * step[k] as isize, fine.shape.0[k] as isize - 1);
        let mirrored = |at: isize| match at.clamp(0, last) {
            edge if edge == at => value(at as usize),
            edge => 2.0 * value(edge as usize) - value((2 * edge - at).clamp(0, last) as usize),
        };
        let taps = (-2..).zip(if step[k] == 2 { taps } else { THINNING }).filter(|(_, tap)| *tap != 0.0);
        taps.map(|(offset, tap)| tap * mirrored(middle + offset)).sum()
    };
    let (width, mut all) = (coarse.shape.0[0], vec![0.0; coarse.shape.nodes()]);
    let mut narrow = vec![0.0; width * fine.shape.0[1]];
    crate::parallel::bands(&mut narrow, width, &|top, rows| {
        for (index, out) in (top * width..).zip(rows) {
            *out = along(0, index % width, &|i| values[index / width * fine.shape.0[0] + i]);
        }
    });
    crate::parallel::bands(&mut all, width, &|top, rows| {
        for (index, out) in (top * width..).zip(rows) {
            *out = along(1, index / width, &|j| narrow[j * width + index % width]);
        }
    });
    all
}

/// Amplifies or damps the finest forms of `drawn`, until all round each node it bends as much as `solved` does.
fn govern<K: Kernels>(kernels: &K, level: &Level, drawn: &mut K::Field, solved: &K::Field) -> Result<()> {
    let pass = |pass: Pass, inputs: &[&K::Field]| {
        let mut out = kernels.zeros(level.shape)?;
        kernels.erode(&mut out, pass, level.cell, inputs);
        Ok(out)
    };
    let bend = |field: &K::Field| -> Result<K::Field> {
        AVERAGE
            .iter()
            .try_fold(pass(Pass::Bend, &[field])?, |size, &reach| pass(Pass::Spread { reach }, &[&size]))
    };
    let (smooth, wanted, own) = (pass(Pass::Spread { reach: 1 }, &[drawn])?, bend(solved)?, bend(drawn)?);
    kernels.add(drawn, &smooth, [0; 2], -1.0);
    *drawn = pass(Pass::Amplify, &[drawn, &wanted, &own, &bend(drawn)?])?;
    kernels.add(drawn, &smooth, [0; 2], 1.0);
    Ok(())
}

/// How the network draws, if `model` has it draw; and the levels above the base that it has to itself, if any. The base is
/// solved through the first of `pins`, which may be only some of the second.
pub(super) fn plan(
    model: &GroundModel,
    levels: &Levels,
    (domain, trend): (&Domain, &Trend),
    pins: [&[Pin]; 2],
    options: &Options,
) -> (Option<Learned>, Option<Ladder>) {
    let Some(detail) = model.detail.as_ref().filter(|_| model.is_learned) else { return (None, None) };
    let dimensions = if options.dimension.is_some() {
        detail.schedule.temperatures.len()
    } else {
        detail.mapped_targets()
    };
    let ladder = (model.erosion == 0.0).then(|| Ladder::new(levels.top(), model.gaps, pins, dimensions > 0));
    let top = levels.top_index();
    let first = ladder
        .as_ref()
        .map_or(top.saturating_sub(1).clamp(1, AFTER_EROSION).min(top), |ladder| top + ladder.height());
    let learned = Learned {
        model: &MODELS[0],
        first,
        anchor: first.min(top),
        metres: [domain.unit_length(), trend.unit * domain.grid.metres_per_height()],
        tilt: trend.slope.map(|rise| rise / trend.unit),
        roughness: options.roughness.unwrap_or(1.0) as f32,
        dimensions,
    };
    (Some(learned), ladder.filter(|ladder| ladder.height() > 0))
}

impl Ladder {
    fn new(base: Level, gaps: Gaps, [pins, all]: [&[Pin]; 2], has_dimension: bool) -> Self {
        let above = |level: &Level| {
            let (next, ends) = (level.halved(), [level.first(), level.last()]);
            let step = [0, 1].map(|k| (next.stride[k] / level.stride[k]) as i32);
            let [first, last] = ends.map(|end| [0, 1].map(|k| end[k].div_euclid(step[k])));
            let next = next.span(first.map(|n| n & !1), [0, 1].map(|k| last[k] + step[k] - 1));
            let is_roomy = next.shape.nodes() >= FEWEST_NODES && next.shape.0.iter().all(|nodes| *nodes > 4);
            (is_roomy && next.side() <= gaps.coarsest_learned()).then_some(next)
        };
        let (windows, are_means) =
            (Vec::from_iter(std::iter::successors(Some(base), above)), gaps.are_cells());
        // Between a raster's cells the base has the fractal's noise, which the network would take for landforms.
        let is_on_cells = (windows[windows.len() - 1].side() / gaps.cell - 1.0).abs() < 0.01;
        let taps = match (are_means, is_on_cells) {
            (true, true) => [THINNING; 2],
            (true, false) => [HALVING, SHARP_HALVING],
            (false, _) => [HALVING; 2],
        };
        let deep = all.iter().filter(|pin| pins.binary_search_by_key(&pin.rank(), Pin::rank).is_err());
        let deep = deep.map(|pin| (base.index(pin.node) as u32, pin.height)).collect();
        Self { windows, taps, deep, is_measured: has_dimension || !(pins.is_empty() || are_means) }
    }

    /// How many levels lie above the base.
    fn height(&self) -> usize {
        self.windows.len() - 1
    }

    /// `heights`, which are on the base, on each level.
    fn pyramid(&self, refiner: &Refiner, mut heights: Vec<f32>) -> Vec<Vec<f32>> {
        self.deep.iter().for_each(|(index, height)| heights[*index as usize] = *height);
        let mut levels = vec![heights];
        for (rung, [fine, coarse]) in self.windows.array_windows().enumerate() {
            let heights = &levels[rung];
            let mut values =
                coarsened(heights, fine, coarse, self.taps[usize::from(rung + 1 == self.height())]);
            // An average would smear a cliff.
            if let Some(beside) =
                IrregularStencils::at_breaks(refiner.texture.energy, &refiner.constraints.breaks, *coarse)
            {
                let (own, mask) = (coarsened(heights, fine, coarse, THINNING), beside.links.unbroken());
                (0..own.len()).filter(|k| mask[*k] == 0.0).for_each(|k| values[k] = own[k]);
            }
            levels.push(values);
        }
        levels
    }

    /// The base `solved`, with all that is finer than the top level drawn by the network.
    pub fn redraw<K: Kernels>(
        &self,
        kernels: &K,
        refiner: &Refiner,
        solved: Surface<K::Field>,
        key: u32,
    ) -> Result<Surface<K::Field>> {
        let pyramid = |field: K::Field| Ok(self.pyramid(refiner, kernels.download(&field)?));
        let pyramids: Vec<_> =
            [solved.heights].into_iter().chain(solved.guide).map(pyramid).collect::<Result<_>>()?;
        // A guide that was not solved for starts as the heights do.
        let on = |rung: usize, field: usize| {
            kernels.upload(self.windows[rung].shape, &pyramids[field.min(pyramids.len() - 1)][rung])
        };
        let (top, base) = (self.height(), refiner.levels.len() - 1);
        let guide = (pyramids.len() > 1).then(|| on(top, 1)).transpose()?;
        let mut surface =
            Surface { window: self.windows[top], heights: on(top, 0)?, fractal: None, eroded: None, guide };
        for (rung, &window) in self.windows[..top].iter().enumerate().rev() {
            let breaks = &refiner.constraints.breaks;
            let mut level =
                LevelInputs::new(kernels, &refiner.texture, breaks, (base + rung, window), Vec::new(), key);
            surface = Step::Learn.apply(&mut level, surface)?;
            let fields = [&mut surface.heights].into_iter().chain(&mut surface.guide).enumerate();
            for (number, field) in fields.filter(|_| self.is_measured) {
                govern(kernels, &window, field, &on(rung, number)?)?;
            }
        }
        Ok(surface)
    }
}
