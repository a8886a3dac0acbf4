//! A folder of material maps, and the `maps.json` that says what each channel is.

use super::png;
use crate::geo::Grid;
use crate::io::common::atomic;
use crate::render::{MATERIALS, MaterialMaps, SPLAT};
use crate::{Error, Result};
use rayon::prelude::*;
use serde_json::json;
use std::borrow::Cow;
use std::path::{Path, PathBuf};

const INDEX: &str = "maps.json";

/// The files in `folder`, if the maps are not cut into tiles.
pub(crate) fn files(folder: &Path) -> Vec<PathBuf> {
    MaterialMaps::default()
        .named()
        .map(|(name, ..)| folder.join(name + ".png"))
        .chain([folder.join(INDEX)])
        .collect()
}

/// Makes `folder`, and fails now if the maps could not be written in it later.
pub(crate) fn check(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)
        .map_err(|error| Error::cannot_write(error).in_file(folder).help("--maps names a folder"))?;
    atomic::check_writable(&folder.join(INDEX))
}

/// Writes each map. Green is north in the normals, or south if they are `for_directx`. They may be `cut` into tiles of a
/// side, of which only one may be wanted.
pub(crate) fn write(
    folder: &Path,
    maps: &MaterialMaps,
    grid: &Grid,
    for_directx: bool,
    cut: Option<(usize, Option<[usize; 2]>)>,
) -> Result<()> {
    let side = cut.map_or(maps.size, |(side, _)| [side; 2]);
    let counts = [0, 1].map(|k| (maps.size[k] - 1).div_ceil(side[k].max(2) - 1).max(1));
    let tiles = (0..counts[0] * counts[1]).map(|n| [n % counts[0], n / counts[0]]);
    let tiles = tiles.filter(|tile| cut.and_then(|(_, only)| only).is_none_or(|only| only == *tile));
    let files = Vec::from_iter(tiles.flat_map(|tile| maps.named().map(move |map| (tile, map))));
    files.into_par_iter().with_max_len(1).try_for_each(|(tile @ [x, y], (name, channels, all))| {
        let first = [0, 1].map(|k| tile[k] * (side[k] - 1));
        let size = [0, 1].map(|k| side[k].min(maps.size[k] - first[k]));
        let rows = all.chunks(channels * maps.size[0]).skip(first[1]).take(size[1]);
        let cropped =
            || Vec::from_iter(rows.map(|row| &row[channels * first[0]..][..channels * size[0]])).concat();
        let mut bytes = if size == maps.size { Cow::from(all) } else { cropped().into() };
        if for_directx && name == "normal" {
            bytes.to_mut().iter_mut().skip(1).step_by(3).for_each(|green| *green = 255 - *green);
        }
        let name = if cut.is_some() { format!("{name}_x{x}_y{y}.png") } else { name + ".png" };
        atomic::write(&folder.join(name), |out| png::write_bytes(out, size, &bytes))
    })?;

    let ending = if cut.is_some() { "_x{x}_y{y}.png" } else { ".png" };
    let map = |name: &str, channels| {
        (
            name.to_owned(),
            json!({ "file": format!("{name}{ending}"), "srgb": name == "albedo", "channels": channels }),
        )
    };
    let splat = SPLAT.map(|members| Vec::from_iter(members.iter().map(|k| MATERIALS[*k])).join(" + "));
    let all = [
        map("albedo", json!(["red", "green", "blue"])),
        map("normal", json!(["east", if for_directx { "south" } else { "north" }, "up"])),
        map("occlusion", json!(["the open share of the sky"])),
        map("flow", json!(["the logarithm of the drained area, over flow_range_m2"])),
        map("water", json!(["255 on standing water, and less on rivers"])),
        map("splat", json!(splat)),
    ];
    let layers = MATERIALS.map(|material| map(&format!("layer_{material}"), json!([material])));
    let index = json!({
        "format_version": 1,
        "width": grid.width,
        "height": grid.height,
        "first_row": "north",
        "tile_size": cut.map(|(side, _)| side),
        "crs": grid.crs().map(ToString::to_string),
        "transform": grid.transform(),
        "flow_range_m2": maps.flow_range,
        "materials": MATERIALS,
        "maps": serde_json::Map::from_iter(all.into_iter().chain(layers)),
    });
    atomic::write(&folder.join(INDEX), |out| serde_json::to_writer_pretty(out, &index).map_err(Error::new))
}
