//! The network: its features, and its layers row by row. Twin: `shaders/network.wgsl`.

use super::convolution::{Pixel, Stream, Weights};
use super::fields::{Cpu, Field};
use crate::surface::kernels::layout::Colour;
use crate::surface::kernels::network::*;
use crate::surface::lattice::{Level, Transfer};
use crate::{Result, hash, parallel};
use rayon::prelude::*;
use std::ops::Range;

/// The most columns and rows of one task. Its rows of activations stay near the cache.
const TASK: [usize; 2] = [640, 192];

/// The nodes that are seen, in plain rows.
struct Ground {
    view: View,
    seen: Level,
    heights: Vec<f32>,
    mask: Option<Vec<f32>>,
    bend: Vec<f32>,
}

#[inline(always)]
fn curvature([_, _, xx, yy, xy]: [f32; 5]) -> f32 {
    (xx * xx + yy * yy + xy * xy / 2.0).sqrt()
}

impl Ground {
    fn new(Canvas { view, window, seen, heights, mask, .. }: &Canvas<Field>) -> Self {
        let (plain, [width, height]) =
            (|field: &Field| field.to_rows(seen.onto(window).shift, seen.shape), seen.shape.0);
        let mut ground = Self {
            view: *view,
            seen: *seen,
            heights: plain(heights),
            mask: mask.map(plain),
            bend: Vec::new(),
        };
        let (mut across, mut bend) = (vec![0.0; width * height], vec![0.0; width * height]);
        let near =
            |at: usize, tap: usize, count: usize| (at + tap).saturating_sub(TENT.len() / 2).min(count - 1);
        parallel::bands(&mut across, width, &|top, rows| {
            for (j, row) in (top..).zip(rows.chunks_mut(width)) {
                let sizes =
                    (0..width + TENT.len() - 1).map(|i| curvature(ground.differences(near(i, 0, width), j)));
                let sizes: Vec<f32> = sizes.collect();
                (0..TENT.len()).for_each(|tap| add(row, &sizes[tap..], TENT[tap]));
            }
        });
        parallel::bands(&mut bend, width, &|top, rows| {
            for (j, row) in (top..).zip(rows.chunks_mut(width)) {
                (0..TENT.len()).for_each(|tap| add(row, &across[near(j, tap, height) * width..], TENT[tap]));
            }
        });
        ground.bend = bend;
        ground
    }

    /// The slopes across and down, the curvatures across and down, and twice the mixed one, at the nearest inner node.
    #[inline(always)]
    fn differences(&self, i: usize, j: usize) -> [f32; 5] {
        let ([width, height], View { tilt, squeeze: [a, b], per_cell, .. }) = (self.seen.shape.0, self.view);
        let at = j.clamp(1, height - 2) * width + i.clamp(1, width - 2);
        let row = |at: usize| (self.heights[at - 1], self.heights[at], self.heights[at + 1]);
        let (north, (west, own, east), south) = (row(at - width), row(at), row(at + width));
        let gain = per_cell * self.mask.as_ref().map_or(1.0, |mask| mask[at]);
        [
            ((east - west) / 2.0 + tilt[0]) * (gain * a),
            ((south.1 - north.1) / 2.0 + tilt[1]) * (gain * b),
            ((east - own) + (west - own)) * (gain * a * a),
            ((south.1 - own) + (north.1 - own)) * (gain * b * b),
            ((south.2 - north.2) - (south.0 - north.0)) / 2.0 * (gain * a * b),
        ]
    }

    /// The features and the noise on row `j`, from the column `left` on.
    fn describe(&self, left: usize, j: usize, pixels: &mut [Pixel]) {
        let (View { cell, key, .. }, first) = (self.view, self.seen.first());
        let key = hash::chain(key, (first[1] + j as i32) as u32);
        for (i, pixel) in (left..).zip(pixels) {
            let (all @ [x, y, xx, yy, xy], unit) =
                (self.differences(i, j), self.bend[j * self.seen.shape.0[0] + i] + LEAST_BEND);
            let size = (x * x + y * y + unit * unit).sqrt();
            let (x, y, xx, yy, xy) = (x / size, y / size, xx / unit, yy / unit, xy / unit);
            let (cosine, sine) = (x * x - y * y, 2.0 * x * y);
            let noise = hash::chain(key, (first[0] + i as i32) as u32).to_le_bytes();
            pixel.0[..FEATURES - 4].copy_from_slice(&[
                x,
                y,
                xx,
                yy,
                xy,
                (xx - yy) * cosine + xy * sine,
                xy * cosine - (xx - yy) * sine,
                curvature(all) / unit - 1.0,
                libm::logf(size / unit).min(5.0) - 1.5,
                (libm::logf(unit).clamp(-7.0, 1.0) + 2.5) / 1.5,
                cell[0],
                cell[1],
            ]);
            pixel.0[FEATURES - 4..]
                .iter_mut()
                .zip(noise)
                .for_each(|(out, byte)| *out = (f32::from(byte) - 127.5) * NOISE_STEP);
        }
    }

    /// Draws the `columns` of the `rows`, each of which holds those alone, from the row `top` on.
    fn draw(&self, weights: &Weights, columns: Range<usize>, top: usize, rows: &mut [&mut [[f32; 4]]]) {
        let [width, height] = self.seen.shape.0;
        let wide = columns.start.saturating_sub(LAYERS_REACH)..width.min(columns.end + LAYERS_REACH);
        let describe = |j: usize, pixels: &mut [Pixel]| self.describe(wide.start, j, pixels);
        Stream::new(weights, [wide.len(), height]).run(top..top + rows.len(), &describe, &mut |j, pixels| {
            let (bend, pixels) =
                (&self.bend[j * width + columns.start..], &pixels[columns.start - wide.start..]);
            for ((four, pixel), bend) in rows[j - top].iter_mut().zip(pixels).zip(bend) {
                let power =
                    pixel.0[..4].iter().map(|drawn| drawn * drawn).sum::<f32>() / (4.0 * CEILING * CEILING);
                let size = OUTPUT * bend / (self.view.per_cell * (1.0 + power * power).sqrt().sqrt());
                four.iter_mut().zip(&pixel.0).for_each(|(out, drawn)| *out = drawn * size);
            }
        });
    }
}

fn add(sums: &mut [f32], values: &[f32], weight: f32) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

impl Network for Cpu {
    fn draw(&self, canvas: &Canvas<Field>, fine: &Level) -> Result<Field> {
        let (ground, weights, [width, height]) =
            (Ground::new(canvas), Weights::of(canvas.model), canvas.seen.shape.0);
        let [columns, rows] =
            [0, 1].map(|k| [width, height][k].div_ceil([width, height][k].div_ceil(TASK[k])));
        let (mut fours, mut tasks) = (vec![[0.0; 4]; width * height], Vec::new());
        for (band, all) in fours.chunks_mut(rows * width).enumerate() {
            let mut strips: Vec<Vec<_>> = (0..width.div_ceil(columns)).map(|_| Vec::new()).collect();
            for row in all.chunks_mut(width) {
                strips.iter_mut().zip(row.chunks_mut(columns)).for_each(|(strip, part)| strip.push(part));
            }
            tasks.extend(
                strips.into_iter().enumerate().map(|(strip, parts)| (strip * columns, band * rows, parts)),
            );
        }
        tasks.into_par_iter().for_each(|(left, top, mut parts)| {
            ground.draw(&weights, left..left + parts[0].len(), top, &mut parts);
        });

        let (mut detail, Transfer { step, shift }) = (Field::zeros(fine.shape), fine.onto(&canvas.seen));
        for colour in Colour::BOTH {
            detail.split(colour).0.each_row(0, |j, nodes, _| {
                let (row, first) = (&fours[(j / step[1] + shift[1]) * width + shift[0]..], colour.first(j));
                for (i, node) in (first..).step_by(2).zip(nodes) {
                    let [a, b, c, d] = row[i >> (step[0] - 1)];
                    let pick = |k: usize, at: usize, pair: [f32; 2]| {
                        if step[k] == 2 { pair[at & 1] } else { (pair[0] + pair[1]) / 2.0 }
                    };
                    *node = pick(0, i, [pick(1, j, [a, c]), pick(1, j, [b, d])]);
                }
            });
        }
        Ok(detail)
    }
}
