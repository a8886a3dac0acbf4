//! Launches `shaders/export.wgsl`.

use super::field::{Field, Frame};
use super::launch::{GROUP, Launch, OnGpu, shader};
use crate::Result;
use crate::gpu::{Buffer, Mirrored, Shader, wgsl_struct};
use crate::surface::lattice::Shape;
use bytemuck::{Zeroable, bytes_of};

wgsl_struct! {
    /// The nodes that are exported.
    struct Crop {
        first: [i32; 2],
        size: [i32; 2],
    }
}

wgsl_struct! {
    /// What turns the solver's heights into the terrain's.
    pub(crate) struct Finishing {
        /// The grid's column and row at the first node that is exported.
        first: [i32; 2],
        /// The trend: its `height` at the column and row `centre`, and its rise for each.
        centre: [f32; 2],
        slope: [f32; 2],
        height: f32,
        unit: f32,
        limits: [f32; 2],
        /// Where the lakes' level lies. Its size is 0 if there are none.
        lake_origin: [f32; 2],
        lake_stride: [f32; 2],
        lake_size: [i32; 2],
        margin: f32,
        spare: f32,
    }
}

wgsl_struct! {
    /// A run of samples that all get the same `bits`.
    pub(crate) struct Patch {
        start: u32,
        length: u32,
        bits: u32,
    }
}

impl Patch {
    pub const LONGEST: usize = 128;
}

pub(super) const EXPORT: Shader = shader!("export", [Crop, Finishing, Patch], "");

impl OnGpu<'_> {
    /// Finishes the nodes of `x` in `shape` from `first` on, into the plain rows of `heights`.
    pub fn export(
        &self,
        (x, first, shape): (&Field, [usize; 2], Shape),
        finishing: &Finishing,
        lakes: Option<&Mirrored<[f32; 2]>>,
        patches: &[Patch],
        heights: &Buffer,
    ) -> Result<()> {
        let lakes = lakes.map_or_else(|| Ok(self.nothing.clone()), |lakes| lakes.on(self.gpu))?;
        let crop = Crop { first: first.map(|n| n as i32), size: shape.0.map(|n| n as i32) };
        let parameters = [("crop", bytes_of(&crop)), ("finishing", bytes_of(finishing))];
        let lists = [("lakes", &lakes), ("heights", heights)];
        Launch { lists: &lists, span: [1, 1], ..Launch::new(&EXPORT, "finish", &parameters, &[("x", x)]) }
            .run(self.gpu);
        let most = (self.gpu.max_binding_bytes() / size_of::<Patch>())
            .min(GROUP * self.gpu.max_groups().min(65_535) as usize);
        for some in patches.chunks(most) {
            let buffers = [("patches", &self.gpu.upload(some)?), ("heights", heights)];
            self.each_item((&EXPORT, "put_patches"), &[], (Frame::zeroed(), some.len()), &buffers);
        }
        Ok(())
    }
}
