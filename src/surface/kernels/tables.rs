//! Making a field from a table that stays with the backend. Twin: `shaders/lookup.wgsl`.

use super::fields::Fields;
use crate::Result;
use crate::gpu::Mirrored;
use crate::surface::lattice::{Level, Shape};

/// Where the nodes of a field lie in a table.
pub(crate) struct Lookup<'a> {
    /// In rows of `width`.
    pub values: &'a Mirrored<f32>,
    pub width: usize,
    /// For each column and each row of the field: the table's one before it, and the share of the way to the next.
    pub places: [Vec<(usize, f32)>; 2],
    pub gain: f32,
}

impl<'a> Lookup<'a> {
    /// The nodes of `part`, among `values` that lie on `whole`.
    pub fn crop(values: &'a Mirrored<f32>, whole: &Level, part: &Level) -> Self {
        let first = part.onto(whole).shift;
        let places = [0, 1].map(|k| (first[k]..first[k] + part.shape.0[k]).map(|node| (node, 0.0)).collect());
        Self { values, width: whole.shape.0[0], places, gain: 1.0 }
    }

    pub(super) fn shape(&self) -> Shape {
        Shape(self.places.each_ref().map(Vec::len))
    }

    /// Fills `row` with every `step`-th node of row `j`, from the column `first`.
    #[inline(always)]
    pub(super) fn fill(&self, [first, j]: [usize; 2], step: usize, row: &mut [f32]) {
        let (j, t) = self.places[1][j];
        let (upper, lower) =
            (&self.values[j * self.width..], &self.values[(j + usize::from(t > 0.0)) * self.width..]);
        for (value, &(i, s)) in row.iter_mut().zip(self.places[0].iter().skip(first).step_by(step)) {
            let next = i + usize::from(s > 0.0);
            *value = self.gain
                * (upper[i] * ((1.0 - s) * (1.0 - t))
                    + upper[next] * (s * (1.0 - t))
                    + lower[i] * ((1.0 - s) * t)
                    + lower[next] * (s * t));
        }
    }

    /// The field, row by row.
    pub fn rows(&self) -> Vec<f32> {
        let (mut all, width) = (vec![0.0; self.shape().nodes()], self.places[0].len());
        crate::parallel::bands(&mut all, width, &|top, band| {
            (top..).zip(band.chunks_mut(width)).for_each(|(j, row)| self.fill([0, j], 1, row));
        });
        all
    }
}

pub(crate) trait Tables: Fields {
    /// The table's bilinear values, times the gain.
    fn look_up(&self, lookup: &Lookup) -> Result<Self::Field>;
}
