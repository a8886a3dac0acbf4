//! SRTM tiles: big-endian 16-bit heights with no header, placed by the file's name.

use crate::geo::{Crs, Grid, Raster};
use crate::io::common::band::Band;
use crate::io::common::hints::Hints;
use crate::{Error, Result};
use std::io::Read;
use std::path::Path;

/// Columns and rows at 3 arc-seconds, at 1, and at 1 past latitude 50.
const SIZES: [[usize; 2]; 3] = [[1201, 1201], [3601, 3601], [1801, 3601]];

/// The longitude and latitude of the south-west corner, from a name that holds the like of `N42E001`.
fn corner(name: &str) -> Option<[f64; 2]> {
    name.to_uppercase().as_bytes().windows(7).find_map(|part| {
        let degrees = |part: &[u8], signs: &[u8; 2], limit: f64| {
            let digits =
                str::from_utf8(&part[1..]).ok().filter(|text| text.bytes().all(|b| b.is_ascii_digit()))?;
            let sign = [1.0, -1.0][signs.iter().position(|sign| *sign == part[0])?];
            Some(sign * digits.parse::<f64>().ok()?).filter(|degrees| (-limit..limit).contains(degrees))
        };
        Some([degrees(&part[3..], b"EW", 180.0)?, degrees(&part[..3], b"NS", 90.0)?])
    })
}

pub(crate) fn read(source: impl Read, path: &Path, hints: &Hints) -> Result<Raster> {
    let [west, south] = corner(&path.file_name().unwrap_or_default().to_string_lossy()).ok_or_else(|| {
        Error::new("an .hgt file is placed by its name, and this name gives no place")
            .help("name it for its south-west corner, as in N42E001.hgt")
    })?;
    let mut bytes = Vec::new();
    source.take(2 * 3601 * 3601 + 1).read_to_end(&mut bytes)?;
    let [width, height] = SIZES.into_iter().find(|[w, h]| 2 * w * h == bytes.len()).ok_or_else(|| {
        Error::new("its size is not that of a tile of 1201 x 1201, 3601 x 3601 or 1801 x 3601 heights")
            .help("the file is truncated, or still zipped: unpack it or fetch it again")
    })?;
    let band = Band { nodata: Some(-32768.0), ..Band::default() }.hinted(hints);
    let values =
        bytes.as_chunks().0.iter().map(|cell| band.height(i16::from_be_bytes(*cell).into())).collect();
    let grid = Grid::new(width, height, [west, south + 1.0], [width, height].map(|n| 1.0 / (n - 1) as f64))?;
    Raster::new(grid.with_crs(Some(Crs::from_epsg(4326)?)), values)
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_give_the_south_west_corner() {
        assert_eq!(super::corner("N42E001.hgt"), Some([1.0, 42.0]));
        assert_eq!(super::corner("copy of s09w078.SRTMGL1.hgt"), Some([-78.0, -9.0]));
        assert_eq!(["N95E001.hgt", "N4.E001", "tile.hgt"].map(super::corner), [None; 3]);
    }
}
