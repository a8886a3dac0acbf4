//! The passes that erosion is made of. Each reads a node and its eight neighbours. Twin: `shaders/erosion.wgsl`.
//!
//! A node that lacks a neighbour keeps the value of the first input, or for a share and a bend, gets 0.

/// Keeps the weights of a flat from being all zero.
pub(super) const TRICKLE: f32 = 1e-20;

/// What a pass computes, from which inputs.
#[derive(Debug, Clone, Copy)]
pub(in crate::surface) enum Pass {
    /// Heights, and steps along x and y of at most a cell: the heights at the ends of those steps, by parabolas.
    Warp,
    /// Heights and noise: the surface that water is routed over, whose noise is `wander` times its slope.
    Route { wander: f32 },
    /// Area and route: the area over the sum of the weights of the ways down. A way weighs the fourth power of
    /// its slope times `per_unit`, which keeps that within f32's range.
    Share { per_unit: f32 },
    /// Shares and route: the area, in cells. It moves one node a pass.
    Collect { per_unit: f32 },
    /// Heights, area and the heights to keep: one implicit step of stream power, at `rate` where the area reaches
    /// `cap`, and one of diffusion of all but `kept` of the last. A pit silts up.
    Incise { rate: f32, cap: f32, diffusion: f32, kept: f32 },
    /// A binomial blur whose taps are `reach` apart, at most 4.
    Spread { reach: i32 },
    /// The size of the Laplacian.
    Bend,
    /// A change, the bend that is wanted, the bend with the change, and the change's own: the change, times the
    /// gain that closes the gap.
    Amplify,
    /// Heights and springs: raises each free pit just over its rim.
    Fill,
}

impl Pass {
    pub(super) fn reach(self) -> i32 {
        match self {
            Self::Spread { reach } => reach,
            Self::Amplify => 0,
            _ => 1,
        }
    }

    /// What the first input is multiplied by at a node that lacks a neighbour.
    pub(super) fn at_edge(self) -> f32 {
        f32::from(!matches!(self, Self::Share { .. } | Self::Bend))
    }
}

/// One over the distance to a neighbour along x, along y and across, with the cell's area as 1.
pub(super) fn nearness(cell: [f64; 2]) -> [f32; 3] {
    let [x, y] = cell.map(|length| length / (cell[0] * cell[1]).sqrt());
    // Valleys settle into the diagonals more readily than into the axes. Calling those longer evens that out.
    [x, y, x.hypot(y) * 1.06].map(|distance| distance.recip() as f32)
}
