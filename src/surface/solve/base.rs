//! Solving the base level.
//!
//! terrain = u + spline(data - u), where u is an unconstrained fractal. So the data are honoured exactly, and if u
//! has the ground's statistics, the spread between terrains is the true error.

use super::grain::Grain;
use super::hierarchy::Levels;
use super::ladder::{self, Ladder};
use super::pins::{anchored, slopes, spaced};
use super::{holes, literal, spline};
use crate::context::Stage;
use crate::surface::constraints::holes::Holes;
use crate::surface::constraints::{Constraints, Contours, Summary};
use crate::surface::heights::Normalisation;
use crate::surface::kernels::Kernels;
use crate::surface::lattice::pin::overlay;
use crate::surface::lattice::{Level, Pin};
use crate::surface::model::{Detail, GroundModel};
use crate::surface::observations::Observations;
use crate::surface::operator::{Functional, IrregularStencils, Slope};
use crate::surface::options::Options;
use crate::surface::refine::{
    Correction, Fractal, LevelInputs, Pyramid, Realisation, Refiner, Step, Surface, Texture,
};
use crate::tuning::erosion::FRACTAL_SHARE;
use crate::tuning::spline::ROOMY_GAP;
use crate::{Context, Result};
use rayon::prelude::*;
use std::borrow::Cow;

/// The fractal is read at the data on the finest level that has at most this many nodes.
const PROBED: usize = 20_000_000;

/// Everything about a terrain's base but its random numbers.
pub(crate) struct BaseProblem {
    /// What makes the finer levels, whose fractal the base must allow for.
    pub refiner: Refiner,
    /// All of the model but its detail, which the refiner has.
    pub model: GroundModel,
    levels: Levels,
    /// On the top level.
    pins: Vec<Pin>,
    /// The springs that stand in the spline for those of them that have slack.
    loose: Vec<Pin>,
    /// Whether they lie along tracks.
    are_tracks: bool,
    /// The grid's pins at which the fractal is read, if the refiner has a probed level.
    probes: Vec<Pin>,
    /// The grid's pins, if there are levels between the top and the base.
    whole_pins: Vec<Pin>,
    /// The voids of a raster, if they are solved one by one.
    holes: Option<Holes>,
    grains: Vec<Option<Grain>>,
    slopes: Vec<Slope>,
    contours: Option<Contours>,
    /// The levels above the base that the network draws, if it has any and there is no erosion.
    ladder: Option<Ladder>,
}

/// What the spline through the data is added to.
enum Rough<'a, F> {
    Fractal(Option<&'a Detail>),
    /// What the network has made of a first solve.
    Drawn(F),
}

impl BaseProblem {
    pub fn new(
        observations: &Observations,
        (constraints, summary, holes): (Constraints, Summary, Option<Holes>),
        mut model: GroundModel,
        levels: Levels,
        options: &Options,
    ) -> Result<Self> {
        let (grid, breaks, top) = (&observations.domain.grid, &constraints.breaks, levels.top());
        // A plane through both sides of a cliff is that of neither, and water must feel the whole slope.
        let sloping = breaks.is_empty() && model.erosion == 0.0;
        let mut normalisation = Normalisation::fit(
            &summary.pins,
            &constraints.level,
            [model.relief, model.temperature],
            options.limits,
            sloping,
        );
        if let Some([_, lift]) = options.free {
            normalisation.trend.centre[2] = lift;
        }
        let (data, averaged) = (normalisation.pins(&summary.pins), summary.averaged);
        let loose = constraints.gather(&top, &normalisation.pins(&constraints.loose));
        let is_trimmed = summary.depths.is_some() && !averaged;
        drop(summary);

        let (energy, slopes) =
            (model.spline.energy, slopes(&options.shaping.slopes, grid, &normalisation.trend));
        let pins = anchored(constraints.gather(&top, &data), top, &slopes, energy, breaks, grid);
        let contours = Contours::find(observations.contours(), grid, top, &pins)
            .filter(|_| options.temperature.is_none());

        let chosen = holes.iter().filter(|_| options.tension.is_none() && options.temperature.is_none());
        let grains = chosen
            .flat_map(|holes| {
                Vec::from_par_iter(holes.all.par_iter().map(|hole| Grain::find(hole, &top, energy, &pins)))
            })
            .collect();

        let are_tracks = observations.are_tracks();

        let finer = &levels.refined()[..levels.refined().len() - 1];
        let probed = (finer.iter().position(|level| level.shape.nodes() <= PROBED)).filter(|_| {
            model.detail.is_some()
                && model.erosion == 0.0
                && !model.is_learned
                && contours.is_none()
                && !data.is_empty()
        });
        let (probes, whole_pins) = match (probed, levels.whole().len()) {
            (Some(_), _) => (data, Vec::new()),
            (None, 1) => Default::default(),
            _ if averaged => (Vec::new(), data),
            _ => (Vec::new(), normalisation.pins(&constraints.pins(&constraints.level)?)),
        };
        let all = match is_trimmed && model.is_learned {
            true => constraints.gather(&top, &normalisation.pins(&constraints.pins(&constraints.level)?)),
            false => Vec::new(),
        };
        let (learned, ladder) = ladder::plan(
            &model,
            &levels,
            (&observations.domain, &normalisation.trend),
            [&pins, &all],
            options,
        );
        drop(all);
        let texture = Texture { energy, detail: model.detail.take(), erosion: model.erosion, learned };
        let refiner = Refiner::new(constraints, normalisation, levels.refined().to_vec(), texture, probed);
        Ok(Self {
            refiner,
            model,
            levels,
            pins,
            loose,
            are_tracks,
            probes,
            whole_pins,
            holes,
            grains,
            slopes,
            contours,
            ladder,
        })
    }

    /// Frees all that only the base needs.
    pub fn into_refiner(self) -> Refiner {
        self.refiner
    }

    /// The base level of the terrain that `key` picks.
    pub fn solve<K: Kernels>(
        &self,
        context: &Context,
        kernels: &K,
        key: u32,
    ) -> Result<(Surface<K::Field>, Realisation)> {
        let solve = |rough| self.top(context, kernels, rough, key);
        let (mut surface, misfits) = solve(Rough::Fractal(self.refiner.texture.detail.as_ref()))?;
        if let Some(plain) = &self.model.plain {
            surface.guide = Some(solve(Rough::Fractal(Some(plain)))?.0.heights);
        }
        if let Some(ladder) = &self.ladder {
            surface = context
                .stage("refine")
                .and_then(|_stage| ladder.redraw(kernels, &self.refiner, surface, key))?;
            if !self.refiner.constraints.leave_free(&surface.window) {
                let met = |field| solve(Rough::Drawn(field)).map(|(surface, _)| surface.heights);
                (surface.heights, surface.guide) =
                    (met(surface.heights)?, surface.guide.map(met).transpose()?);
            }
        }
        if self.model.erosion > 0.0 {
            surface = self.descend(kernels, surface, key, &context.stage("erode")?)?;
        }
        Ok((surface, Realisation { key, misfits }))
    }

    /// The top level, and the misfits on the probed one.
    fn top<K: Kernels>(
        &self,
        context: &Context,
        kernels: &K,
        rough: Rough<K::Field>,
        key: u32,
    ) -> Result<(Surface<K::Field>, Vec<Pin>)> {
        let (window, energy, stage) = (self.levels.top(), self.model.spline.energy, context.stage("detail")?);
        let (mut pins, is_drawn) = (Cow::from(&self.pins), matches!(rough, Rough::Drawn(_)));
        let (mut rough, misfits) = match rough {
            Rough::Fractal(None) => (None, Vec::new()),
            Rough::Fractal(Some(detail)) => {
                self.fractal(kernels, detail, key, pins.to_mut()).map(|(u, misfits)| (Some(u), misfits))?
            }
            Rough::Drawn(u) => {
                self.leave_misfits(kernels, &u, key, pins.to_mut()).map(|()| (Some(u), Vec::new()))?
            }
        };
        if let Some(temperature) = self.model.literal {
            // With no data at all, one node is held, or the surface would drift away.
            let held = [Pin::exact([0; 2], 0.0)];
            let pins = if pins.is_empty() { &held[..] } else { &pins };
            rough = Some(literal::departure(kernels, window, energy, pins, temperature, key)?);
        }
        drop(stage);

        let stage = context.stage("spline")?;
        let mut heights = self.spline(kernels, &self.loosened(&pins), is_drawn, &stage)?;
        // Where the spline has absorbed a finer fractal, it alone is corrected, to the misfits.
        let absorbed = self.refiner.probed.is_some();
        let mut aims = match &self.holes {
            // Exact pins were set, and not solved for.
            Some(_) if !self.refiner.constraints.is_off_nodes && self.contours.is_none() => Vec::new(),
            _ if absorbed => pins.into_owned(),
            _ => self.pins.clone(),
        };
        aims.retain(Pin::is_hard);
        rough.iter().filter(|_| !absorbed).for_each(|rough| kernels.add(&mut heights, rough, [0; 2], 1.0));
        if let Some(contours) = &self.contours {
            contours.confine(kernels, &self.refiner.normalisation.trend, &mut heights)?;
        }
        let irregular = IrregularStencils::at_breaks(energy, &self.refiner.constraints.breaks, window);
        if let Some(mut correction) = Correction::new(kernels, window, energy, irregular.as_ref(), aims)? {
            correction.apply(kernels, &mut heights)?;
        }
        rough.iter().filter(|_| absorbed).for_each(|rough| kernels.add(&mut heights, rough, [0; 2], 1.0));
        drop((irregular, stage));

        let goes_on = self.refiner.is_local() && self.model.erosion == 0.0 && !self.model.is_learned;
        let fractal =
            rough.filter(|_| goes_on).map(|field| Fractal::new(self.levels.top_index(), window, field));
        Ok((Surface { window, heights, fractal, eroded: None, guide: None }, misfits))
    }

    /// `pins`, with a spring for each that has slack.
    fn loosened<'a>(&self, pins: &'a [Pin]) -> Cow<'a, [Pin]> {
        let mut pins = Cow::from(pins);
        for loose in &self.loose {
            if let Ok(k) = pins.binary_search_by_key(&loose.rank(), Pin::rank) {
                let pin = &mut pins.to_mut()[k];
                pin.stiffness =
                    if pin.is_hard() { loose.stiffness } else { pin.stiffness.min(loose.stiffness) };
            }
        }
        pins
    }

    /// The spline through `pins` on the top level. If it is added to what `is_drawn`, that has the slopes and the grain.
    fn spline<K: Kernels>(
        &self,
        kernels: &K,
        pins: &[Pin],
        is_drawn: bool,
        stage: &Stage,
    ) -> Result<K::Field> {
        let (level, model) = (self.levels.top(), &self.model.spline);
        let plain = Functional::plain(model.energy, &self.refiner.constraints.breaks);
        let (slopes, grains) =
            if is_drawn { Default::default() } else { (&self.slopes[..], &self.grains[..]) };
        if pins.is_empty() {
            kernels.zeros(level.shape)
        } else if let Some(holes) = &self.holes {
            kernels.upload(level.shape, &holes::solve(holes, grains, plain, model.rounding, pins)?)
        } else {
            let functional = Functional { slopes, tension: model.tension.as_ref(), ..plain };
            let roomy = plain.breaks.is_empty()
                && self.model.gaps.width > ROOMY_GAP * level.cell[0].max(level.cell[1]);
            let pins = if roomy && self.are_tracks { spaced(pins, &level) } else { pins.to_vec() };
            spline::solve(kernels, level, functional, model.rounding, pins, &|share| stage.progress(share))
        }
    }

    /// Makes `pins`, which are on the top level, what `u` misses.
    fn leave_misfits<K: Kernels>(&self, kernels: &K, u: &K::Field, key: u32, pins: &mut [Pin]) -> Result<()> {
        let mut probes = kernels.pins(self.levels.top().shape, pins.to_vec())?;
        kernels.aim(&mut probes, u, None);
        for (pin, misfit) in pins.iter_mut().zip(kernels.read_aims(&[probes])?) {
            pin.height = misfit;
        }
        self.refiner.normalisation.perturb(pins, key);
        Ok(())
    }

    /// The free fractal u on the top level, and the misfits on the probed one. `pins` become what u misses.
    fn fractal<K: Kernels>(
        &self,
        kernels: &K,
        detail: &Detail,
        key: u32,
        pins: &mut Vec<Pin>,
    ) -> Result<(K::Field, Vec<Pin>)> {
        let (index, window) = (self.levels.top_index(), self.levels.top());
        let pyramid = Pyramid { kernels, detail, key };
        let mut u = pyramid.sample(index, &window)?;
        if self.model.erosion > 0.0 {
            let whole = std::mem::replace(&mut u, kernels.zeros(window.shape)?);
            kernels.add(&mut u, &whole, [0; 2], FRACTAL_SHARE);
        }
        self.leave_misfits(kernels, &u, key, pins)?;
        let Some(probed) = self.refiner.probed else { return Ok((u, Vec::new())) };
        let down: Vec<Level> = self.refiner.levels[probed..].iter().rev().copied().collect();
        let mut misfits = pyramid.misfits(index, &down, &u, &self.probes)?;
        self.refiner.normalisation.perturb(&mut misfits, key);
        *pins = overlay(std::mem::take(pins), self.refiner.constraints.gather(&window, &misfits));
        Ok((u, misfits))
    }

    /// Takes `surface` from the top level down to the base. Each is drained and eroded, or drawn by the network.
    fn descend<K: Kernels>(
        &self,
        kernels: &K,
        mut surface: Surface<K::Field>,
        key: u32,
        stage: &Stage,
    ) -> Result<Surface<K::Field>> {
        let (Refiner { constraints, texture, .. }, holes) = (&self.refiner, self.model.gaps.are_holes());
        let breaks = &constraints.breaks;
        let inputs = |index: usize, window: Level| {
            let pins = if window == self.levels.top() {
                self.pins.clone()
            } else {
                breaks.gather(&window, &self.whole_pins)
            };
            LevelInputs::new(kernels, texture, breaks, (index, window), pins, key)
        };
        for (index, window) in self.levels.whole() {
            let mut level = inputs(index, window);
            if let Some(steps) = Step::learned(texture, constraints, index, &window) {
                surface = steps.iter().try_fold(surface, |surface, step| step.apply(&mut level, surface))?;
            } else {
                if window != surface.window {
                    surface = Step::Prolong { smooth: breaks.is_empty() }.apply(&mut level, surface)?;
                }
                level.drain(&mut surface, holes)?;
                surface = Step::Erode.apply(&mut level, surface)?;
            }
            stage.progress(window.shape.nodes() as f32 / self.levels.base().shape.nodes() as f32)?;
        }
        if !self.refiner.is_local() && holes {
            // Diffusion silts up a channel that is one cell wide.
            inputs(0, surface.window).drain(&mut surface, true)?;
        }
        Ok(surface)
    }
}
