//! The plane that the data lie round. The solver sees only departures from it, over the relief.

use crate::parallel;
use crate::surface::lattice::Level;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Trend {
    pub centre: [f64; 3],
    /// The rise for each column and each row.
    pub slope: [f64; 2],
    /// The height that the solver calls 1.
    pub unit: f64,
}

impl Trend {
    /// The least-squares plane. It is level across the `points`, of column, row and height, if they lie on or near one line.
    pub fn fit(points: impl ExactSizeIterator<Item = [f64; 3]> + Clone, cell: [f64; 2], unit: f64) -> Self {
        let count = points.len();
        let points = || points.clone().map(|[i, j, height]| [i * cell[0], j * cell[1], height]);
        let sums = points().fold([0.0; 3], |sums, p| [sums[0] + p[0], sums[1] + p[1], sums[2] + p[2]]);
        let centre = sums.map(|sum| sum / count.max(1) as f64);
        let [mut xx, mut xy, mut yy, mut xz, mut yz] = [0.0; 5];
        for [x, y, z] in points().map(|p| [p[0] - centre[0], p[1] - centre[1], p[2] - centre[2]]) {
            (xx, xy, yy, xz, yz) = (xx + x * x, xy + x * y, yy + y * y, xz + x * z, yz + y * z);
        }
        let thin = xx * yy - xy * xy < 1e-4 * (xx + yy).powi(2);
        let ridge = if thin { 1e-3 * (xx + yy) } else { 0.0 } + 1e-12;
        let (xx, yy) = (xx + ridge, yy + ridge);
        let slope =
            [(xz * yy - yz * xy) * cell[0], (yz * xx - xz * xy) * cell[1]].map(|v| v / (xx * yy - xy * xy));
        Self { centre: [centre[0] / cell[0], centre[1] / cell[1], centre[2]], slope, unit }
    }

    /// Moves a plane that no data hold to between the `limits` on height.
    pub fn lift(&mut self, limits: [Option<f64>; 2]) {
        if let [Some(low), Some(high)] = limits {
            self.centre[2] = (low + high) / 2.0;
        }
    }

    #[inline(always)]
    pub fn at(&self, [i, j]: [f64; 2]) -> f64 {
        self.centre[2] + self.slope[0] * (i - self.centre[0]) + self.slope[1] * (j - self.centre[1])
    }

    /// The solver's value for `height` at a column and row.
    pub fn remove(&self, place: [f64; 2], height: f32) -> f32 {
        ((f64::from(height) - self.at(place)) / self.unit) as f32
    }

    /// Turns the solver's values on `window` into heights.
    pub fn restore(&self, values: &mut [f32], window: &Level) {
        parallel::rows(
            values,
            window.shape.0[0],
            #[inline(always)]
            |j, row| {
                let ([left, y], stride) = (window.place([0, j as i32]), window.stride[0] as f64);
                for (i, value) in row.iter_mut().enumerate() {
                    let place = [left + f64::from(i as i32) * stride, y];
                    *value = (f64::from(*value) * self.unit + self.at(place)) as f32;
                }
            },
        );
    }
}
