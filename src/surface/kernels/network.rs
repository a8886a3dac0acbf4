//! The network that draws a level's detail from the level above. Twins: `shaders/network.wgsl`, and in PyTorch
//! `scripts/train/network.py`.
//!
//! It sees slopes and curvatures over their local size, the bend, and gives four numbers for each coarse node: the
//! detail at that node, and at the fine nodes east, south and south-east of it.

use super::fields::Fields;
use crate::Result;
use crate::gpu::wgsl_struct;
use crate::surface::lattice::Level;
use std::sync::LazyLock;

/// The channels of the hidden layers, and those of the first one's input, of which four are noise.
pub(super) const WIDTH: usize = 32;
pub(super) const FEATURES: usize = 16;
/// The weights over which curvature is averaged into the bend.
pub(super) const TENT: [f32; 9] = [0.04, 0.08, 0.12, 0.16, 0.2, 0.16, 0.12, 0.08, 0.04];
/// Keeps a plane's features finite.
pub(super) const LEAST_BEND: f32 = 1e-5;
/// The detail for an output of 1, over the bend.
pub(super) const OUTPUT: f32 = 0.15;
/// A node's outputs are held softly to this root mean square. Else, level after level, a rough spot feeds on itself.
pub(super) const CEILING: f32 = 3.5;
/// From a byte of a hash to noise of variance 1.
pub(super) const NOISE_STEP: f32 = 0.013_531_647;

/// A convolution of 3 x 3 taps, beyond whose edges the input is zero.
#[derive(Clone, Copy)]
pub(super) struct Layer {
    pub inputs: usize,
    pub outputs: usize,
    pub dilation: usize,
    pub role: Role,
}

/// A residual block adds outer(hardswish(inner(hardswish(state)))) to the state.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    First,
    Inner,
    Outer,
    Last,
}

const fn hidden(role: Role, dilation: usize) -> Layer {
    Layer { inputs: WIDTH, outputs: WIDTH, dilation, role }
}

pub(super) const LAYERS: [Layer; 8] = [
    Layer { inputs: FEATURES, ..hidden(Role::First, 1) },
    hidden(Role::Inner, 1),
    hidden(Role::Outer, 1),
    hidden(Role::Inner, 2),
    hidden(Role::Outer, 1),
    hidden(Role::Inner, 3),
    hidden(Role::Outer, 1),
    Layer { outputs: 4, ..hidden(Role::Last, 1) },
];

/// How many coarse nodes the layers see each way, and with the features under them.
pub(super) const LAYERS_REACH: usize = 11;
pub(crate) const REACH: i32 = (LAYERS_REACH + TENT.len() / 2 + 1) as i32;

impl Layer {
    /// Its biases and its weights, which are stored by tap, input and output.
    pub fn numbers(&self) -> usize {
        (1 + 9 * self.inputs) * self.outputs
    }
}

/// Trained weights. Once a model has been released it stays, since plans name it.
pub(crate) struct Model {
    pub name: &'static str,
    pub(super) numbers: LazyLock<Vec<f32>>,
}

/// The newest is first.
pub(crate) static MODELS: [Model; 1] = [Model {
    name: "ground-1",
    numbers: LazyLock::new(|| floats(include_bytes!("../../../assets/learned/ground-1.bin"))),
}];

pub(crate) fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect()
}

wgsl_struct! {
    /// What the network is told of a coarse level, besides its heights.
    pub(crate) struct View {
        /// The rise to the next column and row of a plane that the heights lack.
        tilt: [f32; 2],
        /// Multiplies a rise along each axis: under 1 along the length of a long cell.
        squeeze: [f32; 2],
        /// The features that stand for the cell's size and its proportions.
        cell: [f32; 2],
        /// Multiplies a height to give it in cells.
        per_cell: f32,
        /// Picks the noise.
        key: u32,
    }
}

impl View {
    /// For cells of so many `metres` across and down, on which a height of 1 is `unit` metres.
    pub fn new(metres: [f64; 2], unit: f64, tilt: [f64; 2], key: u32) -> Self {
        // The network knows cells up to this long. Of a longer one it sees that much.
        let seen = metres.map(|side| side.min(1.5 * metres[0].min(metres[1])));
        let [across, down] = seen.map(libm::log);
        let cell =
            [(((across + down) / 2.0).clamp(0.7, 6.5) - 3.5) / 2.0, 3.0 * (across - down).clamp(-0.4, 0.4)];
        Self {
            tilt: tilt.map(|rise| rise as f32),
            squeeze: [0, 1].map(|k| (seen[k] / metres[k]) as f32),
            cell: cell.map(|feature| feature as f32),
            // Beyond these the features no longer change, and their squares would leave the range of f32.
            per_cell: (unit / (seen[0] * seen[1]).sqrt()).clamp(1e-9, 1e6) as f32,
            key,
        }
    }
}

/// A coarse level, for the network to draw on.
pub(crate) struct Canvas<'a, F> {
    pub model: &'a Model,
    pub view: View,
    /// Where the fields lie, and the part of them that is seen, which has at least three nodes a side.
    pub window: Level,
    pub seen: Level,
    pub heights: &'a F,
    /// Multiplies the slopes and curvatures at each node: 0 beside a line that breaks them.
    pub mask: Option<&'a F>,
}

pub(crate) trait Network: Fields {
    /// The detail on the window `fine` of the next level down, which lies on what is seen. Along an axis that is not
    /// refined, it is the mean of the two that are drawn.
    fn draw(&self, canvas: &Canvas<Self::Field>, fine: &Level) -> Result<Self::Field>;
}
