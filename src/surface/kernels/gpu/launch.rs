//! The surface's shaders, and cutting a kernel's rows into dispatches that fit every limit.

use super::super::erosion::TRICKLE;
use super::super::sparse::{Blend, Row, Tap};
use super::super::{CURVATURE, PER_BYTE_SUM, Pin, Place, STEP};
use super::field::{Field, Frame};
use crate::gpu::{Buffer, Gpu, Shader, wgsl_struct};
use std::ops::Range;

/// Invocations in a workgroup, side by side along a row so that their loads coalesce.
pub(super) const GROUP: usize = 64;
/// Columns that an invocation covers, if it takes four places of each plane.
pub(super) const WIDE: usize = 8;
/// Simple operations for one node, at most.
const COST: f64 = 200.0;

wgsl_struct! {
    /// The parameters of all the surface's kernels. Each reads the few that it needs.
    pub(super) struct Job {
        // The field that is written, and those of its shape.
        frame: Frame,
        // The field of another shape.
        other: Frame,
        block: [f32; 2],
        line: [f32; 2],
        membrane: [f32; 2],
        step: [i32; 2],
        spread: [f32; 3],
        deviation: f32,
        shift: [i32; 2],
        colour: i32,
        key: u32,
        slot: u32,
        rz: u32,
        first: u32,
        count: u32,
    }
}

fn constants() -> String {
    let places = [Place::Stiffness, Place::Aims].map(|place| place as u32);
    format!(
        "const GROUP = {GROUP}u; const CURVATURE = {CURVATURE}u; const STEP = {STEP}u;
         const PER_BYTE_SUM = {PER_BYTE_SUM:?}; const PLACE_STIFFNESS = {}u; const PLACE_AIMS = {}u;
         const BLEND_SET = {}u; const BLEND_RELAX = {}u; const TRICKLE = {TRICKLE:?};",
        places[0],
        places[1],
        Blend::Set as u32,
        Blend::Relax as u32
    )
}

macro_rules! shader {
    ($name:literal $(, $before:expr)*) => {
        Shader {
            name: $name,
            constants,
            structs: &[Frame::layout, Job::layout, Pin::layout, Row::layout, Tap::layout],
            files: &[
                include_str!("../../../../shaders/field.wgsl"),
                $($before,)*
                include_str!(concat!("../../../../shaders/", $name, ".wgsl")),
            ],
        }
    };
}

pub(super) const GIBBS: Shader =
    shader!("gibbs", crate::hash::WGSL, include_str!("../../../../shaders/stencil.wgsl"));
pub(super) const TRANSFER: Shader = shader!("transfer");
pub(super) const BLUR: Shader = shader!("blur");
pub(super) const VECTOR: Shader = shader!("vector");
pub(super) const MULTIPLY: Shader = shader!("multiply");
pub(super) const PINS: Shader = shader!("pins");
pub(super) const EXPORT: Shader = shader!("export");
pub(super) const EROSION: Shader = shader!("erosion");
pub(super) const SPARSE: Shader = shader!("sparse");

/// A field of another shape, and the row of it that each row needs most.
pub(super) type Other<'a> = (&'a str, &'a Field, &'a dyn Fn(usize) -> usize);

/// One kernel over all rows of a field.
pub(super) struct Launch<'a> {
    pub shader: &'static Shader,
    pub entry: &'a str,
    pub job: Job,
    /// Fields of one shape, by their names in the shader.
    pub fields: &'a [(&'a str, &'a Field)],
    pub other: Option<Other<'a>>,
    pub lists: &'a [(&'a str, &'a Buffer)],
    /// Nodes that one invocation covers along x, and in one step of its strip along y.
    pub span: [usize; 2],
}

impl<'a> Launch<'a> {
    pub fn new(
        shader: &'static Shader,
        entry: &'a str,
        job: Job,
        fields: &'a [(&'a str, &'a Field)],
    ) -> Self {
        Self { shader, entry, job, fields, other: None, lists: &[], span: [WIDE, 1] }
    }

    /// Runs of rows that lie in one band of every field, each with its workgroups.
    fn runs(&self, gpu: &Gpu) -> Vec<(Range<usize>, [u32; 3])> {
        let main = self.fields[0].1;
        let strip = main.strip() * self.span[1];
        let [width, height] = main.shape.0;
        let most = gpu.items_per_dispatch(COST * width as f64).min(strip * (gpu.max_groups() as usize - 1));
        let bands = |j| (main.band(j), self.other.map(|(_, field, row)| field.band(row(j))), j / most);
        let (mut runs, mut start) = (Vec::new(), 0);
        while start < height {
            let whole = bands(height - 1) == bands(start);
            let end = if whole { None } else { (start..height).find(|j| bands(*j) != bands(start)) };
            let rows = start..end.unwrap_or(height);
            // A strip of pairs starts on an even row.
            let strips = (rows.len() + rows.start % self.span[1]).div_ceil(strip);
            start = rows.end;
            runs.push((rows, [width.div_ceil(self.span[0] * GROUP) as u32, strips as u32, 1]));
        }
        runs
    }

    /// The workgroups that [`Self::run`] launches in all.
    pub fn groups(&self, gpu: &Gpu) -> usize {
        self.runs(gpu).iter().map(|(_, [x, y, _])| (x * y) as usize).sum()
    }

    /// Records the dispatches. `job.first` counts the workgroups before each.
    pub fn run(&self, gpu: &Gpu) {
        let Some(kernel) = gpu.kernel_or_fault(self.shader, self.entry) else { return };
        let (main, mut job) = (self.fields[0].1, self.job);
        for (rows, groups) in self.runs(gpu) {
            job.frame = main.frame(rows.clone());
            let mut buffers = self.lists.to_vec();
            buffers.extend(self.fields.iter().map(|(name, field)| (*name, field.buffer(rows.start))));
            if let Some((name, field, row)) = self.other {
                job.other = field.frame(row(rows.start)..0);
                buffers.push((name, field.buffer(row(rows.start))));
            }
            gpu.dispatch(&kernel, &job, &buffers, groups, COST * (rows.len() * main.shape.0[0]) as f64);
            job.first += groups[0] * groups[1];
        }
    }
}

#[test]
fn the_surfaces_shaders_are_portable() {
    [GIBBS, TRANSFER, BLUR, VECTOR, MULTIPLY, PINS, SPARSE, EROSION, EXPORT]
        .iter()
        .for_each(Shader::assert_portable);
}
