//! Raw heightmaps of 16-bit levels, and their ENVI headers.

use crate::Result;
use crate::geo::{Grid, Raster};
use crate::io::common::band::Band;
use std::io::Write;

/// The ENVI header by which GDAL opens a file of little-endian 16-bit levels.
pub(crate) fn header(grid: &Grid) -> String {
    let [x, a, _, y, c, d] = grid.transform();
    let [dx, dy] = grid.cell();
    let turn = if c == 0.0 { String::new() } else { format!(", rotation={}", c.atan2(a).to_degrees()) };
    let dy = if c == 0.0 { -d } else { dy };
    let wkt = grid.crs().and_then(|crs| crs.to_wkt()).map(|wkt| wkt.replace(['{', '}', '\n', '\r'], " "));
    let system = wkt.map(|wkt| format!("coordinate system string = {{{wkt}}}\n")).unwrap_or_default();
    format!(
        "ENVI\nsamples = {}\nlines = {}\nbands = 1\nheader offset = 0\nfile type = ENVI Standard\n\
         data type = 12\ninterleave = bsq\nbyte order = 0\n\
         map info = {{Arbitrary, 1, 1, {x}, {y}, {dx}, {dy}{turn}}}\n{system}",
        grid.width, grid.height
    )
}

/// Writes the little-endian 16-bit levels that `band` gives.
pub(crate) fn write(out: &mut impl Write, raster: &Raster, band: &Band, south_first: bool) -> Result<()> {
    let Grid { width, height, .. } = raster.grid;
    for j in 0..height {
        let row = &raster.values[if south_first { height - 1 - j } else { j } * width..][..width];
        out.write_all(&row.iter().flat_map(|z| band.level(*z).to_le_bytes()).collect::<Vec<u8>>())?;
    }
    Ok(())
}
