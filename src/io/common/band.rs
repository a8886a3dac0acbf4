//! From a raster's stored numbers to heights.

use super::hints::{Encoding, Hints, is_usual_void};
use super::limits::HUGE;
use crate::geo::{Crs, Grid, Raster};

/// What a file says of its numbers: height = offset + scale x number, unless the number is `nodata`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Band {
    pub scale: f64,
    pub offset: f64,
    pub nodata: Option<f64>,
    /// The unit of heights, in metres.
    pub unit: Option<f64>,
}

impl Default for Band {
    fn default() -> Self {
        Self { scale: 1.0, offset: 0.0, nodata: None, unit: None }
    }
}

impl Band {
    /// Numbers that are heights as they stand, in the unit of `grid`.
    pub fn plain(grid: &Grid) -> Self {
        Self { unit: grid.crs().map(Crs::metres_per_height), ..Self::default() }
    }

    /// What the 24-bit number in red, green and blue means, for the encodings that use colour.
    pub fn of_colours(encoding: Encoding) -> Option<Self> {
        let (scale, offset) = match encoding {
            Encoding::Grey => return None,
            Encoding::TerrainRgb => (0.1, -10000.0),
            Encoding::Gsi => (0.01, 0.0),
            Encoding::Terrarium => (1.0 / 256.0, -32768.0),
        };
        Some(Self { scale, offset, nodata: None, unit: Some(1.0) })
    }

    /// With the 16-bit levels from `first` up spread over the heights from `low` to `high`.
    pub fn spanning(self, [low, high]: [f64; 2], first: u16) -> Self {
        let scale = if high > low { high - low } else { 1.0 } / f64::from(u16::MAX - first);
        Self { scale, offset: low - f64::from(first) * scale, ..self }
    }

    /// With what `other` states in place of its own.
    pub fn under(self, other: Self) -> Self {
        let Self { scale, offset, .. } = if (other.scale, other.offset) == (1.0, 0.0) { self } else { other };
        Self { scale, offset, nodata: other.nodata.or(self.nodata), unit: other.unit.or(self.unit) }
    }

    /// With the user's nodata value in place of the file's.
    pub fn hinted(self, hints: &Hints) -> Self {
        Self { nodata: hints.nodata.or(self.nodata), ..self }
    }

    /// With the user's heights for the numbers 0 and `white`, if any.
    pub fn stretched(self, white: f64, hints: &Hints) -> Self {
        hints.range.map_or(self, |[low, high]| Self { scale: (high - low) / white, offset: low, ..self })
    }

    /// The nearest 16-bit number to `height`. A void gets 0, which nothing else does if that is `nodata`.
    #[inline]
    pub fn level(&self, height: f32) -> u16 {
        let level = ((f64::from(height) - self.offset) / self.scale + 0.5) as u16;
        level.max((self.nodata.is_some() && !height.is_nan()).into())
    }

    /// The height that `number` stands for; NaN for a void.
    #[inline]
    pub fn height(&self, number: f64) -> f32 {
        let plain = self.scale == 1.0 && self.offset == 0.0;
        let height = if plain { number } else { self.offset + self.scale * number };
        // A tag in decimal may miss a 32-bit cell in its last digits.
        let marked = self.nodata.is_some_and(|nodata| nodata as f32 == number as f32);
        if marked || number.abs() > HUGE || height.abs() > HUGE { f32::NAN } else { height as f32 }
    }
}

/// Marks of voids that lie within the range of real heights, or of 16-bit levels.
const RISKY_MARKS: [f32; 6] = [-999.0, 9999.0, 32767.0, 65535.0, 99999.0, 999_999.0];

/// Voids the customary marks, such as -9999, that the file did not declare, if they lie far outside all else.
pub(crate) fn void_undeclared(raster: &mut Raster, hints: &Hints) -> Vec<String> {
    let mut warnings = Vec::new();
    for mark in raster.range().filter(|_| hints.nodata.is_none()).into_iter().flatten() {
        let is_usual = is_usual_void(f64::from(mark));
        if !is_usual && !RISKY_MARKS.contains(&mark) {
            continue;
        }
        let rest = raster.values.iter().filter(|z| **z != mark);
        let [low, high] = rest.fold([f32::MAX, f32::MIN], |[low, high], z| [low.min(*z), high.max(*z)]);
        let least_gap = if is_usual {
            1000.0
        } else if mark < 0.0 {
            500.0
        } else {
            (high - low).max(1000.0)
        };
        if (is_usual || low < high) && (low - mark).max(mark - high) >= least_gap {
            let count = raster.values.iter_mut().filter(|z| **z == mark).map(|z| *z = f32::NAN).count();
            warnings.extend(
                (count > 0)
                    .then(|| format!("{count} cells of {mark} are taken as voids; --nodata nan keeps them")),
            );
        }
    }
    warnings
}
