//! The mosaic of a terrain's tile files.

use crate::Result;
use crate::geo::{Crs, Grid};
use crate::io::common::band::Band;
use crate::io::common::sidecar::{escaped, transform_text, unit_name};
use crate::io::common::{atomic, companions, file};
use std::io::Write;
use std::path::Path;

const MARK: &str = "<!-- orogen tiles ";

/// The hash of the settings of the tiles in `path`, if it is a mosaic of ours.
pub(crate) fn job_of(path: &Path) -> Option<u64> {
    u64::from_str_radix(String::from_utf8_lossy(&file::head(path)).split_once(MARK)?.1.get(..16)?, 16).ok()
}

/// Each of `tiles` is a name beside `path`, its first column and row, and its size. `band` gives their heights.
pub(crate) fn write(
    path: &Path,
    job: u64,
    grid: &Grid,
    band: &Band,
    tiles: impl Iterator<Item = (String, [usize; 2], [usize; 2])>,
) -> Result<()> {
    atomic::remove(&companions::stale(path))?;
    atomic::write(path, |out| {
        writeln!(out, "<VRTDataset rasterXSize=\"{}\" rasterYSize=\"{}\">", grid.width, grid.height)?;
        writeln!(out, "  {MARK}{job:016x} -->")?;
        if let Some(wkt) = grid.crs().and_then(Crs::to_wkt) {
            writeln!(out, "  <SRS>{}</SRS>", escaped(&wkt))?;
        }
        writeln!(out, "  <GeoTransform>{}</GeoTransform>", transform_text(grid))?;
        writeln!(
            out,
            "  <VRTRasterBand dataType=\"Float32\" band=\"1\">\n    <NoDataValue>nan</NoDataValue>"
        )?;
        writeln!(out, "    <ColorInterp>Gray</ColorInterp>")?;
        if let Some(unit) = band.unit.and_then(unit_name) {
            writeln!(out, "    <UnitType>{unit}</UnitType>")?;
        }
        let Band { scale, offset, .. } = *band;
        let levels = (scale, offset) != (1.0, 0.0);
        for (name, [x, y], [width, height]) in tiles {
            // Readers of XML drop a leading blank.
            let name = if name.starts_with(char::is_whitespace) { format!("./{name}") } else { name };
            let size = format!("xSize=\"{width}\" ySize=\"{height}\"");
            writeln!(out, "    <ComplexSource>")?;
            writeln!(out, "      <SourceFilename relativeToVRT=\"1\">{}</SourceFilename>", escaped(&name))?;
            writeln!(out, "      <SourceBand>1</SourceBand>\n      <SrcRect xOff=\"0\" yOff=\"0\" {size}/>")?;
            writeln!(out, "      <DstRect xOff=\"{x}\" yOff=\"{y}\" {size}/>")?;
            if levels {
                writeln!(
                    out,
                    "      <ScaleOffset>{offset}</ScaleOffset>\n      <ScaleRatio>{scale}</ScaleRatio>"
                )?;
            }
            writeln!(out, "      <UseMaskBand>true</UseMaskBand>\n    </ComplexSource>")?;
        }
        Ok(writeln!(out, "  </VRTRasterBand>\n</VRTDataset>")?)
    })
}
