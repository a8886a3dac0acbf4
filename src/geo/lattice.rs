//! Finding the lattice that points lie on, from a stream of them.

use super::Grid;

/// How far a point may lie from its node, in cells. Tables round their coordinates.
const TOLERANCE: f64 = 0.02;
/// The most nodes a point at which a lattice is still looked for.
const SPARSEST: usize = 1024;
/// So many nodes are allowed however few the points, since the first may be any of them.
const ALWAYS_NODES: usize = 1 << 27;
/// The most distinct values along an axis.
const LONGEST: usize = 1 << 18;

/// The distinct x and y of the points so far.
#[derive(Debug, Clone, Default)]
pub(crate) struct Axes {
    values: [Vec<f64>; 2],
    count: usize,
    scattered: bool,
}

impl Axes {
    pub fn add(&mut self, points: &[[f64; 3]]) {
        for chunk in points.chunks(1 << 15) {
            if self.scattered {
                return;
            }
            for (axis, values) in self.values.iter_mut().enumerate() {
                values.extend(chunk.iter().map(|point| point[axis]));
                values.sort_by(f64::total_cmp);
                values.dedup_by(|a, b| *a - *b <= 1e-12 * b.abs());
            }
            self.count += chunk.len();
            let [columns, rows] = self.values.each_ref().map(Vec::len);
            self.scattered =
                columns * rows > (SPARSEST * self.count).max(ALWAYS_NODES) || columns.max(rows) > LONGEST;
        }
    }

    /// The coarsest lattice that holds every point, if there is one.
    pub fn lattice(&self) -> Option<Grid> {
        if self.scattered {
            return None;
        }
        let [x, y] = &self.values;
        let ((width, dx), (height, dy)) = (spacing(x)?, spacing(y)?);
        Grid::new(width, height, [x[0], y[y.len() - 1]], [dx, dy]).ok()
    }
}

/// The count and step of the evenly spaced positions that include all the sorted `values`.
fn spacing(values: &[f64]) -> Option<(usize, f64)> {
    let gaps = || values.windows(2).map(|pair| pair[1] - pair[0]);
    let least = gaps().reduce(f64::min)?;
    // Counting gap by gap keeps the rounding of `least` from adding up.
    let steps: f64 = gaps().map(|gap| (gap / least).round()).sum();
    let step = (values[values.len() - 1] - values[0]) / steps;
    let on_a_node = |value: &f64| {
        let k = (value - values[0]) / step;
        (k - k.round()).abs() <= TOLERANCE
    };
    (steps < 1e7 && values.iter().all(on_a_node)).then(|| (steps as usize + 1, step))
}
