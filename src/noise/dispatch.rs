//! Running a program on the GPU, in pieces that fit its limits. The entry points are in `shaders/noise/window.wgsl`.

use super::program::{Anchored, Call};
use super::window::Span;
use super::{Program, Window};
use crate::Result;
use crate::context::Stage;
use crate::gpu::{Buffer, Gpu, Kernel, wgsl_struct};

/// The side of a workgroup.
const GROUP: usize = 8;

/// lavapipe ends an invocation's loops after 65,535 iterations, and one-impulse cells take over two each.
const MAX_VISITS: usize = 24_000;

/// The most numbers that are read back at once.
const MAX_READ: usize = 1 << 24;

wgsl_struct! {
    /// A box of samples inside one block, or a run of points.
    pub(super) struct NoisePiece {
        /// The index of the first sample in its block.
        first: [u32; 3],
        step: f32,
        size: [u32; 3],
        footprint: f32,
        /// Where its results, its anchored values and its octaves start in their buffers.
        results: u32,
        values: u32,
        /// The first octave of the program that this dispatch works out, and the one past the last.
        terms: [u32; 2],
        octaves: u32,
        padding: u32,
        spare: [u32; 2],
    }
}

/// The program with its entry points.
pub(super) fn source(program: &Program) -> String {
    let mut first = 0;
    let noise = |k: usize, call: &Call| {
        let octave = format!("return octaves[piece.octaves + {first}u + k];");
        let memo = (program.visits() > MAX_VISITS).then_some(first);
        first += call.field.layers.len();
        call.field.wgsl_with(&format!("program_{k}"), &octave, memo)
    };
    program.wgsl_with("program", noise, |k| format!("anchored[piece.values + {k}u]"))
        + &format!("const CHANNELS = {}u;\nconst GROUP = {GROUP}u;\n", program.channels())
        + &NoisePiece::layout().declaration()
        + include_str!("../../shaders/noise/window.wgsl")
}

/// A program's kernel, and the dispatches that each piece takes.
struct Passes<'a> {
    gpu: &'a Gpu,
    kernel: Kernel,
    /// The octaves of each.
    terms: Vec<[u32; 2]>,
    /// The most simple operations that one takes for a sample, and the most samples in a piece.
    cost: f64,
    room: usize,
    memo: Buffer,
}

impl<'a> Passes<'a> {
    /// For the entry point `entry`, on up to so many `samples`.
    fn new(gpu: &'a Gpu, program: &Program, entry: &str, samples: usize) -> Result<Self> {
        let each = |call: &Call| {
            std::iter::repeat_n(call.field.visits() / call.field.layers.len(), call.field.layers.len())
        };
        let (mut terms, mut visits) = (vec![[0; 2]], 0);
        for (term, own) in (0..).zip(program.calls.iter().flat_map(each)) {
            if visits + own > MAX_VISITS {
                terms.push([term; 2]);
                visits = 0;
            }
            terms.last_mut().into_iter().for_each(|last| last[1] += 1);
            visits += own;
        }
        let kept = if let [_, .., [_, all]] = terms[..] { all as usize } else { 0 };
        let cost = (40 * (program.visits().min(MAX_VISITS) + kept) + program.operations.len()) as f64;
        let room = gpu.items_per_dispatch(cost).min(gpu.max_binding_bytes() / 16 / kept.max(1));
        let room = room.min(MAX_READ / 4).min(samples).max(1);
        let (kernel, memo) =
            (gpu.kernel_from_source(&source(program), entry)?, gpu.scratch::<[f32; 4]>(kept * room)?);
        Ok(Self { gpu, kernel, terms, cost, room, memo })
    }

    fn run(&self, piece: &NoisePiece, buffers: &[(&str, &Buffer)], groups: [u32; 3]) {
        let (buffers, samples) =
            ([buffers, &[("memo", &self.memo)]].concat(), piece.size.iter().product::<u32>());
        for &terms in &self.terms {
            let piece = NoisePiece { terms, ..*piece };
            self.gpu.dispatch(&self.kernel, &piece, &buffers, groups, self.cost * f64::from(samples));
        }
    }
}

/// `spans`, cut so that none has over `most` samples.
fn cut(spans: Vec<Span>, most: usize) -> Vec<Span> {
    let parts = |Span { samples, first, anchor }| {
        samples.clone().step_by(most).map(move |start| Span {
            samples: start..(start + most).min(samples.end),
            first: first + (start - samples.start) as u32,
            anchor,
        })
    };
    spans.into_iter().flat_map(parts).collect()
}

pub(super) fn window(
    gpu: &Gpu,
    program: &Program,
    window: &Window,
    out: &mut [f32],
    stage: &Stage,
) -> Result<()> {
    let passes = Passes::new(gpu, program, "window", window.size.iter().product())?;
    let mut room = passes.room;
    let [xs, ys, zs] = [0, 1, 2].map(|axis| {
        let groups = gpu.max_groups() as usize * if axis < 2 { GROUP } else { 1 };
        let spans = cut(window.spans(axis), room.min(groups));
        room /= spans.iter().map(|span| span.samples.len()).max().unwrap_or(1);
        spans
    });
    let (xs, ys) = (&xs, &ys);
    let mut boxes =
        zs.iter().flat_map(|z| ys.iter().flat_map(move |y| xs.iter().map(move |x| [x, y, z]))).peekable();
    let (channels, [step, footprint], [width, height, _]) = (program.channels(), window.steps(), window.size);
    let (room, mut done) = (MAX_READ.min(gpu.max_binding_bytes() / 4), 0);
    let anchor_bytes = size_of_val(&program.anchored([0.0; 3]).octaves[..]).max(4 * program.anchors.len());
    let samples = |spans: &[&Span; 3]| spans.iter().map(|span| span.samples.len()).product::<usize>();

    while boxes.peek().is_some() {
        // As many boxes as fit share one upload and one read-back.
        let (mut all, mut pieces, mut length) = (Anchored::default(), Vec::new(), 0);
        while let Some(spans) = boxes.next_if(|spans| {
            length == 0
                || (length + samples(spans) * channels <= room
                    && (pieces.len() + 1) * anchor_bytes <= 4 * room)
        }) {
            let [results, values, octaves] = [length, all.values.len(), all.octaves.len()].map(|n| n as u32);
            let (first, size) = (spans.map(|span| span.first), spans.map(|span| span.samples.len() as u32));
            pieces.push((
                spans,
                NoisePiece {
                    first,
                    step,
                    size,
                    footprint,
                    results,
                    values,
                    octaves,
                    ..bytemuck::Zeroable::zeroed()
                },
            ));
            let anchored = program.anchored(spans.map(|span| span.anchor));
            all.values.extend(anchored.values);
            all.octaves.extend(anchored.octaves);
            length += samples(&spans) * channels;
        }
        let (values, octaves, results) =
            (gpu.upload(&all.values)?, gpu.upload(&all.octaves)?, gpu.buffer::<f32>(length)?);
        let buffers = [("anchored", &values), ("octaves", &octaves), ("results", &results)];
        for (_, piece) in &pieces {
            let groups =
                [piece.size[0].div_ceil(GROUP as u32), piece.size[1].div_ceil(GROUP as u32), piece.size[2]];
            passes.run(piece, &buffers, groups);
        }
        let results = gpu.read::<f32>(&results)?;
        for ([x, y, z], piece) in &pieces {
            let rows = z.samples.clone().flat_map(|k| y.samples.clone().map(move |j| k * height + j));
            for (row, values) in
                rows.zip(results[piece.results as usize..].chunks(x.samples.len() * channels))
            {
                out[(row * width + x.samples.start) * channels..][..values.len()].copy_from_slice(values);
            }
        }
        done += length;
        stage.progress(done as f32 / out.len() as f32)?;
    }
    Ok(())
}

pub(super) fn points(
    gpu: &Gpu,
    program: &Program,
    anchored: &Anchored,
    points: &[[f32; 3]],
    out: &mut [f32],
) -> Result<()> {
    let passes = Passes::new(gpu, program, "scattered", points.len())?;
    let room = passes.room.min(gpu.max_groups() as usize * GROUP * GROUP);
    let (values, octaves) = (gpu.upload(&anchored.values)?, gpu.upload(&anchored.octaves)?);
    for (points, out) in points.chunks(room).zip(out.chunks_mut(room * program.channels())) {
        let piece = NoisePiece { size: [points.len() as u32, 1, 1], ..bytemuck::Zeroable::zeroed() };
        let (places, results) = (gpu.upload(points.as_flattened())?, gpu.buffer::<f32>(out.len())?);
        let buffers =
            [("anchored", &values), ("octaves", &octaves), ("points", &places), ("results", &results)];
        let groups = [points.len().div_ceil(GROUP * GROUP) as u32, 1, 1];
        passes.run(&piece, &buffers, groups);
        out.copy_from_slice(&gpu.read(&results)?);
    }
    Ok(())
}
