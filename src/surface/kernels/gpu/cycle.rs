//! Launches `shaders/cycle.wgsl`.

use super::field::{Field, Frame};
use super::launch::{Dispatch, OnGpu, shader};
use crate::Result;
use crate::gpu::{Buffer, Shader, wgsl_struct};
use crate::surface::kernels::cycle::Cycles;
use crate::surface::kernels::gibbs::Operator;
use crate::surface::kernels::stencil::Stencil;
use crate::surface::lattice::Level;
use bytemuck::Zeroable;

/// The invocations of the one workgroup, and the most nodes of a level. A half-sweep then takes three turns or fewer.
const LANES: usize = 256;
const SMALL: usize = 72 * 72;
/// Simple operations for each node of the largest level, at most.
const COST: f64 = 4e3;

wgsl_struct! {
    struct SmallLevel {
        frame: Frame,
        block: [f32; 2],
        line: [f32; 2],
        membrane: [f32; 2],
        /// Its nodes in one of the next level's, on each axis.
        step: [i32; 2],
        /// Where its fields start in the arena, and the length of each.
        start: i32,
        words: i32,
    }
}

pub(super) const CYCLE: Shader = shader!(
    "cycle",
    [SmallLevel],
    format_args!("const LANES = {LANES};"),
    include_str!("../../../../shaders/stencil.wgsl")
);

pub(crate) struct Fused {
    arena: Buffer,
    levels: Buffer,
    /// The levels that are not solved directly.
    count: u32,
}

impl Cycles for OnGpu<'_> {
    type Fused = Fused;

    fn fuse(&self, levels: &[(Level, &Operator<Field>)]) -> Result<Option<(usize, Fused)>> {
        // Coarser levels take at most as much again.
        let fits = |springs: &&Buffer| 8 * springs.bytes() <= self.gpu.max_binding_bytes();
        let small = levels.iter().rev().map_while(|(level, a)| {
            let springs = a.springs.as_ref().filter(|_| level.shape.nodes() <= SMALL)?;
            Some((springs.frame(0..0), springs.whole().filter(fits)?))
        });
        let small: Vec<_> = small.collect();
        let (left, mut all, mut start) = (levels.len() - small.len(), Vec::new(), 0);
        for (n, (frame, springs)) in (left..).zip(small.iter().rev()) {
            let ((level, a), words) = (levels[n], springs.bytes() as i32 / 4);
            let (Stencil { block, line, membrane }, next) =
                (a.stencil, levels.get(n + 1).map_or(level, |own| own.0));
            let step = level.onto(&next).step.map(|n| n as i32);
            all.push(SmallLevel { frame: *frame, block, line, membrane, step, start, words });
            start += 4 * words;
        }
        if all.len() < 2 || 4 * start as usize > self.gpu.max_binding_bytes() {
            return Ok(None);
        }
        let arena = self.gpu.buffer::<f32>(start as usize)?;
        for (level, (_, springs)) in all.iter().zip(small.iter().rev()) {
            self.gpu.copy(springs, 0..springs.bytes(), &arena, 4 * level.start as usize);
        }
        Ok(Some((left, Fused { arena, levels: self.gpu.upload(&all)?, count: all.len() as u32 - 1 })))
    }

    fn cycle(&self, Fused { arena, levels, count }: &Fused, inverse: &Buffer, x: &mut Field, rhs: &Field) {
        let Some(kernel) = self.gpu.kernel_or_fault(&CYCLE, "small_cycle") else { return };
        let buffers = [
            ("out", x.buffer(0)),
            ("rhs", rhs.buffer(0)),
            ("arena", arena),
            ("levels", levels),
            ("inverse", inverse),
        ];
        let dispatch = Dispatch { items: *count, ..Dispatch::zeroed() };
        self.gpu.dispatch(&kernel, &dispatch, &buffers, [1; 3], COST * x.shape.nodes() as f64);
    }
}
