//! Opening a TIFF of 16-bit floats as one of unsigned integers, which have the same bytes.
//!
//! `tiff-reader` decodes such floats only with a version of `half` that wgpu cannot share.

use std::path::Path;
use std::sync::Arc;
use tiff_reader::source::{FileSource, TiffSource};
use tiff_reader::{ByteOrder, OpenOptions, TiffError, TiffFile};

const SAMPLE_FORMAT: u16 = 339;

/// A file, but for a byte of the code of its sample format's tag. That makes the tag an unknown one.
struct Disguised {
    file: FileSource,
    at: u64,
}

impl TiffSource for Disguised {
    fn len(&self) -> u64 {
        self.file.len()
    }

    fn read_exact_at(&self, offset: u64, length: usize) -> Result<Vec<u8>, TiffError> {
        let mut bytes = self.file.read_exact_at(offset, length)?;
        if let Some(byte) = self.at.checked_sub(offset).and_then(|at| bytes.get_mut(at as usize)) {
            *byte = 0xfe;
        }
        Ok(bytes)
    }
}

/// The file at `path`, and whether its first image is of 16-bit floats.
pub(super) fn open(path: &Path, options: OpenOptions) -> Result<(TiffFile, bool), TiffError> {
    let file = TiffFile::open_with_options(path, options)?;
    let ifd = file.ifd(0)?;
    if ifd.sample_format()?.first() != Some(&3) || ifd.bits_per_sample()?.first() != Some(&16) {
        return Ok((file, false));
    }
    let (first, entry) = if file.is_bigtiff() { (ifd.offset() + 8, 20) } else { (ifd.offset() + 2, 12) };
    let is_little = file.byte_order() == ByteOrder::LittleEndian;
    let code = if is_little { SAMPLE_FORMAT.to_le_bytes() } else { SAMPLE_FORMAT.to_be_bytes() };
    let mut entries = (0..ifd.tags().len() as u64).map(|k| first + k * entry);
    let Some(at) = entries.find(|at| file.source().read_exact_at(*at, 2).is_ok_and(|own| own == code)) else {
        return Ok((file, false));
    };
    let source = Disguised { file: FileSource::open(path)?, at: at + u64::from(is_little) };
    Ok((TiffFile::from_source_with_options(Arc::new(source), options)?, true))
}
