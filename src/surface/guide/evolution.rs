//! Land whose rivers are in balance with its uplift (Cordonnier and others 2016), from coarse to fine.
//!
//! In that balance a river's slope is the uplift over a power of the area that it drains, so heights follow by walking
//! up from the sea. The uplift is adjusted, round by round, until the land's large forms are the sketch's.

use crate::Result;
use crate::context::Stage;
use crate::geo::blur::blurred;
use crate::hash;
use crate::surface::lattice::Shape;
use crate::surface::lattice::drainage::{Drainage, each_neighbour};
use crate::tuning::guide::*;

/// The cells of the first level, in those of the last. The land reaches this many past the sketch, so that its edge is like the rest.
const COARSEST: usize = 8;
const MARGIN: usize = 24;

pub(super) struct Land {
    pub size: [usize; 2],
    /// The distance between nodes, in the unit of heights.
    pub cell: f32,
    /// The size of the least forms that the sketch sets, in cells.
    pub scale: f64,
}

#[derive(Clone)]
struct Field {
    size: [usize; 2],
    values: Vec<f32>,
}

impl Field {
    fn new(size: [usize; 2], value: impl Fn(usize, [f32; 2]) -> f32) -> Self {
        Self {
            size,
            values: (0..size[0] * size[1])
                .map(|k| value(k, [(k % size[0]) as f32, (k / size[0]) as f32]))
                .collect(),
        }
    }

    /// The bilinear value at a column and row. The edge carries on outwards.
    fn at(&self, place: [f32; 2]) -> f32 {
        let [x, y] = [0, 1].map(|k| place[k].clamp(0.0, (self.size[k] - 1) as f32));
        let value = |i: usize, j: usize| {
            self.values[j.min(self.size[1] - 1) * self.size[0] + i.min(self.size[0] - 1)]
        };
        let row =
            |j: usize| value(x as usize, j) + (value(x as usize + 1, j) - value(x as usize, j)) * x.fract();
        row(y as usize) + (row(y as usize + 1) - row(y as usize)) * y.fract()
    }

    fn blurred(&self, width: f64) -> Vec<f32> {
        blurred(self.size, [1.0; 2], self.values.clone(), width)
    }

    /// A sum of smooth noises, each of a width and a root mean square.
    fn noise(size: [usize; 2], key: u32, parts: &[(f64, f32)]) -> Vec<f32> {
        let mut sum = vec![0.0; size[0] * size[1]];
        for (part, &(width, strength)) in (0..).zip(parts) {
            let white = |k: usize, _| hash::chain(hash::chain(key, part), k as u32) as i32 as f32 / 2e9;
            // A running mean starts from its first value, so the edge's is left out.
            let inner = |k: usize, [x, y]: [f32; 2]| {
                white(k, [x, y])
                    * f32::from(x * y > 0.0 && x + 1.0 < size[0] as f32 && y + 1.0 < size[1] as f32)
            };
            let smooth = Self::new(size, inner).blurred(width);
            let spread = (smooth.iter().map(|v| f64::from(v * v)).sum::<f64>() / sum.len() as f64)
                .sqrt()
                .max(1e-20) as f32;
            sum.iter_mut().zip(smooth).for_each(|(sum, value)| *sum += strength * value / spread);
        }
        sum
    }

    /// On `size` nodes, of which `place` tells where they lie on this, once noise of these `parts` has moved them.
    fn warped(&self, size: [usize; 2], key: u32, parts: &[(f64, f32)], place: impl Fn(f32) -> f32) -> Self {
        let [across, down] = [0, 1].map(|axis| Self::noise(size, hash::chain(key, axis), parts));
        Self::new(size, |k, [x, y]| self.at([place(x + across[k]), place(y + down[k])]))
    }
}

impl Land {
    /// Heights whose large forms are those of `sketch`. What lies under 0, or at the sketch's lowest level, is sea and stays.
    pub fn evolve(&self, stage: &Stage, sketch: &[f32], key: u32) -> Result<Vec<f32>> {
        let [low, high] =
            sketch.iter().fold([f32::MAX, f32::MIN], |[low, high], z| [low.min(*z), high.max(*z)]);
        let sea = if low < 0.0 && high > 0.0 { 0.0 } else { low };
        let (size, shore) =
            (self.size.map(|n| (n - 1 + 2 * MARGIN).next_multiple_of(COARSEST) + 1), SHORE * (high - sea));
        if shore <= 0.0 {
            return Ok(sketch.to_vec());
        }
        let ragged = [3.0, 6.0, 12.0, 24.0]
            .map(|share| (self.scale / share, RAGGEDNESS * (self.scale / share) as f32));
        let drawn = Field { size: self.size, values: sketch.to_vec() }
            .warped(size, key, &ragged, |at| at - MARGIN as f32);
        let wanted = Field::new(size, |k, _| (drawn.values[k] - sea - shore).max(0.0));

        let mut state: Option<[Field; 2]> = None;
        for stride in
            std::iter::successors(Some(COARSEST), |stride| Some(stride / 2).filter(|half| *half > 0))
        {
            let (size, key) = (size.map(|n| (n - 1) / stride + 1), hash::chain(key, stride as u32));
            let wanted = Field::new(size, |_, at| wanted.at(at.map(|n| n * stride as f32)));
            let mut fields = match state {
                Some(coarse) => coarse.map(|field| field.warped(size, key, &SWAY, |at| at / 2.0)),
                None => {
                    [wanted.clone(), Field::new(size, |k, _| (wanted.values[k] + shore) / (8.0 * self.cell))]
                }
            };
            self.balance(&mut fields, &wanted, stride, shore, key);
            state = Some(fields);
            stage.progress(1.0 / (stride * stride) as f32)?;
        }

        let mut z = state.map_or_else(|| wanted.clone(), |[z, _]| z);
        let (soft, aim) = (z.blurred(1.0), wanted.blurred(self.scale / 4.0));
        // The land comes down to the sea where the sketch does, and not at the last node before it.
        for ((z, soft), wanted) in z.values.iter_mut().zip(soft).zip(&wanted.values) {
            *z = (0.35 * *z + 0.65 * soft) * (wanted / (2.0 * shore)).min(1.0);
        }
        for _ in 0..2 {
            let own = z.blurred(self.scale / 4.0);
            z.values
                .iter_mut()
                .zip(aim.iter().zip(own))
                .for_each(|(z, (aim, own))| *z *= (aim + shore) / (own + shore));
        }
        let within =
            |field: &Field| Field::new(self.size, |_, at| field.at(at.map(|n| n + MARGIN as f32))).values;
        let (z, drawn) = (within(&z), within(&drawn));
        let gain = (high - sea) / z.iter().fold(shore, |top, z| top.max(*z));
        Ok(z.iter()
            .zip(drawn)
            .map(|(z, drawn)| if *z > 0.0 { sea + z * gain } else { drawn.min(sea) })
            .collect())
    }

    /// Brings the heights and the uplift of one level, whose cells are `stride` of the last one's, towards their balance.
    fn balance(&self, [z, uplift]: &mut [Field; 2], wanted: &Field, stride: usize, shore: f32, key: u32) {
        let (shape, width) = (Shape(z.size), self.scale / stride as f64 / 4.0);
        let (aim, hardness) =
            (wanted.blurred(width), Field::noise(z.size, !key, &[(3.0 / stride as f64, 0.25), (0.1, 0.05)]));
        // Water leaves at the sea, and at the floor of any basin that was drawn.
        let is_outlet = |k: usize| {
            let mut lowest = true;
            each_neighbour(shape, k, |_, next| lowest &= aim[next] > aim[k]);
            lowest || wanted.values[k] == 0.0
        };
        let outlets = Vec::from_iter((0..aim.len()).map(is_outlet));
        for (k, height) in z.values.iter_mut().enumerate() {
            let is_sea = wanted.values[k] == 0.0;
            *height = if is_sea { 0.0 } else { *height * (1.0 + 0.15 * hardness[k]) + 1e-3 * shore };
        }
        for _ in 0..ROUNDS {
            let mut drainage = Drainage::with_outlets(shape, &z.values, &outlets);
            let ([steps, areas], mut steady) =
                (drainage.meander(&z.values, [stride as f64; 2], key), wanted.clone());
            for (node, receiver) in drainage.links() {
                let rise = uplift.values[node] * libm::expf(hardness[node]);
                let slope = rise * libm::powf(areas[node] * (stride * stride) as f32 + 3.0, -CONCAVITY);
                steady.values[node] = steady.values[receiver]
                    + self.cell * steps[node] * slope / (1.0 + (slope / STEEPEST).powi(2)).sqrt();
            }
            for (k, own) in steady.blurred(width).into_iter().enumerate() {
                let shortfall = ((aim[k] + shore / 2.0) / (own + shore / 2.0)).clamp(0.5, 2.0);
                uplift.values[k] = (uplift.values[k] * libm::powf(shortfall, 0.6))
                    .clamp(shore / self.cell / 15.0, 12.0f32.max(shore / self.cell));
                z.values[k] = z.values[k].midpoint(steady.values[k]);
            }
        }
    }
}
