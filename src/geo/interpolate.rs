//! A raster as a surface between its samples, about as rough as they are.

pub(crate) struct Interpolator<'a> {
    pub size: [usize; 2],
    pub values: &'a [f32],
    /// The columns after which it repeats, if it goes round the globe.
    pub turn: Option<usize>,
}

/// The cells on each side of a place that its height depends on.
pub(crate) const REACH: usize = 3;
const TAPS: usize = 2 * REACH;

/// Keys's (1981) cubic convolution of fourth order.
fn sharp(s: f32) -> f32 {
    let [a, b, c, d] = match s as usize {
        0 => [16.0, -28.0, 0.0, 12.0],
        1 => [-7.0, 36.0, -59.0, 30.0],
        _ => [1.0, -8.0, 21.0, -18.0],
    };
    (((a * s + b) * s + c) * s + d) / 12.0
}

fn catmull_rom(s: f32) -> f32 {
    if s < 1.0 { 1.0 + s * s * (1.5 * s - 2.5) } else { -0.5 * (s - 1.0) * (2.0 - s) * (2.0 - s) }
}

fn linear(s: f32) -> f32 {
    1.0 - s
}

impl Interpolator<'_> {
    /// NaN off the raster.
    fn cell(&self, i: i64, j: i64) -> f32 {
        let [i, j] = [self.turn.map_or(i, |turn| i.rem_euclid(turn as i64)), j].map(|n| n as usize);
        if i < self.size[0] && j < self.size[1] { self.values[j * self.size[0] + i] } else { f32::NAN }
    }

    /// The height at a column and row, or `None` in a void. Beside a void or an edge it uses fewer cells.
    pub fn at(&self, place: [f64; 2]) -> Option<f32> {
        // The kernel's taps step from this cell, so it stays clear of the ends of the integers.
        let cell = place.map(|at| at.floor().clamp(-1e18, 1e18) as i64);
        self.near(cell, place.map(|at| (at - at.floor()) as f32))
    }

    /// The height at the place that lies these `shares` of a cell past the sample `i`, `j`, if those round it are known.
    pub fn among(&self, [i, j]: [i64; 2], shares: [f32; 2]) -> Option<f32> {
        let [right, below] = shares.map(|share| i64::from(share > 0.0));
        let is_known = |k: i64| !self.cell(i + k % 2 * right, j + k / 2 * below).is_nan();
        (0..4).all(is_known).then(|| self.near([i, j], shares))?
    }

    fn near(&self, [i, j]: [i64; 2], shares: [f32; 2]) -> Option<f32> {
        let nearest = self.cell(i + i64::from(shares[0] >= 0.5), j + i64::from(shares[1] >= 0.5));
        // Level water stays level up to its shore.
        if nearest.is_nan() || (0..4).all(|k| self.cell(i + k % 2, j + k / 2) == nearest) {
            return Some(nearest).filter(|z| !z.is_nan());
        }
        let mut height = nearest;
        for (reach, kernel) in [(REACH, sharp as fn(f32) -> f32), (2, catmull_rom), (1, linear)] {
            let first = 1 - reach as i64;
            let [across, down]: [[f32; TAPS]; 2] =
                shares.map(|share| std::array::from_fn(|n| kernel((first as f32 + n as f32 - share).abs())));
            let (mut sum, mut total, mut whole) = (0.0, 0.0, true);
            for (row, down) in (j + first..).zip(&down[..2 * reach]) {
                for (column, across) in (i + first..).zip(&across[..2 * reach]) {
                    match self.cell(column, row) {
                        z if z.is_nan() => whole = false,
                        z => (sum, total) = (sum + across * down * (z - nearest), total + across * down),
                    }
                }
            }
            height = nearest + sum / total;
            if whole {
                break;
            }
        }
        Some(height)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_comes_back_and_a_globe_has_no_edge() {
        let cubic = |x: f64, y: f64| 0.02 * x * x * x - 0.3 * x * y + y * y;
        let values: Vec<f32> = (0..100).map(|k| cubic(f64::from(k % 10), f64::from(k / 10)) as f32).collect();
        let flat = Interpolator { size: [10, 10], values: &values, turn: None };
        assert!((f64::from(flat.at([4.3, 5.8]).unwrap()) - cubic(4.3, 5.8)).abs() < 1e-4);
        assert_eq!(flat.at([9.6, 5.0]), None);

        let wave = |x: f64| (x * std::f64::consts::TAU / 10.0).sin();
        let values: Vec<f32> = (0..100).map(|k| wave(f64::from(k % 10)) as f32).collect();
        let globe = Interpolator { size: [10, 10], values: &values, turn: Some(10) };
        assert!((f64::from(globe.at([9.6, 5.0]).unwrap()) - wave(9.6)).abs() < 1e-3);
    }
}
