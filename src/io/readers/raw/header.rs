//! The `.hdr` beside a file of bare numbers: ENVI's, or either of ESRI's.

use crate::geo::Crs;
use crate::io::common::{sidecar, text};
use crate::io::readers::cells::Kind;
use crate::{Error, Result};
use std::path::{Path, PathBuf};

/// What a header says. What it leaves open is `None`.
#[derive(Debug, Default)]
pub(super) struct Header {
    pub size: Option<[usize; 2]>,
    pub kind: Option<Kind>,
    pub bytes: Option<usize>,
    pub big_endian: Option<bool>,
    /// The bytes before the first cell.
    pub start: u64,
    /// How many bands there are, if several, and how they are interleaved: `bil`, `bip` or `bsq`.
    pub bands: Option<(usize, String)>,
    /// The bytes from one row to the next, if it says.
    pub row_bytes: Option<usize>,
    pub transform: Option<[f64; 6]>,
    pub crs: Option<Crs>,
    pub nodata: Option<f64>,
    /// What multiplies the numbers, and what is then added.
    pub scale: Option<[f64; 2]>,
}

/// The header of `path`, if it has one.
pub(crate) fn find(path: &Path) -> Option<PathBuf> {
    Some(path.with_added_extension("hdr"))
        .filter(|own| own.is_file())
        .or_else(|| sidecar::beside(path, "hdr"))
}

/// Each key in lower case, with its value.
struct Fields(Vec<(String, String)>);

impl Fields {
    fn text(&self, keys: &str) -> Option<&str> {
        self.0.iter().find(|(own, _)| keys.split('|').any(|key| key == own)).map(|(_, value)| value.as_str())
    }

    fn parsed<T: std::str::FromStr>(&self, keys: &str) -> Result<Option<T>> {
        let parse = |value: &str| {
            let first = value.trim_matches(['{', '}', ' ']).split([' ', '\t']).next().unwrap_or_default();
            first.trim_end_matches(',').replace(',', ".").parse().map_err(|_| {
                Error::new(format!("{keys} cannot be {}", text::quote(value.as_bytes())))
                    .help("correct the header")
            })
        };
        self.text(keys).map(parse).transpose()
    }

    fn bands(&self, count: &str, layout: &str) -> Result<Option<(usize, String)>> {
        let count = self.parsed(count)?.filter(|count| *count > 1);
        Ok(count.map(|count| (count, self.text(layout).unwrap_or("bil").to_lowercase())))
    }
}

impl Header {
    pub fn parse(text: &str) -> Result<Self> {
        let is_envi = text.trim_start().starts_with("ENVI") || text.contains('=');
        // ENVI's values in braces may run over several lines.
        let mut open = false;
        let lines = text.split(|c| {
            open = (open || c == '{') && c != '}';
            matches!(c, '\n' | '\r') && !open
        });
        let field = |line: &str| {
            let (key, value) =
                line.trim().split_once(|c: char| if is_envi { c == '=' } else { c.is_whitespace() })?;
            Some((key.trim().to_lowercase(), value.trim().to_owned()))
        };
        let fields = Fields(lines.filter_map(field).collect());
        if is_envi { Self::envi(&fields) } else { Self::esri(&fields) }
    }

    fn envi(fields: &Fields) -> Result<Self> {
        let storage = fields.parsed::<usize>("data type")?.map(|code| match code {
            1 | 12 | 13 | 15 => Ok((Kind::Unsigned, if code == 1 { 1 } else { [2, 4, 8, 8][code - 12] })),
            2 | 3 | 14 => Ok((Kind::Signed, if code == 14 { 8 } else { 2 * (code - 1) })),
            4 | 5 => Ok((Kind::Float, 4 * (code - 3))),
            _ => Err(Error::new(format!("the data type {code} is not supported"))
                .help("convert the file to GeoTIFF with gdal_translate")),
        });
        let (kind, bytes) = storage.transpose()?.unzip();
        let info: Vec<&str> = fields
            .text("map info")
            .unwrap_or_default()
            .split([',', '{', '}'])
            .map(str::trim)
            .skip(1)
            .collect();
        let wkt =
            fields.text("coordinate system string").and_then(|wkt| wkt.trim_matches(['{', '}']).parse().ok());
        let (gain, offset) = (fields.parsed("data gain values")?, fields.parsed("data offset values")?);
        Ok(Self {
            size: fields.parsed("samples")?.zip(fields.parsed("lines")?).map(Into::into),
            kind,
            bytes,
            big_endian: fields.parsed::<u8>("byte order")?.map(|order| order == 1),
            start: fields.parsed("header offset")?.unwrap_or(0),
            bands: fields.bands("bands", "interleave")?,
            row_bytes: None,
            transform: map_transform(&info),
            crs: wkt.or_else(|| map_system(&info)),
            nodata: fields.parsed("data ignore value")?,
            scale: gain.or(offset).map(|_| [gain.unwrap_or(1.0), offset.unwrap_or(0.0)]),
        })
    }

    fn esri(fields: &Fields) -> Result<Self> {
        let size: Option<[usize; 2]> = fields.parsed("ncols")?.zip(fields.parsed("nrows")?).map(Into::into);
        let bytes = fields.parsed::<usize>("nbits")?.map(|bits| match bits {
            8 | 16 | 32 | 64 => Ok(bits / 8),
            _ => Err(Error::new(format!("cells of {bits} bits are not supported"))
                .help("convert the file to GeoTIFF with gdal_translate")),
        });
        let (bytes, nodata) = (bytes.transpose()?, fields.parsed::<f64>("nodata|nodata_value")?);
        let initial = |keys| fields.text(keys)?.bytes().next().map(|letter| letter.to_ascii_uppercase());
        let kind = match initial("pixeltype") {
            Some(b'F') => Some(Kind::Float),
            Some(b'S') => Some(Kind::Signed),
            Some(b'U') => Some(Kind::Unsigned),
            _ => nodata
                .filter(|nodata| *nodata < 0.0 && bytes.is_some_and(|bytes| bytes < 4))
                .map(|_| Kind::Signed),
        };
        let number = |keys| fields.parsed::<f64>(keys);
        let [dx, dy] =
            [number("xdim|dx|cellsize")?.unwrap_or(1.0), number("ydim|dy|cellsize")?.unwrap_or(1.0)];
        let tall = size.map_or(0.0, |[_, rows]| rows as f64 * dy);
        let west = number("ulxmap|xllcenter")?.map(|centre| centre - dx / 2.0).or(number("xllcorner")?);
        let south = number("yllcenter")?.map(|centre| centre - dy / 2.0).or(number("yllcorner")?);
        let north = number("ulymap")?.map(|centre| centre + dy / 2.0).or(south.map(|south| south + tall));
        Ok(Self {
            size,
            kind,
            bytes,
            big_endian: initial("byteorder").map(|order| order == b'M'),
            start: fields.parsed("skipbytes")?.unwrap_or(0),
            bands: fields.bands("nbands", "layout")?,
            row_bytes: fields
                .parsed("totalrowbytes")?
                .filter(|_| fields.text("layout").is_none_or(|own| !own.eq_ignore_ascii_case("bsq"))),
            transform: west.zip(north).map(|(west, north)| [west, dx, 0.0, north, 0.0, -dy]),
            nodata,
            ..Self::default()
        })
    }
}

/// The transform in the parts of ENVI's `map info`.
fn map_transform(info: &[&str]) -> Option<[f64; 6]> {
    let numbers: Vec<f64> = info.iter().skip(1).map_while(|part| part.parse().ok()).collect();
    let &[i, j, x, y, dx, dy, ..] = &numbers[..] else { return None };
    let angle = info.iter().find_map(|part| part.strip_prefix("rotation=")?.parse::<f64>().ok());
    // GDAL writes a grid whose rows run north as one that is turned by 180 degrees.
    let (dy, angle) = if angle.is_some_and(|angle| angle.abs() == 180.0) { (-dy, None) } else { (dy, angle) };
    let (sin, cos) = angle.unwrap_or(0.0).to_radians().sin_cos();
    let [a, c, b, d] = [dx * cos, dx * sin, dy * sin, -dy * cos];
    Some([x - (i - 1.0) * a - (j - 1.0) * b, a, b, y - (i - 1.0) * c - (j - 1.0) * d, c, d])
}

/// The system in the parts of a `map info` that is in UTM or in degrees.
fn map_system(info: &[&str]) -> Option<Crs> {
    match *info {
        ["UTM", _, _, _, _, _, _, zone, hemisphere, datum, ..] if !info.contains(&"units=Feet") => {
            Crs::on_named_datum(
                datum,
                Some(zone.parse::<i32>().ok()? * if hemisphere == "South" { -1 } else { 1 }),
            )
        }
        ["Geographic Lat/Lon", _, _, _, _, _, _, datum, ..] => Crs::on_named_datum(datum, None),
        _ => None,
    }
}
