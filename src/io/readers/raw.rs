//! Raw heightmaps: bare 16-bit levels, or 32-bit floats, with an ENVI header beside them or none.

use super::content::Content;
use crate::geo::{Crs, Raster};
use crate::io::common::file::ending;
use crate::io::common::hints::Hints;
use crate::io::common::limits;
use crate::io::common::sidecar::{self, Description};
use crate::io::common::tags::envi::{BYTE, FLOAT, SIGNED, UNSIGNED};
use crate::{Error, Result};

use std::io::Read;
use std::path::Path;

/// The value of `key = value` in an ENVI header.
fn field<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    let mut fields = header.lines().filter_map(|line| line.split_once('='));
    fields.find(|(name, _)| name.trim().eq_ignore_ascii_case(key)).map(|(_, value)| value.trim())
}

/// The transform in a header's `map info`, unless it is rotated.
fn map_info(header: &str) -> Option<[f64; 6]> {
    let parts =
        field(header, "map info").filter(|info| !info.contains("rotation"))?.split([',', '}']).skip(1);
    let numbers: Vec<f64> = parts.map_while(|part| part.trim().parse().ok()).collect();
    let &[i, j, x, y, dx, dy, ..] = &numbers[..] else { return None };
    Some([x - (i - 1.0) * dx, dx, 0.0, y + (j - 1.0) * dy, 0.0, -dy])
}

fn system(header: &str) -> Option<Crs> {
    field(header, "coordinate system string")?.trim_matches(['{', '}']).parse().ok()
}

pub(crate) fn read(source: impl Read, size: u64, path: &Path, hints: &Hints) -> Result<Content> {
    let header =
        Some(path.with_added_extension("hdr")).filter(|p| p.is_file()).or(sidecar::beside(path, "hdr"));
    let header = header.map(|header| sidecar::read_text(&header)).transpose()?.unwrap_or_default();
    let floats = ending(path) == "r32";
    decode(source, size, &header, floats, Description::find(path)?, hints)
}

fn decode(
    mut source: impl Read,
    size: u64,
    header: &str,
    floats: bool,
    mut description: Description,
    hints: &Hints,
) -> Result<Content> {
    let number = |key| field(header, key)?.parse::<usize>().ok();
    let kind = number("data type").unwrap_or(if floats { FLOAT } else { UNSIGNED });
    let (bytes, white) = match kind {
        BYTE => (1, 255.0),
        SIGNED | UNSIGNED => (2, 65535.0),
        FLOAT => (4, 1.0),
        _ => {
            return Err(Error::new(format!("its header's data type, {kind}, is not supported"))
                .help("convert it to GeoTIFF with gdal_translate"));
        }
    };
    let side = (size as usize / bytes).isqrt();
    let stated = hints.size.or(number("samples").zip(number("lines")).map(Into::into));
    let [width, height] = stated.unwrap_or([side; 2]);
    limits::check_size(width.max(1), height.max(1))?;
    if (width * height * bytes) as u64 != size {
        let shape = if stated.is_some() { format!("{width} x {height}") } else { "a square of".into() };
        return Err(Error::new(format!("{size} bytes are not {shape} {}-bit heights", 8 * bytes))
            .help("give the size with --input-size WxH, or check that the file is not truncated"));
    }
    description.transform = description.transform.or(map_info(header));
    description.crs = description.crs.or_else(|| system(header));
    description.band.nodata =
        description.band.nodata.or(field(header, "data ignore value").and_then(|v| v.parse().ok()));
    let band = description.band.stretched(white, hints).hinted(hints);
    let swapped = number("byte order") == Some(1);
    let (mut values, mut row) = (Vec::new(), vec![0; width * bytes]);
    limits::reserve(&mut values, width * height)?;
    for _ in 0..height {
        source.read_exact(&mut row)?;
        values.extend(row.chunks_exact_mut(bytes).map(|cell| {
            if swapped {
                cell.reverse();
            }
            band.height(match *cell {
                [a, b] if kind == SIGNED => i16::from_le_bytes([a, b]).into(),
                [a, b] => u16::from_le_bytes([a, b]).into(),
                [a, b, c, d] => f32::from_le_bytes([a, b, c, d]).into(),
                _ => cell[0].into(),
            })
        }));
    }
    let mut grid = description.grid(width, height, hints)?;
    if hints.south_first && description.transform.is_none() {
        grid = grid.flipped();
    }
    Ok(Content::from(Raster::new(grid, values)?).with_unit(band.unit))
}
