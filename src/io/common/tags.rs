//! The codes that both the readers and the writers of a format use.

/// TIFF tags.
pub(crate) mod tiff {
    pub const SOFTWARE: u16 = 305;
    pub const PIXEL_SCALE: u16 = 33550;
    pub const TIE_POINTS: u16 = 33922;
    pub const TRANSFORMATION: u16 = 34264;
    pub const GDAL_METADATA: u16 = 42112;
    pub const GDAL_NODATA: u16 = 42113;
}
