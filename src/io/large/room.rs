//! Refusing at the start a job that would only fill the disk.

use super::ground::Ground;
use crate::io::writers::geotiff::{self, Node, TILE};
use crate::surface::Layer;
use crate::{Error, Result};
use std::path::Path;

/// The tiles that are made on trial, along each side.
const TRIALS: usize = 5;

/// The bytes that are free in the folder of `path`, if the system tells.
#[cfg(unix)]
pub(super) fn free(path: &Path) -> Option<f64> {
    let found = rustix::fs::statvfs(std::path::absolute(path).ok()?.parent()?).ok()?;
    Some(found.f_bavail as f64 * found.f_frsize as f64).filter(|_| found.f_blocks > 0)
}

#[cfg(not(unix))]
pub(super) fn free(_: &Path) -> Option<f64> {
    None
}

/// Fails if `cells` of `layer` would surely take more than `free` bytes as GeoTIFF tiles.
pub(super) fn check(ground: &dyn Ground, layer: Layer, cells: f64, free: Option<f64>) -> Result<()> {
    let Some(free) = free.filter(|free| 4.0 * cells > *free) else { return Ok(()) };
    let (size, mut bytes) = ([ground.grid().width, ground.grid().height], 0.0);
    let side = size.map(|n| n.min(TILE));
    for place in (0..TRIALS * TRIALS).map(|k| [k % TRIALS, k / TRIALS]) {
        let first = [0, 1].map(|k| (size[k] - side[k]) * (2 * place[k] + 1) / (2 * TRIALS));
        let window = ground.layers(first, side, &[layer])?.remove(0);
        bytes += geotiff::encode(Node { level: 0, place: [0; 2] }, &window, [0; 2]).len() as f64;
    }
    let needed = cells * bytes / (TRIALS * TRIALS * side[0] * side[1]) as f64;
    // The trials are few, so a near miss gets its chance.
    if needed < 1.5 * free {
        return Ok(());
    }
    let [needed, free] = [needed, free].map(|bytes| bytes / 1e9);
    Err(Error::limit(format!("it would take about {needed:.2} GB, and the disk has space for {free:.2} GB"))
        .help("write to a larger disk, choose a coarser grid, or make a part with --bounds or --tile"))
}
