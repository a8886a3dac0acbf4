//! The XML of a mosaic.

use crate::geo::{Grid, unit_named};
use crate::io::common::band::Band;
use crate::io::common::hints::Hints;
use crate::io::common::sidecar::{Description, parse_transform};
use crate::io::common::{file, text};
use crate::{Error, Result};
use roxmltree::{Document, Node};
use std::path::{Path, PathBuf};

const MAX_BYTES: u64 = 256 << 20;
/// The most elements within one another.
const MAX_NESTING: isize = 32;

/// The grid, and the first band with its sources.
pub(super) fn read(path: &Path, hints: &Hints) -> Result<(Grid, Band, Vec<Member>)> {
    let bytes = file::read_within(path, MAX_BYTES)?
        .ok_or_else(|| Error::new("the mosaic is over 256 MiB").help("build it of smaller mosaics"))?;
    let text = text::decode(&bytes);
    let damaged = |why: &dyn std::fmt::Display| {
        Error::new(format!("this is not a whole GDAL mosaic: {why}")).help("build it again with gdalbuildvrt")
    };
    if nesting(&text) > MAX_NESTING {
        return Err(damaged(&"its elements are nested too deeply"));
    }
    let document = Document::parse(&text).map_err(|error| damaged(&error))?;
    let root = document.root_element();
    let band = child(root, "VRTRasterBand").ok_or_else(|| damaged(&"it has no band"))?;
    check_plain(root, band)?;
    let side = |name| {
        root.attribute(name)
            .and_then(|n| n.trim().parse().ok())
            .ok_or_else(|| damaged(&format!("it has no {name}")))
    };
    let transform = text_of(root, "GeoTransform")
        .map(|text| parse_transform(text).ok_or_else(|| damaged(&"its GeoTransform is not six numbers")));
    let crs = text_of(root, "SRS").and_then(|text| {
        let ignored = |error: &Error| {
            log::warn!("{}: {error}; it is ignored, and --crs can stand in for it", path.display())
        };
        text.parse().inspect_err(ignored).ok()
    });
    let description = Description { transform: transform.transpose()?, crs, ..Description::default() };
    let grid = description.grid(side("rasterXSize")?, side("rasterYSize")?, hints)?;
    let unit = text_of(band, "UnitType").and_then(unit_named);
    let sources = band.children().filter(|node| node.tag_name().name().ends_with("Source"));
    let sources = sources.map(|node| source(node, path)).collect::<Result<_>>()?;
    Ok((grid, Band { unit, ..numbers(band, ["Scale", "Offset", "NoDataValue"])? }, sources))
}

/// Fails unless the mosaic is one of heights, copied from its sources.
fn check_plain(root: Node, band: Node) -> Result<()> {
    if let Some(class) = root
        .attribute("subClass")
        .or(band.attribute("subClass"))
        .filter(|class| *class != "VRTSourcedRasterBand")
    {
        return Err(unsupported(root, &format!("a {}", class.escape_debug())));
    }
    if band.attribute("dataType") == Some("Byte")
        && root.children().filter(|node| node.has_tag_name("VRTRasterBand")).count() > 2
    {
        return Err(
            Error::new("this is a colour picture, not a grid of heights").help("use the elevation rasters")
        );
    }
    Ok(())
}

/// The deepest that elements lie. The parser would recurse so far.
fn nesting(text: &str) -> isize {
    let change = |tag: &str| match tag.as_bytes().first() {
        Some(b'/') => -1,
        Some(b'?' | b'!') => 0,
        _ => isize::from(!tag.split('>').next().is_some_and(|tag| tag.ends_with('/'))),
    };
    let step = |(depth, most): (isize, isize), tag| ((depth + change(tag)).max(0), most.max(depth));
    text.split('<').skip(1).fold((0, 0), step).1
}

fn child<'a>(node: Node<'a, 'a>, name: &str) -> Option<Node<'a, 'a>> {
    node.children().find(|child| child.has_tag_name(name))
}

fn text_of<'a>(node: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    child(node, name)?.text().map(str::trim).filter(|text| !text.is_empty())
}

fn fault(node: Node, message: String) -> Error {
    Error::new(message).at(format!("line {}", node.document().text_pos_at(node.range().start).row))
}

fn unsupported(node: Node, what: &str) -> Error {
    fault(node, format!("only plain mosaics are read, and this has {what}"))
        .help("make a GeoTIFF of it with gdal_translate -co TILED=YES")
}

fn number(node: Node, name: &str, text: &str) -> Result<f64> {
    let refuse =
        |_| fault(node, format!("{name} is not a number")).help("build the mosaic again with gdalbuildvrt");
    text.trim().parse().map_err(refuse)
}

/// The scale, offset and nodata value in the children of `node` that have these `names`.
fn numbers(node: Node, names: [&str; 3]) -> Result<Band> {
    let [scale, offset, nodata] =
        names.map(|name| text_of(node, name).map(|text| number(node, name, text)).transpose());
    Ok(Band { scale: scale?.unwrap_or(1.0), offset: offset?.unwrap_or(0.0), nodata: nodata?, unit: None })
}

fn source(node: Node, mosaic: &Path) -> Result<Member> {
    let kind = node.tag_name().name();
    if !["SimpleSource", "ComplexSource"].contains(&kind) {
        return Err(unsupported(node, &format!("a {kind}")));
    }
    if let Some(name) =
        ["LUT", "Exponent", "ColorTableComponent"].into_iter().find(|name| child(node, name).is_some())
    {
        return Err(unsupported(node, &format!("a source with a {name}")));
    }
    if text_of(node, "SourceBand").is_some_and(|band| band != "1") {
        return Err(unsupported(node, "a source that is not the first band of its file"));
    }
    let name = text_of(node, "SourceFilename").unwrap_or_default();
    if name.is_empty()
        || name.contains("://")
        || ["/vsi", "//", "\\\\"].iter().any(|start| name.starts_with(start))
    {
        return Err(fault(node, format!("the source {name:?} is not a local file"))
            .help("download or unpack the rasters, and build the mosaic of those"));
    }
    let relative =
        child(node, "SourceFilename").and_then(|name| name.attribute("relativeToVRT")) == Some("1");
    let path = if relative { mosaic.with_file_name("").join(name) } else { name.into() };

    let rectangle = |rectangle: Node| {
        let [x, width, y, height] = ["xOff", "xSize", "yOff", "ySize"]
            .map(|name| number(rectangle, name, rectangle.attribute(name).unwrap_or_default()));
        Ok::<_, Error>([Span { offset: x?, size: width? }, Span { offset: y?, size: height? }])
    };
    let (from, to) = match (child(node, "SrcRect"), child(node, "DstRect")) {
        (Some(from), Some(to)) => (rectangle(from)?, rectangle(to)?),
        (None, None) => ([Span::ALL; 2], [Span::ALL; 2]),
        _ => return Err(unsupported(node, "a source with only one of SrcRect and DstRect")),
    };
    let resized = (0..2).any(|k| (from[k].size - to[k].size).abs() > 0.01);
    if resized && node.attribute("resampling").is_some_and(|way| !way.starts_with("near")) {
        return Err(unsupported(node, "a source that is not resampled by the nearest cell"));
    }
    Ok(Member { path, from, to, band: numbers(node, ["ScaleRatio", "ScaleOffset", "NODATA"])? })
}

/// A run of columns or rows, which may hold fractions of cells.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub offset: f64,
    pub size: f64,
}

impl Span {
    /// Longer than any file.
    const ALL: Self = Self { offset: 0.0, size: 1e9 };
}

/// One file's part in a mosaic.
pub(super) struct Member {
    pub path: PathBuf,
    /// What is taken from the file, across and down.
    pub from: [Span; 2],
    /// Where that goes in the mosaic.
    pub to: [Span; 2],
    /// Turns the file's numbers into the mosaic's.
    pub band: Band,
}
