//! The cells that a mask or an alpha band makes void.

use std::path::Path;
use tiff_reader::{ExtraSample, Ifd, OpenOptions, TiffError, TiffFile};

const SUBFILE_TYPE: u16 = 254;
const IS_MASK: u64 = 4;

/// The band that is 0 at each void.
pub(super) struct Mask {
    /// GDAL's `.msk`, unless the band is in the GeoTIFF itself.
    beside: Option<TiffFile>,
    image: usize,
    band: usize,
}

impl Mask {
    /// That of the first image of `file`, which is at `path`.
    pub fn find(path: &Path, file: &TiffFile, options: OpenOptions) -> Result<Option<Self>, TiffError> {
        let first = file.ifd(0)?;
        let fits = |ifd: &Ifd| (ifd.width(), ifd.height()) == (first.width(), first.height());
        let is_mask = |ifd: &Ifd| ifd.tag(SUBFILE_TYPE).and_then(|tag| tag.value.as_u64()) == Some(IS_MASK);
        if let Some(image) =
            file.ifds().iter().position(|ifd| is_mask(ifd) && fits(ifd)).filter(|image| *image > 0)
        {
            return Ok(Some(Self { beside: None, image, band: 0 }));
        }
        if let Some(own) =
            ["msk", "MSK"].map(|suffix| path.with_added_extension(suffix)).iter().find(|own| own.is_file())
        {
            let beside = TiffFile::open_with_options(own, options)?;
            return Ok(fits(beside.ifd(0)?).then_some(Self { beside: Some(beside), image: 0, band: 0 }));
        }
        let extras = first.extra_samples()?;
        let alpha = extras
            .iter()
            .position(|extra| matches!(extra, ExtraSample::AssociatedAlpha | ExtraSample::UnassociatedAlpha));
        let band = alpha
            .and_then(|extra| (usize::from(first.samples_per_pixel()) + extra).checked_sub(extras.len()));
        Ok(band.filter(|band| *band > 0).map(|band| Self { beside: None, image: 0, band }))
    }

    /// Voids the masked ones of `heights`, which are a window of `file`.
    pub fn apply(
        &self,
        file: &TiffFile,
        [left, top]: [usize; 2],
        [width, rows]: [usize; 2],
        heights: &mut [f32],
    ) -> Result<(), TiffError> {
        let file = self.beside.as_ref().unwrap_or(file);
        let bytes = file.read_band_window_bytes(self.image, self.band, top, left, rows, width)?;
        for (cell, height) in bytes.chunks((bytes.len() / heights.len().max(1)).max(1)).zip(heights) {
            if cell.iter().all(|byte| *byte == 0) {
                *height = f32::NAN;
            }
        }
        Ok(())
    }
}
