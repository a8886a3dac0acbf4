//! The one path from a base to finished heights, for whole terrains, blocks, ensembles and windows on the GPU alike.

use super::finish::Finisher;
use super::heights::NormalisedHeights;
use super::kernels::{GpuField, Kernels, OnGpu};
use super::lattice::{Datum, Level, Pin};
use super::refine::{Realisation, Refiner, Surface};
use crate::gpu::Buffer;
use crate::{Context, Result};

/// A part of the grid, the windows that it depends on, and the data in them.
pub(super) struct Window<'a> {
    refiner: &'a Refiner,
    finisher: &'a Finisher,
    /// The part, with the halo that finishing it takes.
    pub finished: Level,
    /// One on each level, finest first.
    footprint: Vec<Level>,
    /// The grid's pins under them all, and those on `finished`. None are held if the base is the only level.
    data: Vec<Datum>,
    pins: Vec<Datum>,
}

impl<'a> Window<'a> {
    pub fn new(refiner: &'a Refiner, finisher: &'a Finisher, part: &Level) -> Result<Self> {
        let (finished, constraints) = (Finisher::needs(refiner, part), &refiner.constraints);
        let (footprint, whole) = (refiner.footprint(finished), &constraints.level);
        let data = match &footprint[..] {
            [.., coarsest, _base] => constraints.pins(&coarsest.cover(whole).within(whole))?,
            _ => Vec::new(),
        };
        Ok(Self { refiner, finisher, finished, pins: constraints.gather(&finished, &data), footprint, data })
    }

    /// The part of the base level that it needs.
    pub fn base(&self) -> Level {
        self.footprint[self.footprint.len() - 1]
    }

    /// The window of the grid that refining gives.
    pub fn refined(&self) -> Level {
        self.footprint[0]
    }

    /// The heights on `finished`, if the data fix every one of them.
    pub fn known(&self) -> Option<Result<Vec<f32>>> {
        let fixed = self.pins.len() == self.finished.shape.nodes() && self.pins.iter().all(Pin::is_exact);
        fixed.then(|| self.finish(NormalisedHeights(vec![0.0; self.pins.len()])))
    }

    pub fn refine<K: Kernels>(
        &self,
        context: &Context,
        kernels: &K,
        base: Surface<K::Field>,
        realisation: &Realisation,
    ) -> Result<Surface<K::Field>> {
        self.refiner.refine(context, kernels, &self.footprint, &self.data, base, realisation)
    }

    /// The values on `finished` of a field that refining gave.
    pub fn download<K: Kernels>(&self, kernels: &K, field: &K::Field) -> Result<Vec<f32>> {
        kernels.download_part(field, self.finished.onto(&self.refined()).shift, self.finished.shape)
    }

    /// The terrain's heights on `finished`, from those that refining gave.
    pub fn heights<K: Kernels>(&self, kernels: &K, field: K::Field) -> Result<Vec<f32>> {
        let values = NormalisedHeights(self.download(kernels, &field)?);
        drop(field);
        self.finish(values)
    }

    fn finish(&self, values: NormalisedHeights) -> Result<Vec<f32>> {
        match self.refiner.is_local() {
            true => self.finisher.finish(self.refiner, &self.finished, &self.pins, values),
            false => self.finisher.finish_whole(self.refiner, values),
        }
    }

    /// As [`Self::heights`], on `part`, and into a buffer with no read-back. There must be no means to keep.
    pub fn export(&self, kernels: &OnGpu, field: &GpuField, part: &Level, heights: &Buffer) -> Result<()> {
        let pins = self.refiner.constraints.gather(part, &self.data);
        self.finisher.export((kernels, self.refiner), (field, &self.refined()), (part, &pins), heights)
    }

    /// Turns the deviations of an ensemble on `finished`, round the finished `mean`, into those of its finished heights.
    pub fn finish_deviations(&self, deviations: &mut [f32], mean: &[f32]) -> Result<()> {
        let (window, Refiner { constraints, normalisation, .. }) = (&self.finished, self.refiner);
        if let Some(lakes) = &self.finisher.lakes {
            lakes.each(window, deviations, |value, _, wet| *value *= 1.0 - wet);
        }
        let read = if self.refiner.is_local() { Vec::new() } else { constraints.pins(window)? };
        for (value, mean) in deviations.iter_mut().zip(mean) {
            *value = normalisation.limits.cap_deviation(*mean, *value);
        }
        for pin in self.pins.iter().chain(&read).filter(|pin| pin.is_exact()) {
            deviations[window.index(pin.node)] = 0.0;
        }
        deviations
            .iter_mut()
            .zip(mean)
            .filter(|(_, mean)| mean.is_nan())
            .for_each(|(value, _)| *value = f32::NAN);
        Ok(())
    }
}
