//! The files that belong to a raster, and so must not outlive it.

use super::file::{ending, head};
use super::sidecar::{beside, world_ending};
use std::path::{Path, PathBuf};

/// What GDAL and ArcGIS add to a raster's name, for its statistics, overviews, mask and attributes.
const SUFFIXES: [&str; 9] =
    ["aux.xml", "ovr", "ovr.aux.xml", "msk", "msk.ovr", "msk.aux.xml", "aux", "vat.dbf", "vat.cpg"];
/// The formats that keep their system in a `.prj`, which all files of one name share.
const USING_PRJ: [&str; 13] =
    ["shp", "asc", "bil", "bip", "bsq", "flt", "dem", "grd", "dxf", "csv", "png", "jpg", "raw"];

/// Those beside `path` that would describe it wrongly once it is replaced, unless they are written anew.
pub(crate) fn stale(path: &Path) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> = SUFFIXES.iter().map(|suffix| path.with_added_extension(suffix)).collect();
    files.extend(Some(path.with_added_extension("json")).filter(|json| holds_engine_settings(json)));
    // These have its name without its ending, so they are its own only if it exists.
    if path.is_file() {
        files.extend(
            [world_ending(path), ending(path) + "w"].iter().filter_map(|ending| beside(path, ending)),
        );
        files.extend(beside(path, "prj").filter(|_| ending(path) == "asc" && sharing_prj(path).is_none()));
    }
    files
}

fn holds_engine_settings(path: &Path) -> bool {
    let settings =
        || serde_json::from_slice::<serde_json::Value>(&super::file::read_bytes(path, 1 << 20).ok()?).ok();
    head(path).starts_with(b"{")
        && settings().is_some_and(|all| {
            ["format_version", "engine", "spacing_m"].iter().all(|key| !all[key].is_null())
        })
}

/// Another file that reads the `.prj` of `path` as its own.
pub(crate) fn sharing_prj(path: &Path) -> Option<PathBuf> {
    let others = USING_PRJ.iter().filter(|own| **own != ending(path)).filter_map(|own| beside(path, own));
    // Our own pictures and raw files keep their system in an `.aux.xml`, and a table has one only if it holds WKT.
    let reads_it = |other: &PathBuf| match ending(other).as_str() {
        "png" | "jpg" | "raw" => !other.with_added_extension("aux.xml").exists(),
        "csv" => head(other).contains(&b'('),
        _ => true,
    };
    others.into_iter().find(reads_it)
}

/// The side files that an input at `path` is read with.
pub(crate) fn read_with(path: &Path) -> impl Iterator<Item = PathBuf> {
    let endings = ["dbf".into(), "shx".into(), "hdr".into(), "wld".into(), world_ending(path)];
    let added = ["aux.xml", "hdr", "msk"].map(|suffix| path.with_added_extension(suffix));
    endings
        .into_iter()
        .filter_map(|ending: String| beside(path, &ending))
        .chain(added.into_iter().filter(|own| own.is_file()))
}
