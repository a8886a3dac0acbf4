//! The passes of erosion. Twin: `shaders/erosion.wgsl`.

use super::fields::{Cpu, Field};
use crate::simd::*;
use crate::surface::kernels::erosion::{Erosion, Incision, Pass, Routing, TRICKLE, nearness};
use crate::surface::kernels::layout::Colour;
use crate::surface::lattice::Shape;
use crate::tuning::erosion::{AMPLIFICATION, DEEPEST_CUT, SILT};

/// A node, then its neighbours in opposite pairs: along x, along y, and the two diagonals.
type Around<S> = [Floats<S>; 9];
const STEPS: [(isize, isize); 9] =
    [(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1), (1, -1), (-1, 1)];

/// What the CPU does a row at a time. The GPU finds the weights of the ways down afresh in each step, and here they
/// are kept.
#[derive(Clone, Copy)]
pub(super) enum Kernel {
    Pass(Pass),
    /// From the surface that water runs over, to the weights of the four ways [`FORWARD`].
    Weigh(Incision),
    /// From the area and those ways, to the sum of each node's ways down, and its area over that: its share.
    Share,
    /// From the shares, sums, heights, Laplacian and ways, to the next shares, area and heights.
    Step(Incision),
}

/// The nodes of one colour in one row of a window of `shape`.
#[derive(Clone, Copy)]
pub(super) struct Line {
    shape: Shape,
    j: usize,
    colour: Colour,
    vectors: usize,
    reach: isize,
}

/// Where a field holds a line and its neighbours.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub field: &'a Field,
    /// The rows above it, of it and below it.
    pub rows: [isize; 3],
    /// The place of its first node.
    pub left: isize,
}

/// A field's values at each of the [`STEPS`] from a line.
struct Near<'a>([&'a [Lanes]; 9]);

impl Line {
    pub fn new(shape: Shape, j: usize, colour: Colour, reach: usize) -> Self {
        Self { shape, j, colour, vectors: shape.half().div_ceil(LANES), reach: reach as isize }
    }

    #[inline(always)]
    fn near<'a>(self, input: &Source<'a>) -> Near<'a> {
        let mut rows = [&[][..]; 9];
        for (row, (di, dj)) in rows.iter_mut().zip(STEPS) {
            let plane = &input.field.planes[(self.colour as isize + (di + dj) * self.reach) as usize & 1];
            let first = (self.colour.first(self.j) as isize + di * self.reach) >> 1;
            *row =
                &plane.from(input.left + first, input.rows[(dj + 1) as usize]).as_chunks().0[..self.vectors];
        }
        Near(rows)
    }

    #[inline(always)]
    fn own<'a>(self, input: &Source<'a>) -> &'a [f32] {
        input.field.planes[self.colour as usize].from(input.left, input.rows[1])
    }
}

impl Near<'_> {
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, n: usize, v: usize) -> Floats<S> {
        Floats::load_array(simd, self.0[n][v])
    }

    #[inline(always)]
    fn around<S: Simd>(&self, simd: S, v: usize) -> Around<S> {
        let mut all = [Floats::splat(simd, 0.0); 9];
        for (n, value) in all.iter_mut().enumerate() {
            *value = self.at(simd, n, v);
        }
        all
    }
}

/// Has `work` fill `line` of some `outs`. At a node that lacks a neighbour, each of those is then an input times a factor,
/// as `at_edge` says.
#[inline(always)]
fn fill<const M: usize>(
    line: Line,
    mut outs: [&mut [f32]; M],
    at_edge: [(&Source, f32); M],
    work: impl FnOnce([&mut [Lanes]; M]),
) {
    let Line { shape: Shape([width, height]), j, colour, vectors, reach } = line;
    let (edge, places) = (reach as usize, |column: usize| (column + 1 - colour.first(j)) / 2);
    let is_inner = j >= edge && j + edge < height;
    if is_inner {
        work(outs.each_mut().map(|nodes| &mut nodes.as_chunks_mut().0[..vectors]));
    }
    let [start, end] =
        if is_inner { [edge.min(width), width.saturating_sub(edge)].map(places) } else { [0; 2] };
    for (nodes, (input, factor)) in outs.into_iter().zip(at_edge) {
        let own = line.own(input);
        (0..start).for_each(|k| nodes[k] = factor * own[k]);
        (end..places(width)).for_each(|k| nodes[k] = factor * own[k]);
        nodes[places(width)..vectors * LANES].fill(0.0);
    }
}

#[inline(always)]
fn weight<S: Simd>(fall: Floats<S>) -> Floats<S> {
    // Smaller falls would give subnormal numbers, which are slow, and larger ones could overflow.
    let fall = only(fall.simd_gt(1e-4), fall.min(1e6));
    (fall * fall) * (fall * fall)
}

/// The nine-point Laplacian, whose error is the same in all directions.
#[inline(always)]
fn laplacian<S: Simd>(z: &Around<S>, near: [f32; 3]) -> Floats<S> {
    let [x, y, across] = [near[0] * near[0], near[1] * near[1], near[0].min(near[1]).powi(2) / 6.0];
    bend(z, 1) * (x - 2.0 * across) + bend(z, 3) * (y - 2.0 * across) + (bend(z, 5) + bend(z, 7)) * across
}

#[inline(always)]
fn bend<S: Simd>(z: &Around<S>, n: usize) -> Floats<S> {
    (z[n] - z[0]) + (z[n + 1] - z[0])
}

/// The lowest neighbour along x, along y and across.
#[inline(always)]
fn lowest<S: Simd>(z: &Around<S>) -> [Floats<S>; 3] {
    [z[1].min(z[2]), z[3].min(z[4]), z[5].min(z[6]).min(z[7].min(z[8]))]
}

/// The height to which a pit silts up, or `otherwise` where there is none.
#[inline(always)]
fn silted<S: Simd>(z: &Around<S>, otherwise: Floats<S>) -> Floats<S> {
    let [x, y, across] = lowest(z);
    let rim = x.min(y).min(across);
    let pits = rim.simd_ge(z[0]);
    if !pits.any_true() {
        return otherwise;
    }
    let straight = ((z[1] - rim) + (z[2] - rim)) + ((z[3] - rim) + (z[4] - rim));
    let diagonal = ((z[5] - rim) + (z[6] - rim)) + ((z[7] - rim) + (z[8] - rim));
    pits.select(rim + (straight + diagonal) * (SILT / 8.0), otherwise)
}

/// The parabola through three heights, a step of at most 1 from the middle one.
#[inline(always)]
fn along<S: Simd>(step: Floats<S>, back: Floats<S>, on: Floats<S>, centre: Floats<S>) -> Floats<S> {
    let t = step.max(-1.0).min(1.0);
    centre + t * ((on - back) + t * ((back - centre) + (on - centre))) * 0.5
}

/// The neighbours that each node keeps the weight of its way to. Those of the other four, which lie opposite, keep theirs.
const FORWARD: [usize; 4] = [2, 4, 6, 8];

/// Writes the weight of the way to each of those: positive if it leads down, and negative if up.
#[inline(always)]
fn weigh<S: Simd>(
    simd: S,
    line: Line,
    ways: &mut [&mut [f32]],
    route: &Source,
    near: [f32; 3],
    per_unit: f32,
) {
    let heights = line.near(route);
    for (k, nodes) in ways.iter_mut().enumerate() {
        let pairs = heights.0[0].iter().zip(heights.0[FORWARD[k]]);
        let near = near[k.min(2)];
        for (node, (own, next)) in nodes.as_chunks_mut().0.iter_mut().zip(pairs) {
            let fall = (Floats::load_array(simd, *own) - Floats::load_array(simd, *next)) * near * per_unit;
            *node = weight(fall.abs()).copysign(fall).to_array();
        }
        nodes[line.shape.count(line.colour, line.j)..].fill(0.0);
    }
}

/// The sum of the weights of the ways down along one of the four lines through a node.
#[inline(always)]
fn outflow<S: Simd>(simd: S, ways: &Near, k: usize, v: usize) -> Floats<S> {
    ways.at(simd, 0, v).max(0.0) - ways.at(simd, FORWARD[k] - 1, v).min(0.0)
}

/// The area that comes along that line.
#[inline(always)]
fn inflow<S: Simd>(simd: S, ways: &Near, shares: &Near, k: usize, v: usize) -> Floats<S> {
    let (back, on) = (FORWARD[k] - 1, FORWARD[k]);
    shares.at(simd, back, v) * ways.at(simd, back, v).max(0.0)
        - shares.at(simd, on, v) * ways.at(simd, 0, v).min(0.0)
}

/// Writes the sum of the weights of each node's ways down, and its `area` over that.
#[inline(always)]
fn share<S: Simd>(simd: S, line: Line, [totals, shares]: [&mut [Lanes]; 2], area: &Source, ways: &[Source]) {
    let (area, ways) = (
        line.near(area),
        [line.near(&ways[0]), line.near(&ways[1]), line.near(&ways[2]), line.near(&ways[3])],
    );
    for v in 0..line.vectors {
        let straight = outflow(simd, &ways[0], 0, v) + outflow(simd, &ways[1], 1, v);
        let total = (straight + (outflow(simd, &ways[2], 2, v) + outflow(simd, &ways[3], 3, v))).max(TRICKLE);
        (totals[v], shares[v]) = (total.to_array(), (area.at(simd, 0, v).max(1.0) / total).to_array());
    }
}

/// One step of the water and the ground. In one loop each vector would wait on its own long chain, so it takes three.
#[inline(always)]
fn step<S: Simd>(
    (simd, line): (S, Line),
    [new_shares, areas, new_heights]: [&mut [Lanes]; 3],
    [shares, totals, heights, bends]: [&Source; 4],
    ways: &[Source],
    (near, Incision { rate, cap, diffusion, kept, .. }): ([f32; 3], Incision),
) {
    let (shares, ways) = (
        line.near(shares),
        [line.near(&ways[0]), line.near(&ways[1]), line.near(&ways[2]), line.near(&ways[3])],
    );
    for (v, area) in areas.iter_mut().enumerate() {
        let straight = inflow(simd, &ways[0], &shares, 0, v) + inflow(simd, &ways[1], &shares, 1, v);
        let across = inflow(simd, &ways[2], &shares, 2, v) + inflow(simd, &ways[3], &shares, 3, v);
        *area = (straight + across + 1.0).to_array();
    }
    let totals = line.near(totals);
    for v in 0..line.vectors {
        let drained = Floats::load_array(simd, areas[v]);
        let power = (drained.min(cap) / cap).sqrt() * rate;
        new_shares[v] = (drained.max(1.0) / totals.at(simd, 0, v).max(TRICKLE)).to_array();
        new_heights[v] = (power / (power + 1.0) * DEEPEST_CUT).to_array();
    }
    let (heights, bends) = (line.near(heights), line.near(bends));
    for (v, node) in new_heights.iter_mut().enumerate() {
        // Rounding keeps the order of the falls to neighbours that are as far, so the lowest decides.
        let z = &heights.around(simd, v);
        let [x, y, across] = lowest(z);
        let fall = ((z[0] - x) * near[0]).max((z[0] - y) * near[1]).max((z[0] - across) * near[2]).max(0.0);
        let spread = (laplacian(z, near) - bends.at(simd, 0, v) * kept) * diffusion;
        let height = z[0] - Floats::load_array(simd, *node) * fall + spread;
        *node = height.max(silted(z, height)).to_array();
    }
}

impl Kernel {
    pub fn reach(self) -> usize {
        if let Self::Pass(pass) = self { pass.reach() as usize } else { 1 }
    }

    /// Writes `line` of each result. `near` is the cells' [`nearness`].
    pub fn run(self, line: Line, near: [f32; 3], inputs: &[Source], outs: &mut [&mut [f32]]) {
        match (self, inputs, outs) {
            (Self::Pass(pass), _, [nodes]) => run_pass(pass, line, near, inputs, nodes),
            (Self::Weigh(incision), [route], ways) => {
                with_simd!(|simd| weigh(simd, line, ways, route, near, incision.per_unit))
            }
            (Self::Share, [area, ways @ ..], [totals, shares]) => with_simd!(|simd| fill(
                line,
                [totals, shares],
                [(area, 0.0), (area, 0.0)],
                #[inline(always)]
                |outs| share(simd, line, outs, area, ways),
            )),
            (Self::Step(incision), [shares, totals, z, bends, ways @ ..], [next_shares, area, next_z]) => {
                with_simd!(|simd| fill(
                    line,
                    [next_shares, area, next_z],
                    [(shares, 0.0), (shares, 0.0), (z, 1.0)],
                    #[inline(always)]
                    |outs| step((simd, line), outs, [shares, totals, z, bends], ways, (near, incision)),
                ))
            }
            _ => unreachable!("each kernel gets the fields that it names"),
        }
    }
}

fn run_pass(pass: Pass, line: Line, near: [f32; 3], inputs: &[Source], nodes: &mut [f32]) {
    macro_rules! each {
        (|[$($name:ident),*]| $value:expr) => {
            with_simd!(|simd| fill(line, [nodes], [(&inputs[0], pass.at_edge())], #[inline(always)] |[nodes]| {
                let mut inputs = inputs.iter();
                $(let $name = line.near(inputs.next().expect("an input for each name"));)*
                for (v, node) in nodes.iter_mut().enumerate() {
                    $(let $name = &$name.around(simd, v);)*
                    *node = $value.to_array();
                }
            }))
        };
    }
    match pass {
        Pass::Warp => each!(|[z, x, y]| along(
            y[0],
            along(x[0], z[5], z[7], z[3]),
            along(x[0], z[8], z[6], z[4]),
            along(x[0], z[1], z[2], z[0]),
        )),
        Pass::Route(Routing { wander }) => each!(|[z, noise]| {
            let [x, y] = [(z[1] - z[2]) * near[0], (z[3] - z[4]) * near[1]];
            z[0] + noise[0] * wander * (x * x + y * y).sqrt() * 0.5
        }),
        Pass::Laplacian => each!(|[z]| laplacian(z, near)),
        Pass::Spread { .. } => each!(|[z]| z[0] * 0.25
            + ((z[1] + z[2]) + (z[3] + z[4])) * 0.125
            + ((z[5] + z[6]) + (z[7] + z[8])) * 0.0625),
        Pass::Bend => each!(|[z]| laplacian(z, near).abs()),
        Pass::Amplify => each!(|[change, wanted, bend, own]| {
            let gain = (wanted[0] - bend[0]) / (own[0] + TRICKLE) + 1.0;
            let least = (wanted[0] / (bend[0] + TRICKLE)).min(1.0) * AMPLIFICATION[0];
            change[0] * gain.max(least).min(AMPLIFICATION[1])
        }),
        Pass::Sum => each!(|[a, b]| a[0] + b[0]),
        Pass::Difference => each!(|[a, b]| a[0] - b[0]),
        Pass::Product => each!(|[a, b]| a[0] * b[0]),
        Pass::Mean(weighing) => each!(|[sum, weights]| sum[0] / weights[0].abs().max(weighing.least)),
        Pass::Fill => each!(|[z, springs]| springs[0].simd_lt(0.0).select(z[0], silted(z, z[0]))),
    }
}

impl Erosion for Cpu {
    fn erode(&self, out: &mut Field, pass: Pass, cell: [f64; 2], inputs: &[&Field]) {
        let (shape, near, reach) = (out.shape, nearness(cell), pass.reach() as isize);
        out.each_row(&|j, colour, nodes| {
            let rows = [j as isize - reach, j as isize, j as isize + reach];
            let sources: [Source; 4] =
                std::array::from_fn(|k| Source { field: inputs[k.min(inputs.len() - 1)], rows, left: 0 });
            run_pass(pass, Line::new(shape, j, colour, reach as usize), near, &sources, nodes);
        });
    }
}
