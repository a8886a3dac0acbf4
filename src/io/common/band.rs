//! From a raster's stored numbers to heights.

use super::hints::{Encoding, Hints, is_usual_void};
use super::limits::HUGE;
use crate::geo::{Crs, Grid};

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
            Encoding::Terrarium => (1.0 / 256.0, -32768.0),
        };
        Some(Self { scale, offset, nodata: None, unit: Some(1.0) })
    }

    /// With the 16-bit levels from `first` up spread over the heights from `low` to `high`.
    pub fn spanning(self, [low, high]: [f64; 2], first: u16) -> Self {
        let scale = if high > low { high - low } else { 1.0 } / f64::from(u16::MAX - first);
        Self { scale, offset: low - f64::from(first) * scale, ..self }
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

/// Voids a customary mark such as -9999 that the file did not declare, if it lies far below all else.
pub(crate) fn void_undeclared(values: &mut [f32], hints: &Hints) -> Option<String> {
    let lowest = values.iter().copied().fold(f32::INFINITY, f32::min);
    let suspect = hints.nodata.is_none() && is_usual_void(f64::from(lowest));
    if !suspect || values.iter().any(|z| *z > lowest && *z < lowest + 1000.0) {
        return None;
    }
    let count = values.iter_mut().filter(|z| **z == lowest).map(|z| *z = f32::NAN).count();
    Some(format!("{count} cells of {lowest} are taken as voids; --nodata nan keeps them"))
}
