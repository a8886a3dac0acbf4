//! Running a chain of passes as a pipeline. On whole fields, each pass would wait on the memory.
//!
//! Each stage follows those that it reads by a few rows, so a result needs only a ring of rows, which stays in the cache.

use super::erosion::{Kernel, Line, Source};
use super::fields::{Cpu, Field};
use crate::Result;
use crate::simd::LANES;
use crate::surface::kernels::chain::{Chain, Chains, Link, Operation, Value};
use crate::surface::kernels::erosion::nearness;
use crate::surface::kernels::layout::Colour;
use crate::surface::lattice::Shape;
use rayon::prelude::*;
use std::ops::Range;

/// The most columns of a piece, besides its halo, and the fewest and most rows.
const COLUMNS: usize = 1088;
const ROWS: [usize; 2] = [64, 600];
/// A piece starts on a whole vector of each plane.
const ALIGN: usize = 2 * LANES;

struct Stage {
    kernel: Kernel,
    inputs: Vec<usize>,
    results: Range<usize>,
    /// How many rows it runs ahead of the chain's last results.
    lead: usize,
}

struct Pipeline<'a> {
    inputs: &'a [&'a Field],
    stages: Vec<Stage>,
    /// The rows of each value's ring. The chain's inputs come first, and need none.
    rings: Vec<usize>,
    outs: Vec<usize>,
    near: [f32; 3],
    /// How far the side of a piece reaches into it.
    halo: usize,
}

/// Some columns and rows, and those of each result's planes, row by row.
struct Piece<'a> {
    columns: Range<usize>,
    rows: Range<usize>,
    planes: Vec<Vec<&'a mut [f32]>>,
}

impl Chains for Cpu {
    fn run(&self, chain: &Chain, inputs: &[&Field], outs: &mut [(Value, &mut Field)]) -> Result<()> {
        in_pieces(chain, inputs, outs);
        Ok(())
    }
}

fn in_pieces(chain: &Chain, inputs: &[&Field], outs: &mut [(Value, &mut Field)]) {
    let (pipeline, shape @ Shape([width, height])) =
        (Pipeline::new(chain, inputs, outs.iter().map(|out| out.0)), inputs[0].shape);
    let columns = width.div_ceil(width.div_ceil(COLUMNS)).next_multiple_of(ALIGN);
    let (across, threads) = (width.div_ceil(columns), rayon::current_num_threads());
    let down = height.div_ceil(ROWS[1]).next_multiple_of(threads.div_ceil(across));
    let rows = height.div_ceil(down).max(ROWS[0]);
    let span = |n: usize, side: usize, all: usize| n * side..all.min((n + 1) * side);
    let piece = |n: usize| Piece {
        columns: span(n % across, columns, width),
        rows: span(n / across, rows, height),
        planes: Vec::new(),
    };
    let mut pieces = Vec::from_iter((0..across * height.div_ceil(rows)).map(piece));
    for plane in outs.iter_mut().flat_map(|(_, out)| &mut out.planes) {
        for (band, values) in
            pieces.chunks_mut(across).zip(plane.values_mut().chunks_mut(rows * shape.pitch()))
        {
            let mut rests = Vec::from_iter(values.chunks_mut(shape.pitch()));
            for Piece { columns, planes, .. } in band {
                planes.push(
                    rests
                        .iter_mut()
                        .filter_map(|rest| rest.split_off_mut(..columns.len().div_ceil(2)))
                        .collect(),
                );
            }
        }
    }
    pieces.into_par_iter().with_max_len(1).for_each(|piece| pipeline.run(piece));
}

impl<'a> Pipeline<'a> {
    fn new(chain: &Chain, inputs: &'a [&'a Field], outs: impl Iterator<Item = Value>) -> Self {
        let (mut stages, mut count, mut numbers) =
            (Vec::new(), inputs.len(), Vec::from_iter(0..inputs.len()));
        let mut add = |kernel: Kernel, inputs: Vec<usize>, results: usize| {
            stages.push(Stage { kernel, inputs, results: count..count + results, lead: 0 });
            count += results;
            count - results
        };
        for Link { operation, inputs, .. } in &chain.links {
            let own = Vec::from_iter(inputs.iter().map(|value| numbers[value.0]));
            match *operation {
                Operation::Pass(pass) => numbers.push(add(Kernel::Pass(pass), own, 1)),
                Operation::Incise(incision) => {
                    let ways = add(Kernel::Weigh(incision), vec![own[2]], 4);
                    let with_ways = |inputs: &[usize]| inputs.iter().copied().chain(ways..ways + 4).collect();
                    let totals = add(Kernel::Share, with_ways(&[own[1]]), 2);
                    let (mut shares, mut z) = (totals + 1, own[0]);
                    for _ in 0..incision.steps {
                        shares = add(Kernel::Step(incision), with_ways(&[shares, totals, z, own[3]]), 3);
                        z = shares + 2;
                    }
                    numbers.extend([z, shares + 1]);
                }
            }
        }
        // The rows of each value that are wanted, from the one that the last results have come to.
        let (outs, mut wanted) =
            (Vec::from_iter(outs.map(|value| numbers[value.0])), vec![[isize::MAX, 0]; count]);
        outs.iter().for_each(|out| wanted[*out] = [0, 0]);
        let mut rings = vec![0; count];
        for stage in stages.iter_mut().rev() {
            let (lead, reach) = (
                stage.results.clone().fold(0, |lead, k| lead.max(wanted[k][1])),
                stage.kernel.reach() as isize,
            );
            stage.results.clone().for_each(|k| rings[k] = (lead - wanted[k][0].min(lead) + 1) as usize);
            stage.inputs.iter().for_each(|k| {
                wanted[*k] = [wanted[*k][0].min(lead - reach), wanted[*k][1].max(lead + reach)]
            });
            stage.lead = lead as usize;
        }
        let halo =
            (wanted.iter().fold(0, |most, [_, last]| most.max(*last)) as usize).next_multiple_of(ALIGN);
        Self { inputs, stages, rings, outs, near: nearness(chain.cell), halo }
    }

    fn run(&self, Piece { columns, rows, mut planes }: Piece) {
        let (Shape([width, height]), left) = (self.inputs[0].shape, columns.start.saturating_sub(self.halo));
        let shape = Shape([width.min(columns.end + self.halo) - left, height]);
        let ring = |rows: &usize| Field::zeros(Shape([shape.0[0], *rows]));
        let (given, mut rings) =
            (self.inputs.len(), Vec::from_iter(self.rings[self.inputs.len()..].iter().map(ring)));
        let longest = self.stages.iter().map(|stage| stage.lead).max().unwrap_or(0) as isize;
        for front in rows.start as isize - 2 * longest..rows.end as isize {
            for Stage { kernel, inputs, results, lead } in &self.stages {
                let j = front + *lead as isize;
                if j < rows.start.saturating_sub(*lead) as isize || j >= height as isize {
                    continue;
                }
                let ((done, own), reach) =
                    (rings.split_at_mut(results.start - given), kernel.reach() as isize);
                let source = |k: usize| match k.checked_sub(given) {
                    None => Source {
                        field: self.inputs[k],
                        rows: [j - reach, j, j + reach],
                        left: left as isize / 2,
                    },
                    Some(ring) => {
                        // A ring is longer than any step in it.
                        let count = self.rings[k] as isize;
                        let at = (j as u32 % count as u32) as isize;
                        let (above, below) = (at - reach, at + reach);
                        let rows = [
                            if above < 0 { above + count } else { above },
                            at,
                            if below < count { below } else { below - count },
                        ];
                        Source { field: &done[ring], rows, left: 0 }
                    }
                };
                let mut sources = [source(inputs[0]); 8];
                sources.iter_mut().zip(inputs).skip(1).for_each(|(slot, k)| *slot = source(*k));
                for colour in Colour::BOTH {
                    let mut outs: [&mut [f32]; 4] = Default::default();
                    for (out, ring) in outs.iter_mut().zip(&mut own[..results.len()]) {
                        *out = ring.row_mut(colour, (j as u32 % ring.shape.0[1] as u32) as usize);
                    }
                    let line = Line::new(shape, j as usize, colour, kernel.reach());
                    kernel.run(line, self.near, &sources[..inputs.len()], &mut outs[..results.len()]);
                }
            }
            let Some(done) = usize::try_from(front).ok().and_then(|j| j.checked_sub(rows.start)) else {
                continue;
            };
            let made =
                self.outs.iter().flat_map(|out| Colour::BOTH.map(|colour| (&rings[out - given], colour)));
            for (plane, (ring, colour)) in planes.iter_mut().zip(made) {
                let (row, own) = (ring.row(colour, front as usize % ring.shape.0[1]), &mut *plane[done]);
                own.copy_from_slice(&row[(columns.start - left) / 2..][..own.len()]);
            }
        }
    }
}
