//! How large a file may be. Each limit is checked before memory is taken for what it bounds.

use crate::geo::Grid;
use crate::{Error, Result};

/// The longest line of a text file, in bytes.
pub(crate) const MAX_LINE: usize = 32 << 20;
/// The most points in one file.
pub(crate) const MAX_POINTS: u64 = 1 << 34;
/// The most cells in a raster that is read whole.
pub(crate) const MAX_CELLS: u64 = 1 << 32;
/// No measurement is larger. Files mark voids with such numbers, often near the end of f32's range.
pub(crate) const HUGE: f64 = 1e30;

/// Refuses a raster that is too large to read whole.
pub(crate) fn check_size(width: usize, height: usize) -> Result<()> {
    Grid::unplaced(width, height, 1.0)?;
    if width as u64 * height as u64 > MAX_CELLS {
        return Err(Error::limit(format!("{width} x {height} cells are more than the limit of {MAX_CELLS}"))
            .help("cut out the part that you need, as with gdal_translate -projwin"));
    }
    Ok(())
}

/// Makes room for `more` items, or fails where a plain allocation would end the process.
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    items.try_reserve(more).map_err(|_| {
        let mebibytes = items.len().saturating_add(more).saturating_mul(size_of::<T>()) >> 20;
        Error::limit(format!("there is not enough memory for the {mebibytes} MiB that the data need"))
            .help("use a smaller part of the data, or a coarser grid")
    })
}

/// `count` copies of `value`.
pub(crate) fn filled<T: Clone>(value: T, count: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve(&mut items, count)?;
    items.resize(count, value);
    Ok(items)
}

/// All of `source`, which is `what`, has `size` bytes if that is known, and may have `most`.
pub(crate) fn read_all(source: impl std::io::Read, size: u64, most: u64, what: &str) -> Result<Vec<u8>> {
    let (mut bytes, too_long) = (Vec::new(), || {
        Error::limit(format!("it is past the limit of {} MiB for {what}", most >> 20))
            .help("split it, or convert it with GDAL")
    });
    if size != u64::MAX && size > most {
        return Err(too_long());
    }
    std::io::Read::read_to_end(&mut source.take(most + 1), &mut bytes)?;
    if bytes.len() as u64 > most { Err(too_long()) } else { Ok(bytes) }
}

/// The error for a header that promises more than its file holds.
pub(crate) fn cut_short(promised: impl std::fmt::Display, held: impl std::fmt::Display) -> Error {
    Error::new(format!("the header promises {promised}, but the file holds only {held}"))
        .help("the file is truncated or damaged: copy or export it again")
}
