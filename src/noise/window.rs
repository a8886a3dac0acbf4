//! Running a program over a window of samples, or at scattered points.
//!
//! Space is cut into fixed blocks, each with its own anchor. A sample's value then depends on its place alone, and
//! not on the window that it is in, so windows join bit for bit.

use super::lattice::{LANES, NoiseOctave};
use super::perlin::Columns;
use super::program::{Anchored, Machine};
use super::settings::within;
use super::{Program, dispatch};
use crate::{Context, Error, Result};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The side of a block, in samples.
const BLOCK: i64 = 256;

/// The most numbers in a texture, and the most samples along its side.
const MAX_VALUES: usize = 1 << 30;
const MAX_SIDE: usize = 1 << 20;

/// A box of evenly spaced samples. A program sees sample (i, j, k) as p = (origin + (i, j, k)) / wavelength.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Window {
    pub(super) size: [usize; 3],
    pub(super) origin: [f64; 3],
    pub(super) wavelength: f64,
    pub(super) footprint: f64,
}

/// A program's results over a [`Window`].
#[derive(Debug, Clone, PartialEq)]
pub struct Texture {
    pub(crate) size: [usize; 3],
    pub(crate) channels: usize,
    pub(crate) values: Vec<f32>,
}

impl Texture {
    /// The width, height and depth.
    pub fn size(&self) -> [usize; 3] {
        self.size
    }

    /// How many numbers each sample has: 1 or 3.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The numbers: channel by channel, then along x, y and z.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// The numbers, without a copy.
    pub fn into_values(self) -> Vec<f32> {
        self.values
    }
}

/// The samples along one axis that share a block.
#[derive(Debug, Clone)]
pub(super) struct Span {
    /// Their indices in the window.
    pub samples: Range<usize>,
    /// The first one's index in the block.
    pub first: u32,
    /// The block's start, in wavelengths.
    pub anchor: f64,
}

impl Window {
    /// A window of this width, height and depth at the origin, with 32 samples a wavelength and no filter.
    pub fn new(size: [usize; 3]) -> Self {
        Self { size, origin: [0.0; 3], wavelength: 32.0, footprint: 0.0 }
    }

    /// The place of the first sample, in samples.
    pub fn origin(self, origin: [f64; 3]) -> Self {
        Self { origin, ..self }
    }

    /// The number of samples in a program's unit of length.
    pub fn wavelength(self, wavelength: f64) -> Self {
        Self { wavelength, ..self }
    }

    /// Fades out the octaves that are too fine for a pixel this many samples wide. 1 stops aliasing.
    pub fn footprint(self, footprint: f64) -> Self {
        Self { footprint, ..self }
    }

    pub(crate) fn check(&self, channels: usize) -> Result<()> {
        let [width, height, depth] = self.size;
        if self.size.iter().any(|side| !(1..=MAX_SIDE).contains(side))
            || width * height * depth > MAX_VALUES / channels
        {
            return Err(Error::usage(format!("a size of {width} x {height} x {depth} is out of range")).help(format!(
                "keep to 1 to {MAX_SIDE} samples a side and {MAX_VALUES} numbers; windows at other origins join exactly"
            )));
        }
        self.origin.iter().try_for_each(|x| within("the origin", *x, -1e15..=1e15))?;
        within("wavelength", self.wavelength, 1e-6..=1e12)?;
        within("footprint", self.footprint, 0.0..=1e12)
    }

    pub(super) fn spans(&self, axis: usize) -> Vec<Span> {
        let (start, mut spans, mut next) = (self.origin[axis].floor() as i64, Vec::new(), 0);
        while next < self.size[axis] {
            let first = (start + next as i64).rem_euclid(BLOCK);
            let end = (next + (BLOCK - first) as usize).min(self.size[axis]);
            let anchor =
                ((start + next as i64 - first) as f64 + self.origin[axis].rem_euclid(1.0)) / self.wavelength;
            spans.push(Span { samples: next..end, first: first as u32, anchor });
            next = end;
        }
        spans
    }

    /// The distance between samples, and the footprint, in wavelengths.
    pub(super) fn steps(&self) -> [f32; 2] {
        [1.0, self.footprint].map(|samples| (samples / self.wavelength) as f32)
    }
}

impl Program {
    /// The program's results at each sample of `window`.
    pub fn sample(&self, context: &Context, window: &Window) -> Result<Texture> {
        let channels = self.channels();
        window.check(channels)?;
        let stage = context.stage("noise")?;
        let count = window.size.iter().product::<usize>() * channels;
        context.require(
            count * size_of::<f32>(),
            "the noise",
            "make smaller windows; those at other origins join exactly",
        )?;
        let mut values = crate::memory::zeros(count);
        context.or_on_cpu(|context| match context.gpu() {
            Some(gpu) => {
                dispatch::window(gpu, self, window, &mut values, &stage).and_then(|()| finite(&values))
            }
            None => self.sample_rows(window, &mut values, &|share| stage.progress(share)),
        })?;
        Ok(Texture { size: window.size, channels, values })
    }

    fn sample_rows(
        &self,
        window: &Window,
        values: &mut [f32],
        progress: &(dyn Fn(f32) -> Result<()> + Sync),
    ) -> Result<()> {
        let ([width, height, depth], channels) = (window.size, self.channels());
        let ([xs, ys, zs], [step, footprint]) = ([0, 1, 2].map(|axis| window.spans(axis)), window.steps());
        let offsets: Vec<f32> = (0..BLOCK as usize + LANES).map(|i| i as f32 * step).collect();
        let find = |spans: &[Span], index: usize| {
            let span = &spans[spans.partition_point(|span| span.samples.end <= index)];
            (span.anchor, [offsets[span.first as usize + index - span.samples.start]; LANES])
        };
        let block = |span: &Span, y: f64, z: f64| -> (Anchored, Option<Vec<Columns>>) {
            let (anchored, xs) =
                (self.anchored([span.anchor, y, z]), &offsets[span.first as usize..][..span.samples.len()]);
            let seen = anchored.octaves.iter().take_while(|octave| octave.weight(footprint) != 0.0);
            let columns =
                self.is_plain_perlin().then(|| seen.map(|octave| Columns::new(octave, xs)).collect());
            (anchored, columns.flatten())
        };
        let (rows, done) = ((1usize << 15).div_ceil(width), AtomicUsize::new(0));
        values.par_chunks_mut(rows * width * channels).enumerate().try_for_each(|(band, values)| {
            let mut machine = Machine::new(self, footprint);
            let (mut anchor, mut blocks, mut scratch) = (None, Vec::new(), Vec::new());
            for (row, values) in (band * rows..).zip(values.chunks_mut(width * channels)) {
                let ((y, along_y), (z, along_z)) = (find(&ys, row % height), find(&zs, row / height));
                if anchor.replace([y, z]) != Some([y, z]) {
                    blocks = xs.iter().map(|span| block(span, y, z)).collect();
                }
                for (span, (anchored, columns)) in xs.iter().zip(&blocks) {
                    let values = &mut values[span.samples.start * channels..span.samples.end * channels];
                    if let Some(columns) = columns {
                        values.fill(0.0);
                        add_perlin(
                            &anchored.octaves,
                            columns,
                            [along_y[0], along_z[0], footprint],
                            &mut scratch,
                            values,
                        );
                        continue;
                    }
                    let along_x = offsets[span.first as usize..].as_chunks().0;
                    for (out, along_x) in values.chunks_mut(LANES * channels).zip(along_x) {
                        machine.run(anchored, [along_x, &along_y, &along_z], out);
                    }
                }
            }
            progress(done.fetch_add(rows, Ordering::Relaxed) as f32 / (height * depth) as f32)?;
            finite(values)
        })
    }

    /// The program's results at `points`, one point's channels after another's.
    pub fn evaluate(&self, context: &Context, points: &[[f64; 3]]) -> Result<Vec<f32>> {
        points.as_flattened().iter().try_for_each(|x| within("a coordinate", *x, -1e15..=1e15))?;
        let Some(anchor) = points.first() else { return Ok(Vec::new()) };
        let local: Vec<[f32; 3]> =
            points.iter().map(|p| [0, 1, 2].map(|k| (p[k] - anchor[k]) as f32)).collect();
        let (anchored, channels) = (self.anchored(*anchor), self.channels());
        let mut values = vec![0.0; points.len() * channels];
        context.or_on_cpu(|context| {
            if let Some(gpu) = context.gpu() {
                return dispatch::points(gpu, self, &anchored, &local, &mut values);
            }
            let batches = values.par_chunks_mut(LANES * channels).zip(local.par_chunks(LANES));
            batches.for_each_init(
                || Machine::new(self, 0.0),
                |machine, (out, points)| {
                    let rows =
                        [0, 1, 2].map(|axis| std::array::from_fn(|i| points[i.min(points.len() - 1)][axis]));
                    machine.run(&anchored, rows.each_ref(), out);
                },
            );
            Ok(())
        })?;
        finite(&values).map(|()| values)
    }
}

/// Adds the `octaves` of a plain Perlin noise along one row, whose `columns` are known, to `out`.
fn add_perlin(
    octaves: &[NoiseOctave],
    columns: &[Columns],
    [y, z, footprint]: [f32; 3],
    scratch: &mut Vec<f32>,
    out: &mut [f32],
) {
    crate::simd::vectorised(
        #[inline(always)]
        || {
            for (octave, columns) in octaves.iter().zip(columns) {
                scratch.resize(scratch.len().max(columns.room()), 0.0);
                columns.add(octave, [y, z], octave.weight(footprint), scratch, out);
            }
        },
    );
}

fn finite(values: &[f32]) -> Result<()> {
    if crate::simd::vectorised(
        #[inline(always)]
        || values.iter().fold(true, |all, value| all & value.is_finite()),
    ) {
        return Ok(());
    }
    Err(Error::new("the result is too large for 32-bit numbers")
        .help("scale the program's values down, or clamp them"))
}
