//! The small files that place a raster: world files, `.prj`, and GDAL's `.aux.xml`.

use super::band::Band;
use super::file::ending;
use super::hints::{Encoding, Hints};
use super::text;
use crate::geo::{Crs, Grid, control, unit_named};
use crate::{Error, Result};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The most of a sidecar that is read.
const LONGEST: u64 = 1 << 20;
const ESCAPES: [(&str, &str); 4] = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")];

/// The file beside `path` that has `ending` in place of its own, in either letter case.
pub(crate) fn beside(path: &Path, ending: &str) -> Option<PathBuf> {
    [ending.to_owned(), ending.to_uppercase()]
        .map(|e| path.with_extension(e))
        .into_iter()
        .find(|p| p.is_file())
}

pub(crate) fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let mut read = || Ok::<_, Error>(text::open(File::open(path)?)?.take(LONGEST).read_to_end(&mut bytes)?);
    read().map_err(|error| error.in_file(path))?;
    Ok(text::decode(&bytes).into_owned())
}

/// The coordinate system in a `.prj` file.
pub(crate) fn read_crs(path: &Path) -> Result<Crs> {
    read_text(path)?.parse().map_err(|error: Error| error.in_file(path))
}

/// The coordinate system in the `.prj` beside `path`. One that cannot be used costs a warning, not the data.
pub(crate) fn crs_beside(path: &Path) -> Option<Crs> {
    let crs = read_crs(&beside(path, "prj")?);
    crs.inspect_err(|error| log::warn!("{error}; it is ignored, and --crs can stand in for it")).ok()
}

/// What the files beside a raster say of it.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Description {
    pub transform: Option<[f64; 6]>,
    pub crs: Option<Crs>,
    pub band: Band,
    pub encoding: Option<Encoding>,
}

impl Description {
    /// What the `.aux.xml` says, or failing that a world file and a `.prj`.
    pub fn find(path: &Path) -> Result<Self> {
        let mut found = Self::in_aux(path)?;
        let endings = [world_ending(path), ending(path) + "w", "wld".into()];
        if found.transform.is_none()
            && let Some(world) = endings.iter().find_map(|ending| beside(path, ending))
        {
            found.transform = Some(from_world(&read_text(&world)?).map_err(|error| error.in_file(&world))?);
            found.crs = found.crs.or_else(|| crs_beside(path));
        }
        Ok(found)
    }

    /// What the `.aux.xml` says, if there is one.
    pub fn in_aux(path: &Path) -> Result<Self> {
        let aux = path.with_added_extension("aux.xml");
        if aux.is_file() {
            Self::parse_aux(&read_text(&aux)?).map_err(|error| error.in_file(aux))
        } else {
            Ok(Self::default())
        }
    }

    fn parse_aux(xml: &str) -> Result<Self> {
        let first_band = xml
            .split("<PAMRasterBand")
            .skip(1)
            .find(|band| attribute(band, "band").is_none_or(|own| own == "1"));
        let of_band = |name| element(first_band?, name);
        let number = |name| of_band(name)?.parse::<f64>().ok();
        let band = Band {
            scale: number("Scale").unwrap_or(1.0),
            offset: number("Offset").unwrap_or(0.0),
            nodata: number("NoDataValue"),
            unit: of_band("UnitType").and_then(unit_named),
        };
        let point = |tag: &str| {
            let [i, j, x, y] = ["Pixel", "Line", "X", "Y"].map(|name| attribute(tag, name)?.parse().ok());
            Some([i?, j?, x?, y?])
        };
        let points: Vec<[f64; 4]> = xml.split("<GCP").skip(1).filter_map(point).collect();
        let transform = match element(xml, "GeoTransform").and_then(parse_transform) {
            None if !points.is_empty() => Some(control::transform(&points)?),
            stated => stated,
        };
        let wkt = element(xml, "SRS").or_else(|| attribute(xml.split_once("<GCPList")?.1, "Projection"));
        let plain =
            |text: &str| ESCAPES.iter().rev().fold(text.to_owned(), |text, (c, code)| text.replace(code, c));
        let encoding = Encoding::ALL.into_iter().find(|encoding| xml.contains(&encoding_item(*encoding)));
        Ok(Self { transform, crs: wkt.and_then(|wkt| plain(wkt).parse().ok()), band, encoding })
    }

    pub fn grid(&self, width: usize, height: usize, hints: &Hints) -> Result<Grid> {
        let grid = match self.transform {
            Some(transform) => Grid::from_transform(width, height, transform)?,
            None => {
                // Where GDAL puts it, but with the picture's top to the north.
                let cell = hints.cell.unwrap_or(1.0);
                Grid::from_transform(width, height, [0.0, cell, 0.0, height as f64 * cell, 0.0, -cell])?
            }
        };
        Ok(grid.with_crs(self.crs.clone()))
    }
}

/// The text of the first element in `xml` that has this `name`.
fn element<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    let tag =
        xml.split('<').find(|tag| tag.strip_prefix(name).is_some_and(|rest| rest.starts_with(['>', ' '])))?;
    Some(tag.split_once('>')?.1.trim())
}

/// The value of an attribute of the tag that `xml` starts within.
fn attribute<'a>(xml: &'a str, name: &str) -> Option<&'a str> {
    xml.split('>').next()?.split_once(&format!(" {name}=\""))?.1.split('"').next()
}

fn encoding_item(encoding: Encoding) -> String {
    format!("<MDI key=\"ENCODING\">{}</MDI>", encoding.name())
}

/// `text` as XML holds it.
pub(crate) fn escaped(text: &str) -> String {
    ESCAPES.iter().fold(text.to_owned(), |text, (c, code)| text.replace(c, code))
}

/// GDAL's name for a unit of so many `metres`.
pub(crate) fn unit_name(metres: f64) -> Option<&'static str> {
    ["m", "ft", "US survey foot", "mm", "cm", "km"].into_iter().find(|name| unit_named(name) == Some(metres))
}

/// GDAL's six numbers, as its XML holds them.
pub(crate) fn transform_text(grid: &Grid) -> String {
    grid.transform().map(|number| number.to_string()).join(", ")
}

pub(crate) fn parse_transform(text: &str) -> Option<[f64; 6]> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    numbers?.try_into().ok()
}

/// The usual ending of a picture's world file: `pgw` for a `.png`, and `jgw` for a `.jpg`.
pub(crate) fn world_ending(path: &Path) -> String {
    let own = ending(path);
    own.chars().take(1).chain(own.chars().last()).chain(['w']).collect()
}

/// A world file places the centre of the first cell.
fn from_world(text: &str) -> Result<[f64; 6]> {
    let numbers: Option<Vec<f64>> =
        text.split_whitespace().map(|word| word.replace(',', ".").parse().ok()).collect();
    let Some(&[a, c, b, d, x, y]) = numbers.as_deref() else {
        return Err(Error::new("a world file must hold six numbers").help("correct it, or move it away"));
    };
    Ok([x - (a + b) / 2.0, a, b, y - (c + d) / 2.0, c, d])
}

/// The text of a world file.
pub(crate) fn world(grid: &Grid) -> String {
    let numbers = [grid.column_step, grid.row_step, grid.origin];
    numbers.as_flattened().iter().map(|number| format!("{number}\n")).collect()
}

/// The text of an `.aux.xml`, from which GDAL and QGIS take a raster's place and heights.
pub(crate) fn aux(grid: &Grid, band: &Band, colours: Option<Encoding>) -> String {
    let element = |name: &str, text: Option<String>| {
        text.map(|text| format!("  <{name}>{}</{name}>\n", escaped(&text))).unwrap_or_default()
    };
    [
        "<PAMDataset>\n".into(),
        element("SRS", grid.crs().and_then(Crs::to_wkt)),
        element("GeoTransform", Some(transform_text(grid))),
        colours
            .map(|encoding| format!("  <Metadata>{}</Metadata>\n", encoding_item(encoding)))
            .unwrap_or_default(),
        "  <PAMRasterBand band=\"1\">\n".into(),
        element("NoDataValue", band.nodata.map(|nodata| nodata.to_string())),
        element("UnitType", band.unit.and_then(unit_name).map(String::from)),
        element("Offset", Some(band.offset.to_string())),
        element("Scale", Some(band.scale.to_string())),
        "  </PAMRasterBand>\n</PAMDataset>\n".into(),
    ]
    .concat()
}
