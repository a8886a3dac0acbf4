//! Launches `shaders/export.wgsl`.

use super::field::Field;
use super::launch::{Launch, OnGpu, shader};
use crate::Result;
use crate::gpu::{Buffer, Shader, wgsl_struct};
use crate::surface::lattice::Shape;
use bytemuck::bytes_of;

wgsl_struct! {
    /// The nodes that are exported.
    struct Crop {
        first: [i32; 2],
        size: [i32; 2],
    }
}

pub(super) const EXPORT: Shader = shader!("export", [Crop], "");

impl OnGpu<'_> {
    /// The nodes of `x` in `shape` from `first` on, in plain rows, each as `lines[0]` + `lines[1]` x its value.
    pub fn export(&self, x: &Field, first: [usize; 2], shape: Shape, lines: &[[f32; 2]]) -> Result<Buffer> {
        let (lines, heights) = (self.gpu.upload(lines)?, self.gpu.buffer::<f32>(shape.nodes())?);
        let crop = Crop { first: first.map(|n| n as i32), size: shape.0.map(|n| n as i32) };
        let (parameters, lists) = ([("crop", bytes_of(&crop))], [("lines", &lines), ("heights", &heights)]);
        Launch {
            lists: &lists,
            span: [1, 1],
            ..Launch::new(&EXPORT, "export_window", &parameters, &[("x", x)])
        }
        .run(self.gpu);
        Ok(heights)
    }
}
