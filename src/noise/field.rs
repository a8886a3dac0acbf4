//! A noise that is ready to evaluate: the filtered sum of its octaves. Twin: `shaders/noise/field.wgsl`.

use super::histogram::REACH;
use super::lattice::{Aligned, Cells, FADE, LANES, NoiseOctave, Rows, Sums, Table, VALUE, signed};
use super::radial::Space;
use super::sparse::{self, Sparse};
use super::weierstrass::Weierstrass;
use super::wiener::Wiener;
use super::{Kernel, Kind, Noise, gardner, perlin};
use crate::{Result, hash, simd};

/// A noise as a function of position, with mean 0 and variance 1. [`Noise::field`] makes one.
///
/// Points are measured from an anchor, and lose precision as `f32` does with their distance from it, so keep them
/// within about 10,000 of the finest wavelengths. The anchor may be anywhere. A `footprint` is the width of
/// the pixel at a point: octaves too fine for it fade out. A footprint of 0 keeps them all.
#[derive(Debug, Clone)]
pub struct Field {
    pub(super) basis: Basis,
    /// The cosine and sine of the angle from x to the lattice's first axis.
    pub(super) turn: [f64; 2],
    pub(super) layers: Vec<Layer>,
    /// The layers as seen from the anchor.
    pub(super) octaves: Vec<NoiseOctave>,
    pub(super) histogram: Option<Table>,
}

#[derive(Debug, Clone)]
pub(super) enum Basis {
    Sparse(Sparse),
    Wiener(Wiener),
    Perlin,
    Weierstrass(Weierstrass),
    Gardner,
}

/// One octave, in full precision.
#[derive(Debug, Clone)]
pub(super) struct Layer {
    key: u32,
    pub amplitude: f64,
    frequency: f64,
    pub scale: [f64; 3],
    period: [f64; 3],
}

impl Field {
    pub(super) fn new(noise: &Noise) -> Result<Self> {
        let key = hash::chain(hash::seed_key(noise.seed), noise.stream);
        let space = if noise.flat { Space::Plane } else { Space::Solid };
        // Only a stretch turns the lattice, so that stripes at any angle can tile.
        let angle = noise.angle.to_radians();
        let turn = if noise.stretch == 1.0 { 0.0 } else { angle };
        let kernel = |default: Kernel| noise.kernel.as_ref().unwrap_or(&default).resolve(space, angle - turn);
        let (cell, basis) = match noise.kind {
            Kind::Sparse => {
                let (radius, profile) = kernel(Kernel::cosine())?;
                (radius, Basis::Sparse(Sparse::new(profile, space, noise.density)))
            }
            Kind::Wiener => {
                // Three nodes sample the Gaussian so coarsely that the lattice shows. The cosine is wider.
                let support = noise.support.unwrap_or(4);
                let (radius, profile) =
                    kernel(if support == 3 { Kernel::cosine() } else { Kernel::gaussian() })?;
                (2.0 * radius / f64::from(support), Basis::Wiener(Wiener { profile, space, support }))
            }
            Kind::Perlin => (1.0, Basis::Perlin),
            Kind::Weierstrass => (1.0, Basis::Weierstrass(Weierstrass::new(space, noise.density, !key))),
            Kind::Gardner => (1.0, Basis::Gardner),
        };
        let turn = [libm::cos(turn), libm::sin(turn)];
        let layers = layers(noise, key, cell, turn);
        let mut field = Self { basis, turn, layers, octaves: Vec::new(), histogram: None }.anchored([0.0; 3]);
        field.histogram = noise.histogram.as_ref().map(|histogram| histogram.map_from(field.scatter()));
        Ok(field)
    }

    /// The same noise, with points measured from `anchor`.
    #[must_use]
    pub fn anchored(mut self, anchor: [f64; 3]) -> Self {
        self.octaves = self.octaves_from(anchor).collect();
        self
    }

    /// The gradient's x, y and z, and then the value, at one point. [`fill`](Self::fill) is many times faster.
    pub fn at(&self, point: [f32; 3], footprint: f32) -> [f32; 4] {
        let mut out = [[0.0]; 4];
        self.sum::<1, true>(&self.octaves, point.map(|x| [x]).each_ref(), &[footprint], &mut out);
        out.map(|[x]| x)
    }

    /// Replaces each x, y, z and footprint by the gradient and value there, on this thread.
    pub fn fill(&self, points: &mut [[f32; 4]]) {
        for chunk in points.chunks_mut(LANES) {
            let row = |k: usize| std::array::from_fn(|i| chunk[i.min(chunk.len() - 1)][k]);
            let Aligned(out) = &mut Aligned([[0.0; LANES]; 4]);
            self.batch(&self.octaves, [&row(0), &row(1), &row(2)], &row(3), true, out);
            for (i, point) in chunk.iter_mut().enumerate() {
                *point = [out[0][i], out[1][i], out[2][i], out[3][i]];
            }
        }
    }

    /// The values alone at 64 points, given as rows of x, y and z. This is the fastest way.
    pub fn values(&self, points: &[[f32; 64]; 3], footprints: &[f32; 64]) -> [f32; 64] {
        let Aligned(out) = &mut Aligned([[0.0; LANES]; 4]);
        self.batch(&self.octaves, points.each_ref(), footprints, false, out);
        out[VALUE]
    }

    /// The values at a batch of points, and the gradients if they are wanted.
    #[inline(never)]
    pub(super) fn batch(
        &self,
        octaves: &[NoiseOctave],
        points: Rows<LANES>,
        footprints: &[f32; LANES],
        gradient: bool,
        out: &mut Sums<LANES>,
    ) {
        if gradient {
            simd::vectorised(
                #[inline(always)]
                || self.sum::<LANES, true>(octaves, points, footprints, out),
            );
        } else {
            simd::vectorised(
                #[inline(always)]
                || self.sum::<LANES, false>(octaves, points, footprints, out),
            );
        }
    }

    #[inline(always)]
    fn sum<const N: usize, const GRADIENT: bool>(
        &self,
        octaves: &[NoiseOctave],
        points: Rows<N>,
        footprints: &[f32; N],
        out: &mut Sums<N>,
    ) {
        let [cos, sin] = self.turn.map(|x| x as f32);
        let mut turned;
        let mut points = points;
        if self.turn[0] != 1.0 {
            turned = [*points[0], *points[1]];
            rotate(&mut turned, cos, -sin);
            points = [&turned[0], &turned[1], points[2]];
        }
        out[if GRADIENT { 0 } else { VALUE }..].fill([0.0; N]);
        let Aligned(term) = &mut Aligned([[0.0; N]; 4]);
        let mut second = matches!(self.basis, Basis::Gardner).then(|| Aligned([[0.0; N]; 4]));
        for octave in octaves {
            if !footprints.iter().fold(false, |seen, width| seen | (width * octave.frequency < FADE[1])) {
                break;
            }
            match &self.basis {
                Basis::Sparse(sparse) => sparse.octave::<N, GRADIENT>(&Cells::locate(octave, points), term),
                Basis::Wiener(wiener) => wiener.octave::<N, GRADIENT>(&Cells::locate(octave, points), term),
                Basis::Perlin => perlin::octave::<N, GRADIENT>(*octave, points, term),
                Basis::Weierstrass(waves) => {
                    waves.octave::<N, GRADIENT>(&Cells::locate(octave, points), term)
                }
                Basis::Gardner => gardner::term::<N, GRADIENT>(0, &Cells::locate(octave, points), term),
            }
            add::<N, GRADIENT>(octave, footprints, term, out);
            if let Some(Aligned(second)) = &mut second {
                gardner::term::<N, GRADIENT>(1, &Cells::locate(octave, points), term);
                add::<N, GRADIENT>(octave, footprints, term, second);
            }
        }
        if let Some(Aligned(second)) = &second {
            gardner::product(out, second);
        }
        if GRADIENT && self.turn[0] != 1.0 {
            rotate(out, cos, sin);
        }
        if let Some(table) = &self.histogram {
            reshape(table, out);
        }
    }

    /// The octaves with the anchor split into a cell and a fraction, which is done in `f64`.
    pub(super) fn octaves_from(&self, [x, y, z]: [f64; 3]) -> impl Iterator<Item = NoiseOctave> {
        let [cos, sin] = self.turn;
        let anchor = [cos * x + sin * y, cos * y - sin * x, z];
        let in_plane = matches!(&self.basis, Basis::Sparse(sparse) if sparse.space == Space::Plane);
        self.layers.iter().map(move |layer| {
            let mut place: [f64; 3] = std::array::from_fn(|axis| {
                // Shifted, so that no two octaves share their nodes.
                let shift = f64::from(signed(hash::chain(!layer.key, axis as u32)));
                let period = if layer.period[axis] > 0.0 { layer.period[axis] } else { 2f64.powi(32) };
                (anchor[axis] * layer.scale[axis] + shift) % period
            });
            if in_plane {
                place[2] = f64::from(f32::from_bits(sparse::ONE)) - 1.0;
            }
            NoiseOctave {
                cell: place.map(|x| x.floor() as i64 as u32),
                key: layer.key,
                fraction: place.map(|x| (x - x.floor()) as f32),
                amplitude: layer.amplitude as f32,
                scale: layer.scale.map(|x| x as f32),
                frequency: layer.frequency as f32,
                period: layer.period.map(|x| x as f32),
                padding: 0,
            }
        })
    }

    /// Values at many unrelated places.
    fn scatter(&self) -> Vec<f32> {
        let extent = self.layers[0].scale.map(|scale| if scale > 0.0 { 512.0 / scale as f32 } else { 0.0 });
        let batch = |key: u32| {
            let place =
                |axis: usize, i: usize| signed(hash::chain(key, (axis * LANES + i) as u32)) * extent[axis];
            self.values(&std::array::from_fn(|axis| std::array::from_fn(|i| place(axis, i))), &[0.0; LANES])
        };
        (0..2048).map(hash::mix).flat_map(batch).collect()
    }

    /// How many impulses, nodes or waves one evaluation visits.
    pub(crate) fn visits(&self) -> usize {
        self.layers.len()
            * match &self.basis {
                Basis::Sparse(sparse) => (9 + 18 * sparse.depth() as usize) * sparse.density as usize,
                Basis::Wiener(wiener) => (wiener.support.pow(2) * wiener.layers()) as usize,
                Basis::Perlin | Basis::Gardner => 8,
                Basis::Weierstrass(weierstrass) => weierstrass.waves.len(),
            }
    }
}

/// The octaves of `noise`, whose cells are `cell` wavelengths wide.
fn layers(noise: &Noise, key: u32, cell: f64, [cos, sin]: [f64; 2]) -> Vec<Layer> {
    let amplitude = |k: u32| libm::pow(noise.lacunarity, f64::from(k) * (noise.dimension - 3.0));
    let total = (0..noise.octaves).map(|k| amplitude(k).powi(2)).sum::<f64>().sqrt();
    let [x, y, z] = noise.period;
    let length = if cos.abs() > sin.abs() { [x, y, z] } else { [y, x, z] };
    let layer = |k: u32| {
        let frequency = libm::pow(noise.lacunarity, f64::from(k)) / noise.wavelength;
        let mut scale = [1.0 / noise.stretch, 1.0, f64::from(!noise.flat)].map(|s| s * frequency / cell);
        let mut period = [0.0; 3];
        for axis in 0..3 {
            // A tile holds a whole number of cells, and enough that no kernel overlaps its own copy.
            if length[axis] > 0.0 && scale[axis] > 0.0 {
                period[axis] = (length[axis] * scale[axis]).round().max(2.0);
                scale[axis] = period[axis] / length[axis];
            }
        }
        let frequency = frequency / noise.stretch.min(1.0);
        Layer { key: hash::chain(key, k), amplitude: amplitude(k) / total, frequency, scale, period }
    };
    (0..noise.octaves).map(layer).collect()
}

/// Adds one octave's `term`, whose gradient is in cells, to `out`.
#[inline(always)]
fn add<const N: usize, const GRADIENT: bool>(
    octave: &NoiseOctave,
    footprints: &[f32; N],
    term: &Sums<N>,
    out: &mut Sums<N>,
) {
    let octave = *octave;
    for (i, footprint) in footprints.iter().enumerate() {
        let weight = octave.weight(*footprint);
        out[VALUE][i] += weight * term[VALUE][i];
        for axis in 0..if GRADIENT { 3 } else { 0 } {
            out[axis][i] += weight * octave.scale[axis] * term[axis][i];
        }
    }
}

/// Turns the first two of `rows` about z.
#[inline(always)]
fn rotate<const N: usize>(rows: &mut [[f32; N]], cos: f32, sin: f32) {
    if let [xs, ys, ..] = rows {
        for (x, y) in xs.iter_mut().zip(ys) {
            (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
        }
    }
}

/// Passes the values through a histogram's map.
fn reshape<const N: usize>(table: &Table, [xs, ys, zs, values]: &mut Sums<N>) {
    for (i, value) in values.iter_mut().enumerate() {
        let [mapped, slope] = table.at(*value * (0.5 / REACH) + 0.5);
        let slope = slope * (0.5 / REACH);
        (xs[i], ys[i], zs[i], *value) = (xs[i] * slope, ys[i] * slope, zs[i] * slope, mapped);
    }
}
