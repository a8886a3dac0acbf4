//! Solving a plan's base level.
//!
//! terrain = u + spline(data - u), where u is an unconstrained fractal. So the data are honoured exactly, and if u
//! has the ground's statistics, the spread between terrains is the true error.

use super::Plan;
use crate::surface::blueprint::{Blueprint, Misfits, Surface};
use crate::surface::detail::Detail;
use crate::surface::kernels::{HARD, Kernels, Pin};
use crate::surface::levels::Level;
use crate::surface::literal;
use crate::surface::pyramid::Pyramid;
use crate::surface::seams::Fabric;
use crate::surface::source::overlay;
use crate::surface::spline::{self, Mender};
use crate::{Context, Result, hash};
use std::borrow::Cow;

/// The fractal is read at the data on the finest level that has at most this many nodes.
const PROBED: usize = 20_000_000;

impl Plan {
    /// The base level of the terrain that `key` picks.
    pub fn solve<K: Kernels>(
        &self,
        context: &Context,
        kernels: &K,
        key: u32,
    ) -> Result<(Surface<K::Field>, Misfits)> {
        let blueprint @ Blueprint { energy, source, detail, .. } = &self.blueprint;
        let (window, stage) = (self.levels[self.levels.len() - 1], context.stage("detail"));
        let (mut pins, mut rough, mut misfits) = (Cow::from(&self.pins), None, Misfits::default());
        if let Some(detail) = detail {
            let (fractal, finer) = self.fractal(kernels, detail, key, pins.to_mut())?;
            (rough, misfits) = (Some(fractal), finer);
        }
        if let Some(temperature) = self.temperature {
            // With no data at all, one node is held, or the surface would drift away.
            let held = [Pin { node: [0; 2], offset: [0.0; 2], height: 0.0, stiffness: HARD }];
            let pins = if pins.is_empty() { &held[..] } else { &pins };
            rough = Some(literal::departure(kernels, window, *energy, pins, temperature, key)?);
        }
        drop(stage);

        let stage = context.stage("spline");
        let plain = Fabric::plain(*energy, &source.breaks);
        let mut total = if pins.is_empty() {
            kernels.zeros(window.shape)?
        } else if let Some(islands) = &self.islands {
            kernels.upload(window.shape, &islands.solve(plain, self.rounding, &pins)?)?
        } else {
            let fabric = Fabric { slopes: &self.slopes, tension: self.tension.as_ref(), ..plain };
            spline::solve(kernels, window, fabric, self.rounding, pins.to_vec(), &|share| {
                stage.progress(share)
            })?
        };
        let absorbed = !misfits.pins.is_empty();
        let aims = match &self.islands {
            // Exact pins were set, and not solved for.
            Some(_) if !source.is_off_nodes && self.contours.is_none() => Vec::new(),
            _ if absorbed => pins.into_owned(),
            _ => self.pins.clone(),
        };
        let mut mender = Mender::new(kernels, window, *energy, plain.seams(window, 0.0).as_ref(), aims)?;
        rough.iter().filter(|_| !absorbed).for_each(|rough| kernels.add(&mut total, rough, [0; 2], 1.0));
        self.contours
            .iter()
            .try_for_each(|contours| contours.confine(kernels, &blueprint.trend, &mut total))?;
        mender.iter_mut().try_for_each(|mender| mender.mend(kernels, &mut total))?;
        rough.iter().filter(|_| absorbed).for_each(|rough| kernels.add(&mut total, rough, [0; 2], 1.0));
        drop(stage);

        let surface = Surface { window, total, rough: None, eroded: None };
        if blueprint.erosion > 0.0 {
            drop(rough);
            let _stage = context.stage("erode");
            return Ok((self.erode(kernels, surface, mender, key)?, misfits));
        }
        Ok((Surface { rough: rough.filter(|_| blueprint.is_local()), ..surface }, misfits))
    }

    /// The free fractal u on the coarsest level. `pins` become what it misses.
    fn fractal<K: Kernels>(
        &self,
        kernels: &K,
        detail: &Detail,
        key: u32,
        pins: &mut Vec<Pin>,
    ) -> Result<(K::Field, Misfits)> {
        let Blueprint { levels, source, erosion, .. } = &self.blueprint;
        let (index, window) = (levels.len() + self.levels.len() - 2, self.levels[self.levels.len() - 1]);
        let pyramid = Pyramid { kernels, detail, key };
        let mut u = pyramid.sample(index, &window)?;
        if *erosion > 0.0 {
            // Erosion adds a share of its own.
            let whole = std::mem::replace(&mut u, kernels.zeros(window.shape)?);
            kernels.add(&mut u, &whole, [0; 2], 0.35);
        }
        let mut probes = kernels.pins(window.shape, pins.clone())?;
        kernels.aim(&mut probes, &u, None);
        for (pin, misfit) in pins.iter_mut().zip(kernels.read_aims(&[probes])?) {
            pin.height = misfit + self.error(pin, key);
        }
        let level = levels.iter().position(|level| level.shape.nodes() <= PROBED).unwrap_or(index);
        if *erosion > 0.0 || self.contours.is_some() || level >= index || self.held.is_empty() {
            return Ok((u, Misfits::default()));
        }
        let down: Vec<Level> = levels[level..].iter().rev().copied().collect();
        let misfits = Misfits { level, pins: pyramid.misfits(index, &down, &u, &self.held)? };
        let mut finer = window.gather(&misfits.pins, &source.breaks);
        finer.iter_mut().for_each(|pin| pin.height += self.error(pin, key));
        *pins = overlay(std::mem::take(pins), finer);
        Ok((u, misfits))
    }

    /// Erodes `surface` on each level from its own, which has `mender`, down to the base.
    fn erode<K: Kernels>(
        &self,
        kernels: &K,
        mut surface: Surface<K::Field>,
        mut mender: Option<Mender<K>>,
        key: u32,
    ) -> Result<Surface<K::Field>> {
        let blueprint @ Blueprint { levels, energy, source, .. } = &self.blueprint;
        let (plain, mut pins) = (Fabric::plain(*energy, &source.breaks), self.pins.clone());
        for (above, &window) in self.levels.iter().enumerate().rev() {
            let index = levels.len() - 1 + above;
            if window != surface.window {
                let seams = plain.seams(window, 0.0);
                (surface, pins) = (
                    surface.prolong(kernels, window, seams.as_ref(), source.breaks.is_empty())?,
                    window.gather(&self.held, &source.breaks),
                );
                mender = Mender::new(kernels, window, *energy, seams.as_ref(), pins.clone())?;
            }
            blueprint.drain(kernels, index, &mut surface, &pins, self.hollowness > 0.5)?;
            blueprint.erode(kernels, index, &mut surface, mender.as_mut(), key)?;
        }
        if !blueprint.is_local() && self.hollowness > 0.5 {
            // Diffusion silts up a channel that is one cell wide.
            blueprint.drain(kernels, 0, &mut surface, &pins, true)?;
        }
        Ok(surface)
    }

    /// A random error as large as a noisy datum's own. Without it, terrains would agree too well there.
    fn error(&self, pin: &Pin, key: u32) -> f32 {
        if pin.is_hard() {
            return 0.0;
        }
        let node = hash::chain(hash::chain(!key, pin.node[0] as u32), pin.node[1] as u32);
        let [u, v] = [0, 1].map(|n| (f64::from(hash::chain(node, n)) + 0.5) / 2f64.powi(32));
        let variance = self.spring_variance / f64::from(pin.stiffness);
        ((-2.0 * u.ln() * variance).sqrt() * (std::f64::consts::TAU * v).cos()) as f32
    }
}
