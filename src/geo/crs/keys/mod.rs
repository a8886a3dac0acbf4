//! Coordinate systems as GeoTIFF keys (OGC GeoTIFF 1.1), which LAS files use too.

mod read;
mod write;

use super::{FOOT, US_FOOT};
use std::collections::BTreeMap;

const DIRECTORY_TAG: u16 = 34735;
const NUMBERS_TAG: u16 = 34736;
const TEXT_TAG: u16 = 34737;

// The keys.
const MODEL: u16 = 1024;
const RASTER: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const DATUM: u16 = 2050;
const ANGULAR_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR: u16 = 2057;
const SEMI_MINOR: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const MERIDIAN: u16 = 2061;
const TO_WGS84: u16 = 2062;
const PROJECTED: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL: u16 = 4096;
const VERTICAL_CITATION: u16 = 4097;
const VERTICAL_UNIT: u16 = 4099;

// Their values.
const MODEL_PROJECTED: u16 = 1;
const MODEL_GEOGRAPHIC: u16 = 2;
const MODEL_GEOCENTRIC: u16 = 3;
const PIXEL_IS_AREA: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
const DEGREE: u16 = 9102;
const GRAD: u16 = 9105;
const USER_DEFINED: u16 = 32767;
const UNITS: [(u16, f64); 6] =
    [(1025, 0.001), (1033, 0.01), (9001, 1.0), (9002, FOOT), (9003, US_FOOT), (9036, 1000.0)];
/// How ESRI and GDAL put WKT in a citation, for what the keys cannot say.
const WKT_MARK: &str = "ESRI PE String = ";

#[derive(Debug, Clone)]
enum Value {
    Code(u16),
    Numbers(Vec<f64>),
    Text(String),
}

/// A GeoTIFF key directory.
#[derive(Debug, Clone, Default)]
pub(crate) struct GeoKeys(BTreeMap<u16, Value>);

impl GeoKeys {
    /// The TIFF tags, and LAS records, that hold the directory, its numbers and its text.
    pub const TAGS: [u16; 3] = [DIRECTORY_TAG, NUMBERS_TAG, TEXT_TAG];

    /// Keys that point outside `numbers` or `text` are left out.
    pub fn decode(directory: &[u16], numbers: &[f64], text: &[u8]) -> Self {
        let keys = directory.as_chunks().0.iter().skip(1).take(256).filter_map(|&[id, tag, count, value]| {
            let range =
                |longest: usize| usize::from(value)..usize::from(value) + usize::from(count).min(longest);
            let value = match tag {
                0 => Value::Code(value),
                NUMBERS_TAG => Value::Numbers(numbers.get(range(7))?.to_vec()),
                TEXT_TAG => {
                    let text =
                        String::from_utf8_lossy(text.get(range(4096)).or(text.get(usize::from(value)..))?);
                    let plain = text.replace(|c: char| !c.is_ascii() || c == '\0', " ");
                    Value::Text(plain.strip_suffix('|').unwrap_or(&plain).into())
                }
                _ => return None,
            };
            Some((id, value))
        });
        Self(keys.filter(|(id, _)| *id >= MODEL).collect())
    }

    /// The directory, its numbers and its text.
    pub fn encode(&self) -> (Vec<u16>, Vec<f64>, String) {
        // GDAL reads a vertical system only from revision 1.1.
        let revision = self.code(VERTICAL).is_some().into();
        let (mut directory, mut numbers, mut text) = (vec![1, 1, revision, 0], Vec::new(), String::new());
        for (id, value) in &self.0 {
            let (tag, count, start) = match value {
                Value::Code(code) => (0, 1, usize::from(*code)),
                Value::Numbers(more) => {
                    numbers.extend(more);
                    (NUMBERS_TAG, more.len(), numbers.len() - more.len())
                }
                Value::Text(more) if text.len() + more.len() < 0xffff => {
                    text += &format!("{more}|");
                    (TEXT_TAG, more.len() + 1, text.len() - more.len() - 1)
                }
                Value::Text(_) => continue,
            };
            directory.extend([*id, tag, count as u16, start as u16]);
            directory[3] += 1;
        }
        (directory, numbers, text)
    }

    /// Whether the transform places the centres of cells, not their corners.
    pub fn pixel_is_point(&self) -> bool {
        self.code(RASTER) == Some(PIXEL_IS_POINT)
    }

    pub fn has_vertical(&self) -> bool {
        self.0.keys().any(|id| *id >= VERTICAL)
    }

    /// A key's code, unless it is "undefined" or "user-defined".
    fn code(&self, id: u16) -> Option<u16> {
        let Value::Code(code) = self.0.get(&id)? else { return None };
        Some(*code).filter(|code| (1..USER_DEFINED).contains(code))
    }
}
