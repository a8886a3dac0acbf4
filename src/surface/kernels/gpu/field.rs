//! A field on the GPU, as bands of rows that each fit one binding.
//!
//! A band's border rows hold copies of its neighbours' rows, so every kernel works on one band at a time.

use crate::gpu::{Buffer, Gpu, wgsl_struct};
use crate::surface::kernels::layout::{BORDER, Colour, join};
use crate::surface::lattice::Shape;
use crate::{Error, Result};
use std::ops::Range;

wgsl_struct! {
    /// Where a band's nodes are: at `base + colour x plane + j x pitch + i / 2`.
    pub(super) struct Frame {
        size: [i32; 2],
        // The rows that a dispatch works on.
        rows: [i32; 2],
        base: i32,
        plane: i32,
        pitch: i32,
        // The rows that one invocation walks down.
        strip: i32,
    }
}

pub(crate) struct Field {
    pub(super) shape: Shape,
    band_rows: usize,
    bands: Vec<Buffer>,
}

impl Field {
    /// Rows in each band of a field of `shape`.
    pub(super) fn band_rows(gpu: &Gpu, shape: Shape) -> Result<usize> {
        let fit = ((gpu.max_binding_bytes() / 4 - BORDER) / (2 * shape.pitch())).saturating_sub(2 * BORDER);
        if fit < BORDER.min(shape.0[1]) {
            let message = format!("rows of {} samples are too long for this GPU's buffers", shape.0[0]);
            return Err(Error::gpu(message).help("run again with --backend cpu"));
        }
        Ok(fit.min(shape.0[1]))
    }

    /// A field of zeros, or of `values` in row order.
    pub(super) fn new(gpu: &Gpu, shape: Shape, values: Option<&[f32]>) -> Result<Self> {
        let mut field = Self { shape, band_rows: Self::band_rows(gpu, shape)?, bands: Vec::new() };
        let ([width, height], pitch) = (shape.0, shape.pitch());
        for band in 0..height.div_ceil(field.band_rows) {
            let Some(values) = values else {
                field.bands.push(gpu.buffer::<f32>(2 * field.plane(band) + BORDER)?);
                continue;
            };
            let (mut planes, rows) = (vec![0.0f32; 2 * field.plane(band) + BORDER], field.rows(band));
            for colour in Colour::BOTH {
                for j in rows.start.saturating_sub(BORDER)..height.min(rows.end + BORDER) {
                    let at = field.row_start(band, colour, j);
                    shape.split(
                        &values[j * width..][..width],
                        colour,
                        j,
                        &mut planes[at + BORDER..at + pitch],
                    );
                }
            }
            field.bands.push(gpu.upload(&planes)?);
        }
        Ok(field)
    }

    pub(super) fn clear(&self, gpu: &Gpu) {
        self.bands.iter().for_each(|band| gpu.clear(band));
    }

    pub(super) fn to_rows(&self, gpu: &Gpu, [left, top]: [usize; 2], shape: Shape) -> Result<Vec<f32>> {
        let (mut values, [width, height], mut band) = (crate::memory::zeros(shape.nodes()), shape.0, 0);
        let parts: Vec<_> = self.bands.iter().map(|buffer| (buffer, 0..buffer.bytes())).collect();
        gpu.read_parts(&parts, |bytes| {
            let planes: &[f32] = bytemuck::cast_slice(bytes);
            let [start, end] =
                [self.rows(band).start, self.rows(band).end].map(|j| j.clamp(top, top + height));
            crate::parallel::rows(
                &mut values[(start - top) * width..(end - top) * width],
                width,
                #[inline(always)]
                |j, row| {
                    let plane = |colour| &planes[self.row_start(band, colour, start + j) + BORDER..];
                    join([plane(Colour::Red), plane(Colour::Black)], [left, start + j], row);
                },
            );
            band += 1;
        })?;
        Ok(values)
    }

    fn rows(&self, band: usize) -> Range<usize> {
        band * self.band_rows..self.shape.0[1].min((band + 1) * self.band_rows)
    }

    fn plane(&self, band: usize) -> usize {
        (self.rows(band).len() + 2 * BORDER) * self.shape.pitch()
    }

    fn row_start(&self, band: usize, colour: Colour, j: usize) -> usize {
        colour as usize * self.plane(band) + (j + BORDER - self.rows(band).start) * self.shape.pitch()
    }

    /// The band that holds row `j`.
    pub(super) fn band(&self, j: usize) -> usize {
        (j / self.band_rows).min(self.bands.len() - 1)
    }

    pub(super) fn buffer(&self, j: usize) -> &Buffer {
        &self.bands[self.band(j)]
    }

    /// The one buffer that holds all of it, if there is only one.
    pub(super) fn whole(&self) -> Option<&Buffer> {
        self.bands.first().filter(|_| self.bands.len() == 1)
    }

    /// The frame of the band that holds the first of `rows`.
    pub(super) fn frame(&self, rows: Range<usize>) -> Frame {
        let (band, pitch) = (self.band(rows.start), self.shape.pitch() as i32);
        Frame {
            size: self.shape.0.map(|n| n as i32),
            rows: [rows.start as i32, rows.end as i32],
            // This may wrap, and the shader's sum wraps back.
            base: (BORDER as i32 - self.rows(band).start as i32)
                .wrapping_mul(pitch)
                .wrapping_add(BORDER as i32),
            plane: self.plane(band) as i32,
            pitch,
            strip: 1,
        }
    }

    /// Brings the bands' borders up to date after a write.
    pub(super) fn exchange(&self, gpu: &Gpu) {
        for lower in 1..self.bands.len() {
            let seam = self.rows(lower).start;
            for colour in Colour::BOTH {
                for (from, to, j) in [(lower - 1, lower, seam - BORDER), (lower, lower - 1, seam)] {
                    let [start, at] = [from, to].map(|band| 4 * self.row_start(band, colour, j));
                    gpu.copy(
                        &self.bands[from],
                        start..start + 4 * BORDER * self.shape.pitch(),
                        &self.bands[to],
                        at,
                    );
                }
            }
        }
    }
}
