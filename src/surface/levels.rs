//! The levels of a pyramid, and pins merged onto them.

use super::kernels::{HARD, Pin, Shape, Transfer};
use rayon::prelude::*;

/// One level of a pyramid over a grid. Its node (0, 0) is the grid's.
#[derive(Debug, Clone, Copy)]
pub(super) struct Level {
    pub shape: Shape,
    /// The grid's cells in one of this level's, on each axis.
    pub stride: [usize; 2],
    /// The cell's size on the ground, in units in which the grid's own cell has area 1.
    pub cell: [f64; 2],
}

impl Level {
    pub fn finest(shape: Shape, spacing: [f64; 2]) -> Self {
        let mean = (spacing[0] * spacing[1]).sqrt();
        Self { shape, stride: [1; 2], cell: spacing.map(|length| length / mean) }
    }

    /// The side of a square with the cell's area.
    pub fn side(&self) -> f64 {
        (self.cell[0] * self.cell[1]).sqrt()
    }

    /// The next level up. Long cells are halved in number only across their length, until they are nearly square:
    /// sweeps cannot smooth along the weakly coupled axis.
    pub fn coarser(&self) -> Self {
        let open = self.shape.0.map(|nodes| nodes > 2);
        let halve = |k: usize| open[k] && (!open[1 - k] || self.cell[k] < 1.42 * self.cell[1 - k]);
        self.stepped([0, 1].map(|k| 1 + usize::from(halve(k))))
    }

    pub fn stepped(&self, step: [usize; 2]) -> Self {
        Self {
            shape: Shape([0, 1].map(|k| self.shape.0[k] / step[k] + step[k] - 1)),
            stride: [0, 1].map(|k| self.stride[k] * step[k]),
            cell: [0, 1].map(|k| self.cell[k] * step[k] as f64),
        }
    }

    /// How this level lies on the next one up.
    pub fn onto(&self, coarser: &Self) -> Transfer {
        Transfer { step: [0, 1].map(|k| coarser.stride[k] / self.stride[k]), shift: [0; 2] }
    }

    /// The grid's `pins`, each at its nearest node of this level.
    pub fn gather(&self, pins: &[Pin]) -> Vec<Pin> {
        let moved = |pin: &Pin| {
            let at = [0, 1].map(|k| pin.position()[k] / self.stride[k] as f64);
            Pin::at(at, self.shape, pin.height, pin.stiffness)
        };
        if self.stride == [1; 2] { pins.to_vec() } else { merge(pins.par_iter().map(moved).collect()) }
    }
}

impl Pin {
    /// A pin at a column and row with fractions, on its nearest node.
    pub(super) fn at(position: [f64; 2], shape: Shape, height: f32, stiffness: f32) -> Self {
        let node = [0, 1].map(|k| ((position[k] + 0.5) as i32).clamp(0, shape.0[k] as i32 - 1));
        Self { node, offset: [0, 1].map(|k| (position[k] - f64::from(node[k])) as f32), height, stiffness }
    }

    pub(super) fn position(&self) -> [f64; 2] {
        [0, 1].map(|k| f64::from(self.node[k]) + f64::from(self.offset[k]))
    }

    pub(super) fn index(&self, shape: Shape) -> usize {
        self.node[1] as usize * shape.0[0] + self.node[0] as usize
    }

    pub(super) fn is_hard(&self) -> bool {
        self.stiffness < 0.0
    }
}

/// Sorts `pins` into row order, and averages those that share a node. Hard ones override springs.
pub(super) fn merge(mut pins: Vec<Pin>) -> Vec<Pin> {
    pins.par_sort_by_key(|pin| (pin.node[1] as u64) << 32 | pin.node[0] as u64);
    let mean = |group: &[Pin]| {
        let hard = group.iter().any(Pin::is_hard);
        let weight = |pin: &Pin| if hard { f64::from(pin.is_hard()) } else { f64::from(pin.stiffness) };
        let total: f64 = group.iter().map(weight).sum();
        let mean = |value: &dyn Fn(&Pin) -> f32| {
            (group.iter().map(|pin| weight(pin) * f64::from(value(pin))).sum::<f64>() / total) as f32
        };
        Pin {
            node: group[0].node,
            offset: [0, 1].map(|k| mean(&|pin| pin.offset[k])),
            height: mean(&|pin| pin.height),
            stiffness: if hard { HARD } else { total as f32 },
        }
    };
    pins.chunk_by(|a, b| a.node == b.node)
        .map(|group| if let [pin] = group { *pin } else { mean(group) })
        .collect()
}
