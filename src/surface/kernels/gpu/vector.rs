//! Launches `shaders/vector.wgsl` and `shaders/multiply.wgsl`.

use super::field::Field;
use super::launch::{Launch, OnGpu, shader};
use crate::gpu::{Buffer, Shader, wgsl_struct};
use crate::surface::kernels::vector::{CURVATURE, STEP, Vectors};
use bytemuck::bytes_of;

wgsl_struct! {
    struct Addition {
        shift: [i32; 2],
        gain: f32,
        spare: f32,
    }
}

wgsl_struct! {
    /// The last step of a dot product.
    struct Reduction {
        /// The workgroups' parts to sum.
        parts: u32,
        /// The slots of the sum, and of r·z.
        slot: u32,
        rz: u32,
    }
}

wgsl_struct! {
    /// An iteration of conjugate gradients.
    struct Iteration {
        /// The slot of its r·z.
        rz: u32,
    }
}

wgsl_struct! {
    /// The member of an ensemble that is taken in.
    struct Member {
        /// From 1.
        number: u32,
    }
}

pub(super) const VECTOR: Shader = shader!(
    "vector",
    [Addition, Reduction, Iteration, Member],
    format_args!("const CURVATURE = {CURVATURE}u; const STEP = {STEP}u;")
);
pub(super) const MULTIPLY: Shader = shader!("multiply", [], "");

impl OnGpu<'_> {
    /// Combines `out` with `a`, by factors that `entry` works out from the `scalars`.
    fn combine(&self, entry: &str, scalars: &Buffer, rz: usize, out: &Field, a: &Field) {
        let iteration = Iteration { rz: rz as u32 };
        self.write(Launch {
            lists: &[("scalars", scalars)],
            ..Launch::new(&VECTOR, entry, &[("iteration", bytes_of(&iteration))], &[("out", out), ("a", a)])
        });
    }
}

impl Vectors for OnGpu<'_> {
    fn add(&self, out: &mut Field, x: &Field, shift: [i32; 2], gain: f32) {
        let (row, addition) = (|j: usize| j + shift[1] as usize, Addition { shift, gain, spare: 0.0 });
        self.write(Launch {
            other: Some(("shifted", x, &row)),
            ..Launch::new(&VECTOR, "add", &[("addition", bytes_of(&addition))], &[("out", out)])
        });
    }

    fn dot(&self, scalars: &mut Buffer, slot: usize, rz: usize, a: &Field, b: &Field) {
        let (fields, lists) = ([("a", a), ("b", b)], [("parts", &self.parts), ("scalars", &*scalars)]);
        let launch = Launch { lists: &lists, ..Launch::new(&VECTOR, "dot_parts", &[], &fields) };
        launch.run(self.gpu);
        let Some(kernel) = self.gpu.kernel_or_fault(&VECTOR, "dot_total") else { return };
        let reduction = Reduction { parts: launch.groups(self.gpu) as u32, slot: slot as u32, rz: rz as u32 };
        self.gpu.dispatch(&kernel, &reduction, &lists, [1; 3], f64::from(reduction.parts));
    }

    fn axpy(&self, scalars: &Buffer, rz: usize, x_r: [&mut Field; 2], p_q: [&Field; 2]) {
        x_r.into_iter().zip(p_q).for_each(|(out, a)| self.combine("axpy", scalars, rz, out, a));
    }

    fn xpay(&self, scalars: &Buffer, rz: usize, p: &mut Field, z: &Field) {
        self.combine("xpay", scalars, rz, p, z);
    }

    fn multiply(&self, out: &mut Field, matrix: &Buffer, x: &Field) {
        let buffers = [("out", out.buffer(0)), ("x", x.buffer(0)), ("entries", matrix)];
        self.each_item((&MULTIPLY, "multiply"), &[], (x.frame(0..0), x.shape.nodes()), &buffers);
    }

    fn accumulate(&self, mean: &mut Field, squares: &mut Field, x: &Field, count: u32) {
        let (member, fields) =
            (Member { number: count }, [("out", &*mean), ("squares", &*squares), ("a", x)]);
        self.write(Launch::new(&VECTOR, "accumulate", &[("member", bytes_of(&member))], &fields));
    }
}
