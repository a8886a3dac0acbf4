//! The passes that erosion is made of. Each reads a node and its eight neighbours. Twin: `shaders/erosion.wgsl`.
//!
//! A node that lacks a neighbour keeps the value of the first input, or for a share, an area and a bend, gets 0.

use super::fields::Fields;
use crate::gpu::wgsl_struct;
use crate::tuning::erosion::DIAGONAL;

/// Keeps the weights of a flat from being all zero.
pub(super) const TRICKLE: f32 = 1e-20;

pub(crate) trait Erosion: Fields {
    /// out = one pass of erosion over `inputs`, on cells of the proportions `cell`.
    fn erode(&self, out: &mut Self::Field, pass: Pass, cell: [f64; 2], inputs: &[&Self::Field]);
}

wgsl_struct! {
    pub(crate) struct Routing {
        /// The noise on the surface that water is routed over, as a share of its slope.
        wander: f32,
    }
}

wgsl_struct! {
    pub(crate) struct Incision {
        steps: i32,
        /// A way down weighs the fourth power of its slope. This multiplies that slope, to stay within f32's range.
        per_unit: f32,
        /// The rate of stream power where the drained area reaches `cap` cells.
        rate: f32,
        cap: f32,
        diffusion: f32,
        /// The share of the bend to keep that diffusion leaves alone.
        kept: f32,
    }
}

wgsl_struct! {
    pub(crate) struct Weighing {
        /// The size of the weights counts as at least this.
        least: f32,
    }
}

/// What a pass computes, from which inputs.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Pass {
    /// Heights, and steps along x and y of at most a cell: the heights at the ends of those steps, by parabolas.
    Warp,
    /// Heights and noise: the surface that water is routed over.
    Route(Routing),
    /// The Laplacian.
    Laplacian,
    /// A binomial blur whose taps are `reach` apart, at most 4.
    Spread { reach: i32 },
    /// The size of the Laplacian.
    Bend,
    /// A change, the bend that is wanted, the bend with the change, and the change's own: the change, times the
    /// gain that closes the gap.
    Amplify,
    /// Two fields: their sum.
    Sum,
    /// Two fields: the first less the second.
    Difference,
    /// Two fields: their product.
    Product,
    /// A weighted sum, and the sum of its weights: their quotient.
    Mean(Weighing),
    /// Heights and springs: raises each free pit just over its rim.
    Fill,
}

impl Pass {
    pub(super) fn reach(self) -> i32 {
        match self {
            Self::Spread { reach } => reach,
            Self::Amplify | Self::Sum | Self::Difference | Self::Product | Self::Mean(_) => 0,
            _ => 1,
        }
    }

    /// What the first input is multiplied by at a node that lacks a neighbour.
    pub(super) fn at_edge(self) -> f32 {
        f32::from(!matches!(self, Self::Laplacian | Self::Bend))
    }
}

/// One over the distance to a neighbour along x, along y and across, with the cell's area as 1.
pub(super) fn nearness(cell: [f64; 2]) -> [f32; 3] {
    let [x, y] = cell.map(|length| length / (cell[0] * cell[1]).sqrt());
    [x, y, x.hypot(y) * DIAGONAL].map(|distance| distance.recip() as f32)
}
