//! What the numbers in a table say of their columns, where no header does.

use crate::{Error, Result};

/// The first numbers of each of the first rows.
pub(super) struct Numbers(pub Vec<Vec<f64>>);

impl Numbers {
    fn column(&self, k: usize) -> impl Iterator<Item = f64> + Clone {
        self.0.iter().filter_map(move |row| row.get(k).copied())
    }

    /// Whether the first column numbers the points: whole and never the same twice, and rising or beside fractions.
    fn has_point_numbers(&self) -> bool {
        let mut numbers: Vec<f64> = self.column(0).collect();
        let rising = numbers.windows(2).filter(|pair| pair[0] < pair[1]).count();
        let (count, is_whole) =
            (numbers.len(), numbers.iter().all(|number| number.fract() == 0.0 && *number >= 0.0));
        numbers.sort_by(f64::total_cmp);
        numbers.dedup();
        // A few numbers may have been used again. The first row of a lattice rises too, but at one y.
        let is_line = self.column(1).all(|y| Some(y) == self.column(1).next()) && count > 1;
        count < 2
            || (is_whole
                && !is_line
                && 10 * numbers.len() >= 9 * count
                && (5 * rising >= 4 * (count - 1) || self.column(1).any(|y| y.fract() != 0.0)))
    }

    /// Whether the first four columns are much alike, row by row, as neighbouring heights are.
    fn is_matrix(&self) -> bool {
        let mean = |values: &mut dyn Iterator<Item = f64>| values.sum::<f64>() / self.0.len() as f64;
        let middle = mean(&mut self.column(0));
        let spread = mean(&mut self.column(0).map(|value| (value - middle).abs()));
        self.0.len() > 8
            && (1..4).all(|k| {
                mean(&mut self.column(k).zip(self.column(k - 1)).map(|(a, b)| (a - b).abs())) <= spread / 2.0
            })
    }

    /// Fails unless the first three of more columns may well be x, y and height.
    pub fn check_wide(&self) -> Result<()> {
        if self.has_point_numbers() {
            return Err(Error::new(
                "there is no header, and the first column of numbers may be a point's number",
            )
            .help("say which are x, y and height, as in --columns 2,3,4 or --columns 3,2,4"));
        }
        if self.is_matrix() {
            return Err(Error::new("there is no header, and the numbers look like rows of heights, not like x, y and height")
                .help("put the header of an ESRI grid above them (ncols, nrows, xllcorner, yllcorner, cellsize), or give --columns 1,2,3"));
        }
        Ok(())
    }

    /// Whether the first two columns are the size of a UTM northing and easting, in that order.
    pub fn may_be_northing_first(&self) -> bool {
        self.column(0).all(|x| (1e6..1e7).contains(&x)) && self.column(1).all(|y| (1.6e5..8.4e5).contains(&y))
    }
}
