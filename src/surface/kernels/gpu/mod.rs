//! The kernels on the GPU: each call records dispatches, and only reading waits.

mod field;
mod launch;
mod sparse;

use super::{Blend, Colour, Entry, Kernels, Noise, Operator, Pass, Pin, Place, Shape, Transfer};
use crate::Result;
use crate::gpu::{Buffer, Gpu};
use bytemuck::Zeroable;
use field::Field;
use launch::{BLUR, EROSION, EXPORT, GIBBS, GROUP, Job, Launch, MULTIPLY, PINS, TRANSFER, VECTOR, WIDE};

pub(in crate::surface) struct OnGpu<'a> {
    gpu: &'a Gpu,
    /// Bound where a kernel has an operand that its entry point does not read.
    nothing: Buffer,
    /// Each workgroup's part of a dot product.
    parts: Buffer,
}

/// Pins of one band, few enough for one dispatch.
pub(in crate::surface) struct Batch {
    row: usize,
    count: usize,
    pins: Buffer,
    aims: Buffer,
}

fn job(a: &Operator<Field>, colour: Colour) -> Job {
    let super::Stencil { block, line, membrane } = a.stencil;
    Job { block, line, membrane, colour: colour as i32, ..Job::zeroed() }
}

fn transfer_job(Transfer { step, shift }: Transfer) -> Job {
    Job { step: step.map(|n| n as i32), shift: shift.map(|n| n as i32), ..Job::zeroed() }
}

impl<'a> OnGpu<'a> {
    pub fn new(gpu: &'a Gpu) -> Result<Self> {
        // Enough for 2^32 nodes.
        let parts = gpu.buffer::<[f32; 2]>((gpu.max_binding_bytes() / 8).min(1 << 21))?;
        Ok(Self { gpu, nothing: gpu.buffer::<f32>(4)?, parts })
    }

    /// The nodes of `x` in `shape` from `first` on, in plain rows, each as `lines[0]` + `lines[1]` x its value.
    pub fn export(&self, x: &Field, first: [usize; 2], shape: Shape, lines: &[[f32; 2]]) -> Result<Buffer> {
        let (lines, heights) = (self.gpu.upload(lines)?, self.gpu.buffer::<f32>(shape.nodes())?);
        let job = transfer_job(Transfer { step: shape.0, shift: first });
        let (fields, lists) = ([("x", x)], [("lines", &lines), ("heights", &heights)]);
        Launch { lists: &lists, span: [1, 1], ..Launch::new(&EXPORT, "export_window", job, &fields) }
            .run(self.gpu);
        Ok(heights)
    }

    /// Runs `launch`, which writes its first field.
    fn write(&self, launch: Launch) {
        launch.run(self.gpu);
        launch.fields[0].1.exchange(self.gpu);
    }

    /// Runs an entry point of `gibbs.wgsl`. Its name ends in a letter for each operand that it reads.
    fn sweep(&self, kernel: &str, job: Job, fields: &[(&str, &Field)], operands: [Option<&Field>; 3]) {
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
        self.write(Launch {
            lists: &lists,
            ..Launch::new(&GIBBS, entry.trim_end_matches('_'), job, &fields)
        });
    }

    fn interpolate(&self, entry: &str, fields: &[(&str, &Field)], coarse: &Field, transfer: Transfer) {
        let row = |j: usize| j / transfer.step[1] + transfer.shift[1];
        let launch = Launch::new(&TRANSFER, entry, transfer_job(transfer), fields);
        // The two entries share their code, so the one that takes no springs binds a stand-in.
        let lists = [("springs", &self.nothing)];
        self.write(Launch {
            other: Some(("source", coarse, &row)),
            lists: if fields.iter().any(|(name, _)| *name == "springs") { &[] } else { &lists },
            span: [WIDE, transfer.step[1]],
            ..launch
        });
    }

    fn on_pins(&self, entry: &str, batches: &[Batch], slot: u32, fields: &[(&str, &Field)]) {
        let Some(kernel) = self.gpu.kernel_or_fault(&PINS, entry) else { return };
        for Batch { row, count, pins, aims } in batches {
            let job = Job { frame: fields[0].1.frame(*row..0), count: *count as u32, slot, ..Job::zeroed() };
            let mut buffers = vec![("pins", pins), ("aims", aims)];
            buffers.extend(fields.iter().map(|(name, field)| (*name, field.buffer(*row))));
            self.gpu.dispatch(
                &kernel,
                &job,
                &buffers,
                [count.div_ceil(GROUP) as u32, 1, 1],
                400.0 * *count as f64,
            );
        }
    }
}

impl Kernels for OnGpu<'_> {
    type Field = Field;
    type Pins = Vec<Batch>;
    type List = Buffer;
    type Sparse = Vec<sparse::Batch>;

    fn zeros(&self, shape: Shape) -> Result<Field> {
        Field::new(self.gpu, shape, None)
    }

    fn upload(&self, shape: Shape, values: &[f32]) -> Result<Field> {
        Field::new(self.gpu, shape, Some(values))
    }

    fn download(&self, field: &Field) -> Result<Vec<f32>> {
        field.to_rows(self.gpu)
    }

    fn list(&self, values: &[f32]) -> Result<Buffer> {
        self.gpu.upload(values)
    }

    fn read_list(&self, list: &Buffer) -> Result<Vec<f32>> {
        self.gpu.read(list)
    }

    fn relax(
        &self,
        x: &mut Field,
        a: &Operator<Field>,
        rhs: Option<&Field>,
        colour: Colour,
        noise: Option<&Noise<Field>>,
    ) {
        let (job, operands) =
            (job(a, colour), [a.springs.as_ref(), rhs, noise.and_then(|noise| noise.amplitude)]);
        match noise {
            None => self.sweep("relax", job, &[("x", x)], operands),
            Some(&Noise { key, origin, deviation, .. }) => {
                self.sweep("sample", Job { key, shift: origin, deviation, ..job }, &[("x", x)], operands);
            }
        }
    }

    fn start(&self, x: &mut Field, a: &Operator<Field>, rhs: &Field) {
        self.sweep("start", job(a, Colour::Red), &[("x", x)], [a.springs.as_ref(), Some(rhs), None]);
    }

    fn residual(&self, out: &mut Field, a: &Operator<Field>, x: &Field, rhs: Option<&Field>, colour: Colour) {
        self.sweep("residual", job(a, colour), &[("out", out), ("x", x)], [a.springs.as_ref(), rhs, None]);
    }

    fn prolong(&self, fine: &mut Field, coarse: &Field, transfer: Transfer) {
        self.interpolate("prolong", &[("fine", fine)], coarse, transfer);
    }

    fn correct(&self, fine: &mut Field, springs: &Field, coarse: &Field, transfer: Transfer) {
        self.interpolate("correct", &[("fine", fine), ("springs", springs)], coarse, transfer);
    }

    fn restrict(&self, coarse: &mut Field, fine: &Field, transfer: Transfer) {
        let (row, fields) = (|j: usize| j * transfer.step[1], [("out", &*coarse)]);
        let launch = Launch::new(&TRANSFER, "restrict_red", transfer_job(transfer), &fields);
        self.write(Launch { other: Some(("source", fine, &row)), span: [1, 1], ..launch });
    }

    fn multiply(&self, out: &mut Field, matrix: &Buffer, x: &Field) {
        let Some(kernel) = self.gpu.kernel_or_fault(&MULTIPLY, "multiply") else { return };
        let (job, nodes) = (Job { frame: x.frame(0..0), ..Job::zeroed() }, x.shape.nodes());
        let buffers = [("out", out.buffer(0)), ("x", x.buffer(0)), ("entries", matrix)];
        self.gpu.dispatch(
            &kernel,
            &job,
            &buffers,
            [nodes.div_ceil(GROUP) as u32, 1, 1],
            (10 * nodes * nodes) as f64,
        );
    }

    fn blur(&self, out: &mut Field, x: &Field, spread: [f32; 3]) {
        let fields = [("out", &*out), ("x", x)];
        self.write(Launch::new(&BLUR, "blur", Job { spread, ..Job::zeroed() }, &fields));
    }

    fn add(&self, out: &mut Field, x: &Field, shift: [i32; 2], gain: f32) {
        let (row, fields) = (|j: usize| j + shift[1] as usize, [("out", &*out)]);
        let launch = Launch::new(&VECTOR, "add", Job { shift, deviation: gain, ..Job::zeroed() }, &fields);
        self.write(Launch { other: Some(("shifted", x, &row)), ..launch });
    }

    fn erode(&self, out: &mut Field, pass: Pass, cell: [f64; 2], inputs: &[&Field]) {
        let (entry, block, line) = match pass {
            Pass::Warp => ("warp", [0.0; 2], [0.0; 2]),
            Pass::Route { wander } => ("route", [wander, 0.0], [0.0; 2]),
            Pass::Share { per_unit } => ("share", [per_unit, 0.0], [0.0; 2]),
            Pass::Collect { per_unit } => ("collect", [per_unit, 0.0], [0.0; 2]),
            Pass::Incise { rate, cap, diffusion, kept } => ("incise", [rate, cap], [diffusion, kept]),
            Pass::Spread { .. } => ("spread", [0.0; 2], [0.0; 2]),
            Pass::Bend => ("bend", [0.0; 2], [0.0; 2]),
            Pass::Amplify => ("amplify", [0.0; 2], [0.0; 2]),
            Pass::Fill => ("fill", [0.0; 2], [0.0; 2]),
        };
        let (spread, step, deviation) = (super::erosion::nearness(cell), [pass.reach(); 2], pass.at_edge());
        let job = Job { block, line, spread, step, deviation, ..Job::zeroed() };
        let named = ["a", "b", "c", "d"].into_iter().zip(inputs.iter().copied().cycle());
        let fields: Vec<_> = [("out", &*out)].into_iter().chain(named).collect();
        self.write(Launch { span: [1, 1], ..Launch::new(&EROSION, entry, job, &fields) });
    }

    fn sparse(&self, shapes: [Shape; 2], entries: &[Entry]) -> Result<Self::Sparse> {
        sparse::upload(self.gpu, shapes, entries)
    }

    fn apply(
        &self,
        out: &mut Field,
        matrix: &Self::Sparse,
        source: Option<&Field>,
        rhs: Option<&Field>,
        blend: Blend,
    ) {
        sparse::apply(self.gpu, matrix, [out, source.unwrap_or(out)], rhs, blend, &self.nothing);
    }

    fn dot(&self, scalars: &mut Buffer, slot: usize, rz: usize, a: &Field, b: &Field) {
        let (fields, lists) = ([("a", a), ("b", b)], [("parts", &self.parts), ("scalars", &*scalars)]);
        let launch = Launch { lists: &lists, ..Launch::new(&VECTOR, "dot_parts", Job::zeroed(), &fields) };
        launch.run(self.gpu);
        let Some(kernel) = self.gpu.kernel_or_fault(&VECTOR, "dot_total") else { return };
        let job =
            Job { slot: slot as u32, rz: rz as u32, count: launch.groups(self.gpu) as u32, ..Job::zeroed() };
        self.gpu.dispatch(&kernel, &job, &lists, [1; 3], f64::from(job.count));
    }

    fn advance(&self, scalars: &Buffer, rz: usize, x_r: [&mut Field; 2], p_q: [&Field; 2]) {
        for (out, a) in x_r.into_iter().zip(p_q) {
            let (job, fields) = (Job { rz: rz as u32, ..Job::zeroed() }, [("out", &*out), ("a", a)]);
            self.write(Launch {
                lists: &[("scalars", scalars)],
                ..Launch::new(&VECTOR, "advance", job, &fields)
            });
        }
    }

    fn turn(&self, scalars: &Buffer, rz: usize, p: &mut Field, z: &Field) {
        let (job, fields) = (Job { rz: rz as u32, ..Job::zeroed() }, [("out", &*p), ("a", z)]);
        self.write(Launch { lists: &[("scalars", scalars)], ..Launch::new(&VECTOR, "turn", job, &fields) });
    }

    fn accumulate(&self, mean: &mut Field, squares: &mut Field, x: &Field, count: u32) {
        let fields = [("out", &*mean), ("squares", &*squares), ("a", x)];
        self.write(Launch::new(&VECTOR, "accumulate", Job { count, ..Job::zeroed() }, &fields));
    }

    fn pins(&self, shape: Shape, pins: Vec<Pin>) -> Result<Vec<Batch>> {
        let gpu = self.gpu;
        let rows = Field::band_rows(gpu, shape)? as i32;
        let most =
            (gpu.max_binding_bytes() / size_of::<Pin>()).min(GROUP * gpu.max_groups().min(65_535) as usize);
        let batch = |pins: &[Pin]| {
            let aims = gpu.upload(&pins.iter().map(|pin| pin.height).collect::<Vec<_>>())?;
            Ok(Batch { row: pins[0].node[1] as usize, count: pins.len(), pins: gpu.upload(pins)?, aims })
        };
        pins.chunk_by(|a, b| a.node[1] / rows == b.node[1] / rows)
            .flat_map(|band| band.chunks(most))
            .map(batch)
            .collect()
    }

    fn aim(&self, pins: &mut Vec<Batch>, surface: &Field, x: Option<&Field>) {
        self.on_pins(
            "aim",
            pins,
            u32::from(x.is_some()),
            &[("surface", surface), ("x", x.unwrap_or(surface))],
        );
    }

    fn read_aims(&self, sets: &[Vec<Batch>]) -> Result<Vec<f32>> {
        let parts: Vec<_> = sets.iter().flatten().map(|batch| (&batch.aims, 0..batch.aims.bytes())).collect();
        let mut aims = Vec::new();
        self.gpu.read_parts(&parts, |bytes| aims.extend_from_slice(bytemuck::cast_slice(bytes)))?;
        Ok(aims)
    }

    fn place(&self, out: &mut Field, pins: &Vec<Batch>, what: Place) {
        self.on_pins("place", pins, what as u32, &[("out", out)]);
        out.exchange(self.gpu);
    }
}
