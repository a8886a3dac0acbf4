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

    /// The field, row by row.
    pub fn rows(&self) -> Vec<f32> {
        let (mut all, [columns, rows]) = (vec![0.0; self.shape().nodes()], &self.places);
        crate::parallel::bands(&mut all, columns.len(), &|top, band| {
            for (row, &(j, t)) in band.chunks_mut(columns.len()).zip(&rows[top..]) {
                let [upper, lower] = [j, j + usize::from(t > 0.0)].map(|j| &self.values[j * self.width..]);
                for (value, &(i, s)) in row.iter_mut().zip(columns) {
                    let next = i + usize::from(s > 0.0);
                    *value = self.gain
                        * (upper[i] * ((1.0 - s) * (1.0 - t))
                            + upper[next] * (s * (1.0 - t))
                            + lower[i] * ((1.0 - s) * t)
                            + lower[next] * (s * t));
                }
            }
        });
        all
    }
}

pub(crate) trait Tables: Fields {
    /// The table's bilinear values, times the gain.
    fn look_up(&self, lookup: &Lookup) -> Result<Self::Field> {
        self.upload(lookup.shape(), &lookup.rows())
    }
}
