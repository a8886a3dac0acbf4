//! Launches `shaders/network.wgsl`, on tiles whose activations each fit a binding.

use super::field::Field;
use super::launch::{Launch, OnGpu, shader};
use crate::Result;
use crate::gpu::{Buffer, Shader, wgsl_struct};
use crate::surface::kernels::fields::Fields;
use crate::surface::kernels::network::*;
use crate::surface::lattice::{Level, Transfer};
use bytemuck::{Zeroable, bytes_of};

/// The longest side of a tile with its halo, whose two arrays of activations then take 130 MB.
const WIDEST: usize = 720;
/// The side of a workgroup's square of nodes.
const SQUARE: usize = 16;

wgsl_struct! {
    /// A rectangle of coarse nodes, in plain rows.
    struct Tile {
        size: [i32; 2],
        /// Its first node: in the coarse fields, and on the whole level.
        corner: [i32; 2],
        first: [i32; 2],
        /// The first of its nodes that are kept, and the one past the last.
        kept_from: [i32; 2],
        kept_to: [i32; 2],
        /// Fine node i lies at its node i / step + shift.
        step: [i32; 2],
        shift: [i32; 2],
    }
}

wgsl_struct! {
    /// One dispatch of a layer.
    struct Sweep {
        /// The first row.
        top: i32,
        /// Where the layer's numbers start, and its inputs, both in fours.
        start: u32,
        quads: u32,
        dilation: i32,
        /// 1 if the input goes through hardswish, and if the sums are added to the output; else 0.
        activated: u32,
        adds: u32,
    }
}

pub(super) const NETWORK: Shader = shader!(
    "network",
    [View, Tile, Sweep],
    format_args!(
        "const LEAST_BEND = {LEAST_BEND:?}; const OUTPUT = {OUTPUT:?}; const NOISE_STEP = {NOISE_STEP:?};
         const CEILING = {CEILING:?}; const SQUARE = {SQUARE};
         const TENT_REACH = {}; const TENT_STEP = {:?};",
        TENT.len() / 2,
        TENT[0]
    ),
    crate::hash::WGSL
);

impl OnGpu<'_> {
    /// Runs `entry` on the squares of a tile, at `cost` for each node.
    fn each_square(
        &self,
        entry: &str,
        (view, tile, sweep): (&View, &Tile, Sweep),
        buffers: &[(&str, &Buffer)],
        cost: f64,
    ) {
        let Some(kernel) = self.gpu.kernel_or_fault(&NETWORK, entry) else { return };
        let [across, down] = tile.size.map(|side| (side as usize).div_ceil(SQUARE));
        let row_cost = cost * (across * SQUARE * SQUARE) as f64;
        let most = self.gpu.items_per_dispatch(row_cost).min(self.gpu.max_groups() as usize);
        for top in (0..down).step_by(most) {
            let (sweep, rows) = (Sweep { top: (top * SQUARE) as i32, ..sweep }, most.min(down - top));
            let parameters =
                [("view", bytes_of(view)), ("tile", bytes_of(tile)), ("sweep", bytes_of(&sweep))];
            self.gpu.dispatch_named(
                &kernel,
                &parameters,
                buffers,
                [across as u32, rows as u32, 1],
                row_cost * rows as f64,
            );
        }
    }
}

impl Network for OnGpu<'_> {
    fn draw(&self, canvas: &Canvas<Field>, fine: &Level) -> Result<Field> {
        let (gpu, Canvas { view, seen, .. }, detail) = (self.gpu, canvas, self.zeros(fine.shape)?);
        let side = (gpu.max_binding_bytes() / (4 * WIDTH))
            .isqrt()
            .min(WIDEST)
            .min(SQUARE * gpu.max_groups() as usize);
        let blocks = seen.blocks(side.saturating_sub(2 * REACH as usize).max(SQUARE));
        let widened = |block: &Level| {
            block.span(block.first().map(|n| n - REACH), block.last().map(|n| n + REACH)).within(seen)
        };
        let nodes = blocks.iter().map(|block| widened(block).shape.nodes()).max().unwrap_or(0);
        let weights = gpu.upload(&canvas.model.numbers[..])?;
        let (ground, bends) = (gpu.buffer::<[f32; 2]>(nodes)?, gpu.buffer::<f32>(2 * nodes)?);
        let (state, hidden) = (gpu.buffer::<[f32; WIDTH]>(nodes)?, gpu.buffer::<[f32; WIDTH]>(nodes)?);
        for block in &blocks {
            let (wide, Transfer { step, shift }) = (widened(block), fine.onto(seen));
            let from = |own: [i32; 2], other: [i32; 2]| [0, 1].map(|k| own[k] - other[k]);
            let tile = Tile {
                size: wide.shape.0.map(|n| n as i32),
                corner: from(wide.first(), canvas.window.first()),
                first: wide.first(),
                kept_from: from(block.first(), wide.first()),
                kept_to: from(block.last().map(|n| n + 1), wide.first()),
                step: step.map(|n| n as i32),
                shift: from(shift.map(|n| n as i32), from(wide.first(), seen.first())),
            };
            let parameters = [("view", bytes_of(view)), ("tile", bytes_of(&tile))];
            let lists = [("ground", &ground), ("bends", &bends), ("sums", &hidden), ("source", &hidden)];
            let on_field = |entry, field: (&str, &Field)| {
                Launch { lists: &lists, span: [1, 1], ..Launch::new(&NETWORK, entry, &parameters, &[field]) }
                    .run(gpu);
            };
            on_field("take_heights", ("field", canvas.heights));
            canvas.mask.into_iter().for_each(|mask| on_field("take_mask", ("field", mask)));
            for entry in ["bend_across", "describe"] {
                self.each_square(entry, (view, &tile, Sweep::zeroed()), &lists, 500.0);
            }
            let mut start = 0;
            for layer @ Layer { inputs, dilation, role, .. } in LAYERS {
                let (activated, adds) =
                    (matches!(role, Role::Inner | Role::Outer).into(), (role == Role::Outer).into());
                let sweep = Sweep {
                    top: 0,
                    start,
                    quads: inputs as u32 / 4,
                    dilation: dilation as i32,
                    activated,
                    adds,
                };
                let [source, target] = if matches!(role, Role::First | Role::Outer) {
                    [&hidden, &state]
                } else {
                    [&state, &hidden]
                };
                let buffers = [("weights", &weights), ("source", source), ("sums", target)];
                let entry = if role == Role::Last { "convolve_last" } else { "convolve" };
                self.each_square(entry, (view, &tile, sweep), &buffers, 2.0 * layer.numbers() as f64);
                start += layer.numbers() as u32 / 4;
            }
            on_field("place", ("detail", &detail));
        }
        detail.exchange(gpu);
        Ok(detail)
    }
}
