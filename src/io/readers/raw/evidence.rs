//! Telling how bare numbers are stored. Read rightly they are smooth ground, and read in any other way they are noise.

use crate::Result;
use crate::io::common::limits::HUGE;
use crate::io::readers::cells::Cells;
use std::io::{Read, Seek, SeekFrom};

/// The pairs of rows that are looked at.
const PAIRS: usize = 24;
/// Another reading must be this many times as smooth as the usual one to replace it.
const CLEARLY: f64 = 3.0;
/// The [`roughness`] of white noise is about 1.4, and that of ground under this.
pub(super) const GROUND: f64 = 0.7;

/// The mean step between neighbours, over the mean distance from the median. It ignores scale and offset.
fn roughness(cells: &Cells, source: &mut (impl Read + Seek)) -> Result<f64> {
    let ([width, height], mut values, mut bytes) = (cells.size, Vec::new(), vec![0; cells.row_bytes()]);
    let tops = (0..height.saturating_sub(1).max(1)).step_by(height.div_ceil(PAIRS));
    for row in tops.flat_map(|top| [top, (top + 1).min(height - 1)]) {
        source.seek(SeekFrom::Start(cells.start + (row * cells.steps[1]) as u64))?;
        source.read_exact(&mut bytes)?;
        values.extend(bytes.chunks(cells.steps[0]).map(|cell| cells.storage.value(cell)));
    }
    let is_height = |z: &f64| z.abs() < HUGE;
    let mut known: Vec<f64> = values.iter().copied().filter(is_height).collect();
    let middle = known.len() / 2;
    // Other numbers, read as floats, have exponents of every size.
    let absurd = known.iter().filter(|z| **z != 0.0 && !(1e-12..1e9).contains(&z.abs())).count();
    if middle == 0 || 10 * absurd > known.len() {
        return Ok(f64::MAX);
    }
    let median = *known.select_nth_unstable_by(middle, f64::total_cmp).1;
    let spread = known.iter().map(|z| (z - median).abs()).sum::<f64>() / known.len() as f64;
    let steps = values
        .chunks(2 * width)
        .flat_map(|pair| (1..width).flat_map(move |k| [pair[k] - pair[k - 1], pair[k] - pair[k + width]]));
    let (sum, count) =
        steps.filter(is_height).fold((0.0, 0.0), |(sum, count), step| (sum + step.abs(), count + 1.0));
    Ok(if spread > 0.0 && count > 0.0 { sum / count / spread } else { 0.0 })
}

/// The number of the likeliest of `readings`, of which earlier ones are more usual; and its roughness.
pub(super) fn choose(readings: &[Cells], source: &mut (impl Read + Seek)) -> Result<(usize, f64)> {
    let mut best = (0, roughness(&readings[0], source)?);
    for (number, cells) in readings.iter().enumerate().skip(1) {
        let own = roughness(cells, source)?;
        // A sign that is misread tears the ground only along one contour, which adds little.
        let same_order = cells.storage.big_endian == readings[best.0].storage.big_endian
            && cells.size == readings[best.0].size;
        if own < GROUND && own * if same_order { 1.1 } else { CLEARLY } < best.1 {
            best = (number, own);
        }
    }
    source.rewind()?;
    Ok(best)
}
