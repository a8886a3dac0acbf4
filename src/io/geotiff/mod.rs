//! GeoTIFF: any kind in, by window; tiled Float32 out, as a stream.

mod read;
mod write;

pub(super) use read::{Reader, read};
#[cfg(test)]
pub(super) use write::Writer;
pub(super) use write::write;

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
const GDAL_METADATA: u16 = 42112;
const GDAL_NODATA: u16 = 42113;
