//! Launches `shaders/gibbs.wgsl`.

use super::field::Field;
use super::launch::{Launch, OnGpu, shader};
use crate::gpu::{Shader, wgsl_struct};
use crate::surface::kernels::gibbs::{Noise, Operator, PER_BYTE_SUM, Relaxation};
use crate::surface::kernels::layout::Colour;
use crate::surface::kernels::stencil::Stencil;
use bytemuck::{Zeroable, bytes_of};

wgsl_struct! {
    /// A half-sweep: the stencil's weights, the colour, and the noise if it samples.
    struct HalfSweep {
        block: [f32; 2],
        line: [f32; 2],
        membrane: [f32; 2],
        origin: [i32; 2],
        colour: i32,
        key: u32,
        deviation: f32,
        spare: u32,
    }
}

pub(super) const GIBBS: Shader = shader!(
    "gibbs",
    [HalfSweep],
    format_args!("const PER_BYTE_SUM = {PER_BYTE_SUM:?};"),
    crate::hash::WGSL,
    include_str!("../../../../shaders/stencil.wgsl")
);

impl HalfSweep {
    fn new(a: &Operator<Field>, colour: Colour) -> Self {
        let Stencil { block, line, membrane } = a.stencil;
        Self { block, line, membrane, colour: colour as i32, ..Self::zeroed() }
    }
}

impl OnGpu<'_> {
    /// Runs an entry point whose name is `kernel` and a letter for each operand that it reads.
    fn sweep(
        &self,
        kernel: &str,
        sweep: HalfSweep,
        fields: &[(&str, &Field)],
        operands: [Option<&Field>; 3],
    ) {
        let (mut entry, mut fields, mut lists) = (format!("{kernel}_"), fields.to_vec(), Vec::new());
        for (name, operand) in ["springs", "rhs", "amplitude"].into_iter().zip(operands) {
            match operand {
                Some(field) => {
                    entry += &name[..1];
                    fields.push((name, field));
                }
                None => lists.push((name, &self.nothing)),
            }
        }
        let parameters = [("half_sweep", bytes_of(&sweep))];
        self.write(Launch {
            lists: &lists,
            strip: 1,
            ..Launch::new(&GIBBS, entry.trim_end_matches('_'), &parameters, &fields)
        });
    }
}

impl Relaxation for OnGpu<'_> {
    fn relax(
        &self,
        x: &mut Field,
        a: &Operator<Field>,
        rhs: Option<&Field>,
        colour: Colour,
        noise: Option<&Noise<Field>>,
    ) {
        let sweep = HalfSweep::new(a, colour);
        let operands = [a.springs.as_ref(), rhs, noise.and_then(|noise| noise.amplitude)];
        match noise {
            None => self.sweep("relax", sweep, &[("x", x)], operands),
            Some(&Noise { key, origin, deviation, .. }) => {
                self.sweep("sample", HalfSweep { key, origin, deviation, ..sweep }, &[("x", x)], operands);
            }
        }
    }

    fn start(&self, x: &mut Field, a: &Operator<Field>, rhs: &Field) {
        self.sweep(
            "start",
            HalfSweep::new(a, Colour::Red),
            &[("x", x)],
            [a.springs.as_ref(), Some(rhs), None],
        );
    }

    fn residual(&self, out: &mut Field, a: &Operator<Field>, x: &Field, rhs: Option<&Field>, colour: Colour) {
        self.sweep(
            "residual",
            HalfSweep::new(a, colour),
            &[("out", out), ("x", x)],
            [a.springs.as_ref(), rhs, None],
        );
    }
}
