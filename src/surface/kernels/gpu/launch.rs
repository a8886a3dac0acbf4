//! The GPU backend, and cutting a kernel's rows into dispatches that fit every limit.

use super::field::{Field, Frame};
use crate::Result;
use crate::gpu::{Buffer, Gpu, Shader, wgsl_struct};
use crate::surface::kernels::fields::Fields;
use crate::surface::lattice::Shape;
use bytemuck::Zeroable;
use std::ops::Range;

/// Invocations in a workgroup, side by side along a row so that their loads coalesce.
pub(super) const GROUP: usize = 64;
/// Columns that an invocation covers, if it takes four places of each plane.
pub(super) const WIDE: usize = 8;
/// The workgroups of such a kernel are this many strips deep, since a small level's rows would not fill them.
pub(super) const DEEP: usize = 4;
/// Simple operations for one node, and for one pin or one row of a sparse matrix, at most.
const COST: f64 = 250.0;
const ITEM_COST: f64 = 400.0;

wgsl_struct! {
    /// Where one dispatch works. Every kernel has this uniform, and one or two of its own for its parameters.
    pub(super) struct Dispatch {
        /// The field that is written, and those of its shape.
        frame: Frame,
        /// The field of another shape.
        other: Frame,
        /// The workgroups that earlier dispatches of the same launch had.
        groups_before: u32,
        /// The pins or the rows of a matrix, for a kernel that takes a list.
        items: u32,
    }
}

/// The shader `shaders/$name.wgsl`, with the Rust structs and constants that it uses, after any further files.
macro_rules! shader {
    ($name:literal, [$($layout:ident),*], $constants:expr $(, $before:expr)*) => {
        $crate::gpu::Shader {
            name: $name,
            constants: || {
                let (group, deep) = (super::launch::GROUP, super::launch::DEEP);
                format!("const GROUP = {group}u; const DEEP = {deep}u; {}", $constants)
            },
            structs: &[super::field::Frame::layout, super::launch::Dispatch::layout $(, $layout::layout)*],
            files: &[
                include_str!("../../../../shaders/field.wgsl"),
                $($before,)*
                include_str!(concat!("../../../../shaders/", $name, ".wgsl")),
            ],
        }
    };
}
pub(super) use shader;

/// A kernel's own uniforms, by their names in the shader.
pub(super) type Parameters<'a> = &'a [(&'a str, &'a [u8])];

/// The GPU backend.
pub(crate) struct OnGpu<'a> {
    pub(super) gpu: &'a Gpu,
    /// Bound where a kernel has an operand that its entry point does not read.
    pub(super) nothing: Buffer,
    /// Each workgroup's part of a dot product.
    pub(super) parts: Buffer,
}

impl<'a> OnGpu<'a> {
    pub fn new(gpu: &'a Gpu) -> Result<Self> {
        // Enough for 2^32 nodes.
        let parts = gpu.scratch::<[f32; 2]>((gpu.max_binding_bytes() / 8).min(1 << 21))?;
        Ok(Self { gpu, nothing: gpu.scratch::<f32>(4)?, parts })
    }

    /// Runs `launch`, which writes its first field.
    pub(super) fn write(&self, launch: Launch) {
        launch.run(self.gpu);
        launch.fields[0].1.exchange(self.gpu);
    }

    /// Runs `entry` once for each of `items` in a list, on the band of a field that has `frame`.
    pub(super) fn each_item(
        &self,
        (shader, entry): (&Shader, &str),
        parameters: Parameters,
        (frame, items): (Frame, usize),
        buffers: &[(&str, &Buffer)],
    ) {
        let Some(kernel) = self.gpu.kernel_or_fault(shader, entry) else { return };
        let dispatch = Dispatch { frame, items: items as u32, ..Dispatch::zeroed() };
        let parameters = [&[("dispatch", bytemuck::bytes_of(&dispatch))], parameters].concat();
        let groups = [items.div_ceil(GROUP) as u32, 1, 1];
        self.gpu.dispatch_named(&kernel, &parameters, buffers, groups, ITEM_COST * items as f64);
    }
}

impl Fields for OnGpu<'_> {
    type Field = Field;
    type List = Buffer;

    fn shape(&self, field: &Field) -> Shape {
        field.shape
    }

    fn zeros(&self, shape: Shape) -> Result<Field> {
        Field::new(self.gpu, shape, None)
    }

    fn clear(&self, field: &mut Field) {
        field.clear(self.gpu);
    }

    fn upload(&self, shape: Shape, values: &[f32]) -> Result<Field> {
        Field::new(self.gpu, shape, Some(values))
    }

    fn download_part(&self, field: &Field, first: [usize; 2], shape: Shape) -> Result<Vec<f32>> {
        field.to_rows(self.gpu, first, shape)
    }

    fn list(&self, values: &[f32]) -> Result<Buffer> {
        self.gpu.upload(values)
    }

    fn read_list(&self, list: &Buffer) -> Result<Vec<f32>> {
        self.gpu.read(list)
    }
}

/// A field of another shape, and the row of it that each row needs most.
pub(super) type Other<'a> = (&'a str, &'a Field, &'a dyn Fn(usize) -> usize);

/// One kernel over all rows of a field.
pub(super) struct Launch<'a> {
    pub shader: &'static Shader,
    pub entry: &'a str,
    pub parameters: Parameters<'a>,
    /// Fields of one shape, by their names in the shader.
    pub fields: &'a [(&'a str, &'a Field)],
    pub other: Option<Other<'a>>,
    pub lists: &'a [(&'a str, &'a Buffer)],
    /// Nodes that one invocation covers along x, and in one step of its strip along y.
    pub span: [usize; 2],
    /// The steps that it walks down.
    pub strip: usize,
}

impl<'a> Launch<'a> {
    pub fn new(
        shader: &'static Shader,
        entry: &'a str,
        parameters: Parameters<'a>,
        fields: &'a [(&'a str, &'a Field)],
    ) -> Self {
        // Long strips reuse their loads; short ones keep a GPU busy on a small field.
        let strip = (fields[0].1.shape.nodes() >> 18).clamp(2, 16);
        Self { shader, entry, parameters, fields, other: None, lists: &[], span: [WIDE, 1], strip }
    }

    /// Runs of rows that lie in one band of every field, each with its workgroups.
    fn runs(&self, gpu: &Gpu) -> Vec<(Range<usize>, [u32; 3])> {
        let (main, deep) = (self.fields[0].1, if self.span[0] == WIDE { DEEP } else { 1 });
        let strip = self.strip * self.span[1] * deep;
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
            runs.push((rows, [width.div_ceil(self.span[0] * GROUP / deep) as u32, strips as u32, 1]));
        }
        runs
    }

    /// The workgroups that [`Self::run`] launches in all.
    pub fn groups(&self, gpu: &Gpu) -> usize {
        self.runs(gpu).iter().map(|(_, [x, y, _])| (x * y) as usize).sum()
    }

    /// Records the dispatches.
    pub fn run(&self, gpu: &Gpu) {
        let Some(kernel) = gpu.kernel_or_fault(self.shader, self.entry) else { return };
        let (main, mut dispatch) = (self.fields[0].1, Dispatch::zeroed());
        for (rows, groups) in self.runs(gpu) {
            dispatch.frame = Frame { strip: self.strip as i32, ..main.frame(rows.clone()) };
            let mut buffers = self.lists.to_vec();
            buffers.extend(self.fields.iter().map(|(name, field)| (*name, field.buffer(rows.start))));
            if let Some((name, field, row)) = self.other {
                dispatch.other = field.frame(row(rows.start)..0);
                buffers.push((name, field.buffer(row(rows.start))));
            }
            let parameters = [&[("dispatch", bytemuck::bytes_of(&dispatch))], self.parameters].concat();
            gpu.dispatch_named(
                &kernel,
                &parameters,
                &buffers,
                groups,
                COST * (rows.len() * main.shape.0[0]) as f64,
            );
            dispatch.groups_before += groups[0] * groups[1];
        }
    }
}
