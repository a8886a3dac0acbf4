//! The passes of erosion. Twin: `shaders/erosion.wgsl`.

use super::fields::{Cpu, Field};
use super::pieces;
use crate::Result;
use crate::simd::vectorised;
use crate::surface::kernels::erosion::{Erosion, Incision, Pass, Routing, Runoff, TRICKLE, Work, nearness};
use crate::tuning::erosion::{AMPLIFICATION, DEEPEST_CUT, SILT};

/// A node, then its neighbours in opposite pairs: along x, along y, and the two diagonals.
type Around = [f32; 9];
const STEPS: [(isize, isize); 9] =
    [(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1), (1, -1), (-1, 1)];

/// As `f32::max`, without the care for NaN that keeps it from being one instruction.
#[inline(always)]
fn max(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn min(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn sum(value: impl Fn(usize) -> f32) -> f32 {
    ((value(1) + value(2)) + (value(3) + value(4))) + ((value(5) + value(6)) + (value(7) + value(8)))
}

/// The slope down to neighbour `n`.
#[inline(always)]
fn fall(z: &Around, near: [f32; 3], n: usize) -> f32 {
    (z[0] - z[n]) * near[((n - 1) / 2).min(2)]
}

#[inline(always)]
fn weight(fall: f32) -> f32 {
    // Smaller falls would give subnormal numbers, which are slow, and larger ones could overflow.
    let fall = if fall > 1e-4 { min(fall, 1e6) } else { 0.0 };
    (fall * fall) * (fall * fall)
}

/// The nine-point Laplacian, whose error is the same in all directions.
#[inline(always)]
fn laplacian(z: &Around, near: [f32; 3]) -> f32 {
    let bend = |n: usize| (z[n] - z[0]) + (z[n + 1] - z[0]);
    let [x, y, across] = [near[0] * near[0], near[1] * near[1], min(near[0], near[1]).powi(2) / 6.0];
    (x - 2.0 * across) * bend(1) + (y - 2.0 * across) * bend(3) + across * (bend(5) + bend(7))
}

/// The height to which a pit silts up, or the node's own if it is none.
#[inline(always)]
fn silted(z: &Around, otherwise: f32) -> f32 {
    let rim = min(min(min(z[1], z[2]), min(z[3], z[4])), min(min(z[5], z[6]), min(z[7], z[8])));
    if rim >= z[0] { rim + SILT / 8.0 * sum(|n| z[n] - rim) } else { otherwise }
}

/// outs = `value(the inputs round each node)`, which lie `reach` apart. At a node that lacks a neighbour, each output is
/// one of the inputs times a factor, as `at_edge` says.
#[inline(always)]
fn each<const N: usize, const M: usize>(
    mut outs: [&mut Field; M],
    (reach, at_edge): (i32, [(usize, f32); M]),
    inputs: &[&Field],
    value: impl Fn(&[Around; N]) -> [f32; M] + Sync,
) {
    let (shape, reach, edge) = (outs[0].shape, reach as isize, reach as usize);
    let [width, height] = shape.0;
    Field::each_row(&mut outs, &|j, colour, nodes| {
        let (count, first) = (shape.count(colour, j), colour.first(j));
        let is_inner = j >= edge && j + edge < height;
        if is_inner {
            let mut rows = [[&[][..]; 9]; N];
            for (rows, input) in rows.iter_mut().zip(inputs) {
                for (row, (di, dj)) in rows.iter_mut().zip(STEPS) {
                    let plane = &input.planes[(colour as isize + (di + dj) * reach) as usize & 1];
                    *row = plane.from((first as isize + di * reach) >> 1, j as isize + dj * reach);
                }
            }
            vectorised(
                #[inline(always)]
                || along(rows, count, nodes, &value),
            );
        }
        let inner = if is_inner { edge.min(width)..width.saturating_sub(edge) } else { 0..0 };
        for (nodes, (input, factor)) in nodes.iter_mut().zip(at_edge) {
            let own = inputs[input].row(colour, j);
            for i in (0..inner.start).chain(inner.end..width).filter(|i| i & 1 == first) {
                nodes[i / 2] = factor * own[i / 2];
            }
        }
    });
}

/// The first `count` of `nodes`, from the `rows` that hold their neighbours. Those have room for a whole batch.
#[inline(always)]
fn along<const N: usize, const M: usize>(
    rows: [[&[f32]; 9]; N],
    count: usize,
    nodes: &mut [&mut [f32]],
    value: &impl Fn(&[Around; N]) -> [f32; M],
) {
    // Batches go through arrays, which need no bounds checks.
    const BATCH: usize = 64;
    for start in (0..count).step_by(BATCH) {
        let mut parts = [[&[0.0; BATCH]; 9]; N];
        for (part, row) in parts.as_flattened_mut().iter_mut().zip(rows.as_flattened()) {
            *part = row[start..].first_chunk().expect("a plane has room after its border");
        }
        let mut batch = [[0.0; BATCH]; M];
        for k in 0..BATCH {
            let values = value(&gather(
                #[inline(always)]
                |input, n| parts[input][n][k],
            ));
            batch.iter_mut().zip(values).for_each(|(batch, value)| batch[k] = value);
        }
        for (nodes, batch) in nodes.iter_mut().zip(&batch) {
            match nodes[start..count].first_chunk_mut() {
                Some(whole) => *whole = *batch,
                None => nodes[start..count].copy_from_slice(&batch[..count - start]),
            }
        }
    }
}

#[inline(always)]
fn gather<const N: usize>(value: impl Fn(usize, usize) -> f32) -> [Around; N] {
    let mut all = [[0.0; 9]; N];
    for (input, around) in all.iter_mut().enumerate() {
        let at = |n| value(input, n);
        *around = [at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7), at(8)];
    }
    all
}

impl Erosion for Cpu {
    fn erode(&self, out: &mut Field, pass: Pass, cell: [f64; 2], inputs: &[&Field]) {
        let (near, edges) = (nearness(cell), (pass.reach(), [(0, pass.at_edge())]));
        macro_rules! each {
        (|[$($name:ident),*]| $value:expr) => {
            each([out], edges, inputs, #[inline(always)] move |[$($name),*]| [$value])
        };
    }
        match pass {
            Pass::Warp => each!(|[z, x, y]| {
                let along = |t: f32, back: f32, on: f32, centre: f32| {
                    let t = min(max(t, -1.0), 1.0);
                    centre + t * ((on - back) + t * ((back - centre) + (on - centre))) / 2.0
                };
                along(
                    y[0],
                    along(x[0], z[5], z[7], z[3]),
                    along(x[0], z[8], z[6], z[4]),
                    along(x[0], z[1], z[2], z[0]),
                )
            }),
            Pass::Route(Routing { wander }) => each!(|[z, noise]| {
                let [x, y] = [(z[1] - z[2]) * near[0], (z[3] - z[4]) * near[1]];
                z[0] + wander * noise[0] * (x * x + y * y).sqrt() / 2.0
            }),
            Pass::Share(Runoff { per_unit }) => each!(|[area, z]| max(area[0], 1.0)
                / max(
                    sum(
                        #[inline(always)]
                        |n| weight(per_unit * fall(z, near, n))
                    ),
                    TRICKLE
                )),
            Pass::Laplacian => each!(|[z]| laplacian(z, near)),
            Pass::Spread { .. } => each!(|[z]| z[0] / 4.0
                + ((z[1] + z[2]) + (z[3] + z[4])) / 8.0
                + ((z[5] + z[6]) + (z[7] + z[8])) / 16.0),
            Pass::Bend => each!(|[z]| laplacian(z, near).abs()),
            Pass::Amplify => each!(|[change, wanted, bend, own]| {
                let gain = 1.0 + (wanted[0] - bend[0]) / (own[0] + TRICKLE);
                change[0]
                    * min(
                        max(gain, AMPLIFICATION[0] * min(wanted[0] / (bend[0] + TRICKLE), 1.0)),
                        AMPLIFICATION[1],
                    )
            }),
            Pass::Difference => each!(|[a, b]| a[0] - b[0]),
            Pass::Product => each!(|[a, b]| a[0] * b[0]),
            Pass::Mean(weighing) => each!(|[sum, weights]| sum[0] / max(weights[0].abs(), weighing.least)),
            Pass::Fill => each!(|[z, springs]| if springs[0] < 0.0 { z[0] } else { silted(z, z[0]) }),
        }
    }

    fn in_pieces(
        &self,
        outs: &mut [&mut Field],
        reach: i32,
        inputs: &[&Field],
        work: &Work<Field>,
    ) -> Result<()> {
        pieces::run(outs, reach, inputs, work)
    }

    fn incise(&self, out: [&mut Field; 3], step: (Runoff, Incision), cell: [f64; 2], inputs: [&Field; 4]) {
        let (near, (Runoff { per_unit }, Incision { rate, cap, diffusion, kept })) = (nearness(cell), step);
        each(
            out,
            (1, [(0, 0.0), (0, 0.0), (2, 1.0)]),
            &inputs,
            #[inline(always)]
            move |[share, route, z, bend]| {
                // Water runs one way or the other between two nodes, so one weight serves both.
                let (mut inward, mut outward) = ([0.0; 9], [0.0; 9]);
                for n in 1..9 {
                    let fall = per_unit * fall(route, near, n);
                    let weight = weight(fall.abs());
                    outward[n] = if fall > 0.0 { weight } else { 0.0 };
                    inward[n] = share[n] * (weight - outward[n]);
                }
                let area = 1.0 + sum(|n| inward[n]);
                let power = rate * (min(area, cap) / cap).sqrt();
                // Rounding keeps the order of two falls to neighbours that are as far, so the lower one decides.
                let lowest = [min(z[1], z[2]), min(z[3], z[4]), min(min(z[5], z[6]), min(z[7], z[8]))];
                let [x, y, across] = [0, 1, 2].map(|k| (z[0] - lowest[k]) * near[k]);
                let cut = power / (1.0 + power) * DEEPEST_CUT * max(max(max(x, y), across), 0.0);
                let height = z[0] - cut + diffusion * (laplacian(z, near) - kept * bend[0]);
                [max(area, 1.0) / max(sum(|n| outward[n]), TRICKLE), area, max(height, silted(z, height))]
            },
        );
    }
}
