//! The formats that are known and not read. Each is refused by its name, with the command that converts it.

use crate::{Error, Result};

const RASTER: &str = "convert it with gdal_translate FILE out.tif";
const VECTOR: &str = "convert it with ogr2ogr out.gpkg FILE";
const CLOUD: &str = "convert it with pdal translate FILE out.laz";
const SHEET: &str = "save the sheet as .xlsx or CSV, as with soffice --convert-to csv FILE";
const PACKED: &str = "unpack it, as with 7z x FILE; only ZIP and gzip are read as they are";
const MESH: &str = "export its vertices as a table, as with pdal translate FILE out.csv";
const DOWNLOAD: &str = "it may be a failed download: fetch the file again";

/// A format's name, what its files start with, and what to do. Case is ignored.
const MARKS: [(&str, &[u8], &str); 37] = [
    ("an Erdas Imagine raster", b"EHFA_HEADER_TAG", RASTER),
    ("a JPEG 2000 raster", b"\0\0\0\x0cjP  ", RASTER),
    ("a JPEG 2000 raster", b"\xff\x4f\xff\x51", RASTER),
    (
        "a JPEG picture, whose compression spoils heights",
        b"\xff\xd8\xff",
        "use a PNG or a GeoTIFF; gdal_translate FILE out.tif converts it all the same",
    ),
    ("a MrSID raster", b"msid", RASTER),
    ("a GRIB raster", b"GRIB\0", RASTER),
    ("an HDF4 file", b"\x0e\x03\x13\x01", RASTER),
    ("a Binary Terrain raster", b"binterr", RASTER),
    ("a Terragen terrain", b"TERRAGENTERRAIN", RASTER),
    ("an HF2 heightfield", b"HF2\0", RASTER),
    ("a PCIDSK raster", b"PCIDSK  ", RASTER),
    ("a NITF raster", b"NITF0", RASTER),
    ("a FITS raster", b"SIMPLE  =", RASTER),
    ("a PDS raster's label", b"PDS_VERSION_ID", RASTER),
    ("an ISIS cube", b"Object = IsisCube", RASTER),
    ("an ER Mapper raster's header", b"DatasetHeader Begin", RASTER),
    ("a GRASS grid in text", b"north:", RASTER),
    ("a SAGA grid's header", b"NAME\t=", "convert the .sdat beside it with gdal_translate FILE out.tif"),
    ("an ArcInfo export", b"EXP  0", RASTER),
    (
        "a PDF document",
        b"%PDF-",
        "export the data themselves; for a GeoPDF, ogr2ogr out.gpkg FILE takes its lines",
    ),
    ("an AutoCAD drawing", b"AC10", "save it as DXF, as with dwg2dxf FILE"),
    ("a binary DXF", b"AutoCAD Binary DXF", "save it as text, as with ogr2ogr out.dxf FILE"),
    ("a FlatGeobuf file", b"fgb\x03", VECTOR),
    ("a Parquet file", b"PAR1\x15", VECTOR),
    ("an E57 point cloud", b"ASTM-E57", CLOUD),
    ("a glTF mesh", b"glTF", MESH),
    ("an STL mesh", b"solid ", MESH),
    ("an Excel 97 workbook, or an encrypted one", b"\xd0\xcf\x11\xe0", SHEET),
    ("a 7-Zip archive", b"7z\xbc\xaf", PACKED),
    ("a RAR archive", b"Rar!\x1a", PACKED),
    ("packed by xz", b"\xfd7zXZ", PACKED),
    ("packed by bzip2", b"BZh91AY", PACKED),
    ("packed by Zstandard", b"\x28\xb5\x2f\xfd", PACKED),
    ("a log of NMEA sentences", b"$GP", "convert it with gpsbabel -i nmea -f FILE -o gpx -F out.gpx"),
    ("a log of NMEA sentences", b"$GN", "convert it with gpsbabel -i nmea -f FILE -o gpx -F out.gpx"),
    ("a web page", b"<!DOCTYPE html", DOWNLOAD),
    ("a pointer of Git LFS", b"version https://git-lfs", "fetch the file itself, with git lfs pull"),
];

/// Those that a line near their start tells.
const LINES: [(&str, &[u8], &str); 8] = [
    ("a Geosoft GXF grid", b"#POINTS\n", RASTER),
    ("a ZMap grid", b", GRID,", RASTER),
    ("an ISG grid", b"begin_of_head", RASTER),
    ("a PLY mesh or a binary PLY cloud", b"\nformat binary_", MESH),
    ("a PLY mesh or a binary PLY cloud", b"\nproperty list ", MESH),
    ("a binary PCD point cloud", b"\nDATA binary", CLOUD),
    ("a tar archive", b"\0ustar", PACKED),
    ("an OpenDocument spreadsheet", b"mimetypeapplication/vnd.oasis", SHEET),
];

/// Those that only their endings tell.
const ENDINGS: [(&str, &str, &str); 12] = [
    ("an ArcInfo binary grid", "adf", RASTER),
    ("a SAGA grid", "sdat", RASTER),
    ("an Idrisi raster", "rst", RASTER),
    ("an ECW raster", "ecw", RASTER),
    ("a Northwood grid", "grc", RASTER),
    ("a vertical datum's grid", "gtx", RASTER),
    ("a MapInfo file", "mif", VECTOR),
    ("a MicroStation drawing", "dgn", VECTOR),
    ("a table of a file geodatabase", "gdbtable", "convert its folder with ogr2ogr out.gpkg FOLDER.gdb"),
    ("an OpenStreetMap extract or a vector tile", "pbf", VECTOR),
    ("an OBJ mesh", "obj", "take its vertices as a table, as with grep '^v ' FILE > out.xyz"),
    ("an STL mesh", "stl", MESH),
];

pub(super) fn refusal(name: &str, advice: &str) -> Error {
    Error::new(format!("this is {name}, which orogen does not read")).help(advice)
}

/// The error for XML whose outermost element is `root`.
pub(super) fn markup(root: &str) -> Error {
    match root {
        "html" | "HTML" => refusal("a web page", DOWNLOAD),
        "Error" | "ServiceExceptionReport" | "ExceptionReport" => {
            refusal("a server's message of an error", DOWNLOAD)
        }
        "svg" => refusal("an SVG drawing", "export the data themselves, with their heights"),
        "Workbook" => refusal("an Excel 2003 workbook", SHEET),
        "PAMDataset" | "metadata" => {
            Error::new("this is a side file, with no heights").help("name the file that it describes")
        }
        _ => refusal(&format!("XML whose root is {root:?}"), &format!("if it is GML or the like, {VECTOR}")),
    }
}

/// Fails if a file that starts with `head`, and has this `ending`, is in one of these formats.
pub(super) fn check(head: &[u8], ending: &str) -> Result<()> {
    let near: Vec<u8> = head.iter().copied().filter(|byte| *byte != b'\r').take(1024).collect();
    let starts = |mark: &[u8]| head.get(..mark.len()).is_some_and(|own| own.eq_ignore_ascii_case(mark));
    // A table's first cell may be any word, so a mark of mere letters counts only in a file that is not plain text.
    let is_telling = |mark: &[u8]| !mark.iter().all(u8::is_ascii_alphanumeric) || near.contains(&0);
    let is_mesh = |mark: &[u8]| mark != b"solid " || memchr::memmem::find(&near, b"facet").is_some();
    let marked = MARKS.iter().find(|(_, mark, _)| starts(mark) && is_telling(mark) && is_mesh(mark));
    let marked =
        marked.or_else(|| LINES.iter().find(|(_, mark, _)| memchr::memmem::find(&near, mark).is_some()));
    let named = ENDINGS.iter().find(|(_, own, _)| *own == ending).map(|(name, _, advice)| (*name, *advice));
    marked
        .map(|(name, _, advice)| (*name, *advice))
        .or(named)
        .map_or(Ok(()), |(name, advice)| Err(refusal(name, advice)))
}
