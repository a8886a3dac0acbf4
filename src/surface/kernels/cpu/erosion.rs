//! The passes of erosion. Twin: `shaders/erosion.wgsl`.

use super::fields::{Cpu, Field};
use crate::surface::kernels::erosion::{Erosion, Incision, Pass, Routing, Runoff, TRICKLE, nearness};
use crate::surface::kernels::layout::Colour;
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
fn eight(value: impl Fn(usize) -> f32, join: impl Fn(f32, f32) -> f32) -> f32 {
    let straight = join(join(value(1), value(2)), join(value(3), value(4)));
    join(straight, join(join(value(5), value(6)), join(value(7), value(8))))
}

#[inline(always)]
fn sum(value: impl Fn(usize) -> f32) -> f32 {
    eight(value, |a, b| a + b)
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
    let rim = eight(|n| z[n], min);
    if rim >= z[0] { rim + SILT / 8.0 * sum(|n| z[n] - rim) } else { otherwise }
}

/// out = `value(the inputs round each node)`.
#[inline(always)]
fn each<const N: usize>(
    out: &mut Field,
    pass: Pass,
    inputs: &[&Field],
    value: impl Fn(&[Around; N]) -> f32 + Sync,
) {
    let ([width, height], reach, edge, at_edge) =
        (out.shape.0, pass.reach() as isize, pass.reach() as usize, pass.at_edge());
    for colour in Colour::BOTH {
        out.split(colour).0.each_row(
            0,
            #[inline(always)]
            |j, nodes, _| {
                let (count, first) = (nodes.len(), colour.first(j));
                let own = &inputs[0].row(colour, j)[..count];
                if j < edge || j + edge >= height {
                    return nodes.iter_mut().zip(own).for_each(|(node, own)| *node = at_edge * own);
                }
                let mut rows = [[own; 9]; N];
                for (rows, input) in rows.iter_mut().zip(inputs) {
                    for (row, (di, dj)) in rows.iter_mut().zip(STEPS) {
                        let plane = &input.planes[(colour as isize + (di + dj) * reach) as usize & 1];
                        *row =
                            &plane.from((first as isize + di * reach) >> 1, j as isize + dj * reach)[..count];
                    }
                }
                // Whole batches go through arrays, which need no bounds checks. The last one overlaps.
                const BATCH: usize = 32;
                if count >= BATCH {
                    for start in (0..count).step_by(BATCH).map(|start| start.min(count - BATCH)) {
                        let mut parts = [[&[0.0; BATCH]; 9]; N];
                        for (part, row) in parts.as_flattened_mut().iter_mut().zip(rows.as_flattened()) {
                            *part = row[start..].first_chunk().unwrap_or(part);
                        }
                        let mut batch = [0.0; BATCH];
                        for (k, node) in batch.iter_mut().enumerate() {
                            *node = value(&gather(
                                #[inline(always)]
                                |input, n| parts[input][n][k],
                            ));
                        }
                        nodes[start..start + BATCH].copy_from_slice(&batch);
                    }
                } else {
                    (0..count).for_each(|k| nodes[k] = value(&gather(|input, n| rows[input][n][k])));
                }
                for i in
                    (0..edge.min(width)).chain(width.saturating_sub(edge)..width).filter(|i| i & 1 == first)
                {
                    nodes[i / 2] = at_edge * own[i / 2];
                }
            },
        );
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
        let near = nearness(cell);
        macro_rules! each {
        (|[$($name:ident),*]| $value:expr) => {
            each(out, pass, inputs, #[inline(always)] move |[$($name),*]| $value)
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
            Pass::Collect(Runoff { per_unit }) => each!(|[share, z]| 1.0
                + sum(
                    #[inline(always)]
                    |n| share[n] * weight(-per_unit * fall(z, near, n))
                )),
            Pass::Incise(Incision { rate, cap, diffusion, kept }) => each!(|[z, area, start]| {
                let power = rate * (min(area[0], cap) / cap).sqrt();
                let cut = power / (1.0 + power)
                    * DEEPEST_CUT
                    * max(
                        eight(
                            #[inline(always)]
                            |n| fall(z, near, n),
                            max,
                        ),
                        0.0,
                    );
                let height = z[0] - cut + diffusion * (laplacian(z, near) - kept * laplacian(start, near));
                max(height, silted(z, height))
            }),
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
            Pass::Product => each!(|[a, b]| a[0] * b[0]),
            Pass::Mean(weighing) => each!(|[sum, weights]| sum[0] / max(weights[0].abs(), weighing.least)),
            Pass::Fill => each!(|[z, springs]| if springs[0] < 0.0 { z[0] } else { silted(z, z[0]) }),
        }
    }
}
