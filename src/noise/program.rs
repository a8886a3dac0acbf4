//! A compiled program: run on batches of points, or written as WGSL.

use super::Field;
use super::field::Basis;
use super::lattice::{LANES, NoiseOctave, Rows, VALUE};
use super::operation::{Affine, Operation};
use super::wgsl::float;
use crate::{Error, Result, simd};

/// A function of position that gives a number, or a vector or colour of three. A [`Compiler`](super::Compiler) makes one.
#[derive(Debug, Clone)]
pub struct Program {
    pub(super) operations: Vec<Operation>,
    pub(super) anchors: Vec<Anchor>,
    pub(super) calls: Vec<Call>,
    pub(super) results: Vec<usize>,
}

/// A value that the host works out at each anchor, without its whole part if it is `periodic`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Anchor {
    pub affine: Affine,
    pub periodic: bool,
}

/// One evaluation of a noise.
#[derive(Debug, Clone)]
pub(super) struct Call {
    pub field: Field,
    /// The part of the argument that is linear in the position.
    pub affine: [Affine; 3],
    pub gradient: bool,
}

impl Call {
    /// How much wider a footprint is in the argument's space. Warps are not counted.
    fn magnification(&self) -> f32 {
        let length = |axis: usize| self.affine.iter().map(|row| row.0[axis].powi(2)).sum::<f64>().sqrt();
        length(0).max(length(1)).max(length(2)) as f32
    }
}

/// All that depends on the anchor: the anchored values, and the octaves of one call after another.
#[derive(Default)]
pub(super) struct Anchored {
    pub values: Vec<f32>,
    pub octaves: Vec<NoiseOctave>,
}

impl Program {
    pub(super) fn empty() -> Self {
        Self { operations: Vec::new(), anchors: Vec::new(), calls: Vec::new(), results: Vec::new() }
    }

    /// How many numbers the program gives at a point: 1 or 3.
    pub fn channels(&self) -> usize {
        self.results.len()
    }

    /// Whether it is only the value of a Perlin noise at the point itself, whose lattice is not turned.
    pub(super) fn is_plain_perlin(&self) -> bool {
        let ([call], [result]) = (&self.calls[..], &self.results[..]) else { return false };
        let is_position = |(axis, step): (usize, &usize)| self.operations[*step] == Operation::Position(axis);
        matches!(call.field.basis, Basis::Perlin)
            && (call.field.turn[0], call.field.histogram.is_none(), call.magnification()) == (1.0, true, 1.0)
            && matches!(result.checked_sub(VALUE).map(|step| &self.operations[step]),
                Some(Operation::Noise(_, point)) if point.iter().enumerate().all(is_position))
    }

    /// How many impulses, nodes or waves one sample visits.
    pub(crate) fn visits(&self) -> usize {
        self.calls.iter().map(|call| call.field.visits()).sum()
    }

    /// A WGSL module with no bindings, which defines `fn name(p: vec3f, footprint: f32)` as this program.
    ///
    /// The function returns `f32` or `vec3f`. The module's other names start with `name`, `noise` or `hash`.
    pub fn wgsl(&self, name: &str) -> Result<String> {
        let anchored = self.anchored([0.0; 3]);
        let mut octaves = anchored.octaves.as_slice();
        let noise = |k: usize, call: &Call| {
            let own;
            (own, octaves) = octaves.split_at(call.field.layers.len());
            Field { octaves: own.to_vec(), ..call.field.clone() }.wgsl(&format!("{name}_{k}"))
        };
        let source = self.wgsl_with(name, noise, |k| float(anchored.values[k]));
        let plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !plain || naga::front::wgsl::parse_str(&source).is_err() {
            return Err(Error::usage(format!("{name:?} cannot be the name of a WGSL function")));
        }
        Ok(source)
    }

    pub(super) fn wgsl_with(
        &self,
        name: &str,
        mut noise: impl FnMut(usize, &Call) -> String,
        anchor: impl Fn(usize) -> String,
    ) -> String {
        let v = |step: &usize| format!("v{step}");
        let mut body = String::new();
        for (step, operation) in self.operations.iter().enumerate() {
            let expression = match operation {
                Operation::Constant(bits) => float(f32::from_bits(*bits)),
                Operation::Position(axis) => format!("p[{axis}]"),
                Operation::Anchor(k) => anchor(*k),
                Operation::Unary(op, x) => op.wgsl(&v(x)),
                Operation::Binary(op, a, b) => op.wgsl(&v(a), &v(b)),
                Operation::Noise(k, [x, y, z]) => {
                    let wider = float(self.calls[*k].magnification());
                    body += &format!(
                        "    let n{k} = {name}_{k}(vec3f(v{x}, v{y}, v{z}), footprint * {wider});\n"
                    );
                    body.extend((0..4).map(|row| format!("    let v{} = n{k}[{row}];\n", step + row)));
                    continue;
                }
                Operation::Result => continue,
            };
            body += &format!("    let v{step} = {expression};\n");
        }
        let noises: Vec<String> = self.calls.iter().enumerate().map(|(k, call)| noise(k, call)).collect();
        let results: Vec<String> = self.results.iter().map(v).collect();
        let kind = if results.len() == 1 { "f32" } else { "vec3f" };
        format!(
            "{}\n{}\nfn {name}(p: vec3f, footprint: f32) -> {kind} {{\n{body}    return {kind}({});\n}}\n",
            Field::wgsl_prelude(),
            noises.join("\n"),
            results.join(", "),
        )
    }

    pub(super) fn anchored(&self, at: [f64; 3]) -> Anchored {
        let value = |anchor: &Anchor| {
            let value = anchor.affine.at(at);
            (if anchor.periodic { value - value.floor() } else { value }) as f32
        };
        let octaves =
            self.calls.iter().flat_map(|call| call.field.octaves_from(call.affine.map(|row| row.at(at))));
        Anchored { values: self.anchors.iter().map(value).collect(), octaves: octaves.collect() }
    }
}

/// A row on its own cache lines.
#[repr(C, align(64))]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
struct Row([f32; LANES]);

/// One thread's working space for a program: a row of results for each step.
pub(super) struct Machine<'a> {
    program: &'a Program,
    rows: Vec<Row>,
    footprints: Vec<Row>,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program, footprint: f32) -> Self {
        let row = |op: &Operation| {
            Row([if let Operation::Constant(bits) = op { f32::from_bits(*bits) } else { 0.0 }; LANES])
        };
        let footprints =
            program.calls.iter().map(|call| Row([footprint * call.magnification(); LANES])).collect();
        Self { program, rows: program.operations.iter().map(row).collect(), footprints }
    }

    /// Runs the program at `points`, and fills `out` with the channels of as many points as it has room for.
    pub fn run(&mut self, anchored: &Anchored, points: Rows<LANES>, out: &mut [f32]) {
        simd::vectorised(
            #[inline(always)]
            || {
                let mut octaves = anchored.octaves.as_slice();
                let rows: &mut [[f32; LANES]] = bytemuck::cast_slice_mut(&mut self.rows);
                for (step, operation) in self.program.operations.iter().enumerate() {
                    let (done, rest) = rows.split_at_mut(step);
                    match *operation {
                        Operation::Constant(_) | Operation::Result => {}
                        Operation::Position(axis) => rest[0] = *points[axis],
                        Operation::Anchor(k) => rest[0] = [anchored.values[k]; LANES],
                        Operation::Unary(op, x) => op.apply(&done[x], &mut rest[0]),
                        Operation::Binary(op, a, b) => op.apply(&done[a], &done[b], &mut rest[0]),
                        Operation::Noise(k, [x, y, z]) => {
                            let own;
                            let call = &self.program.calls[k];
                            (own, octaves) = octaves.split_at(call.field.layers.len());
                            let sums = rest.first_chunk_mut().expect("a noise has four results");
                            call.field.batch(
                                own,
                                [&done[x], &done[y], &done[z]],
                                &self.footprints[k].0,
                                call.gradient,
                                sums,
                            );
                        }
                    }
                }
                if let [only] = self.program.results[..] {
                    return out.iter_mut().zip(&rows[only]).for_each(|(out, value)| *out = *value);
                }
                for (channel, result) in self.program.results.iter().enumerate() {
                    out[channel..]
                        .iter_mut()
                        .step_by(3)
                        .zip(&rows[*result])
                        .for_each(|(out, value)| *out = *value);
                }
            },
        );
    }
}
