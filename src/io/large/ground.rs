//! What is cut into windows, what those go to, and the hashes by which a job knows its own files again.

use crate::Result;
use crate::geo::{Grid, Raster};
use crate::io::common::file::digest;
use crate::surface::Layer;
use std::hash::Hasher;
use std::path::PathBuf;
use twox_hash::XxHash64;

/// A terrain that gives any of its windows, with the same bits however it is cut.
pub(crate) trait Ground: Sync {
    fn grid(&self) -> &Grid;

    /// A hash of all that decides its values.
    fn job(&self) -> u64;

    /// Bounds on its heights.
    fn range(&self) -> [f64; 2];

    /// The memory that it takes to make a window of `size`.
    fn window_bytes(&self, size: [usize; 2]) -> usize;

    /// The samples round a window that must be made too.
    fn halo(&self) -> usize {
        0
    }

    fn layers(&self, first: [usize; 2], size: [usize; 2], layers: &[Layer]) -> Result<Vec<Raster>>;
}

/// A raster in memory has one layer, whichever is asked for.
impl Ground for Raster {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn job(&self) -> u64 {
        let place = (self.grid.width, self.grid.transform(), &self.grid.crs);
        varied(digest(bytemuck::cast_slice(&self.values)), place)
    }

    fn range(&self) -> [f64; 2] {
        Raster::range(self).unwrap_or_default().map(f64::from)
    }

    fn window_bytes(&self, [width, height]: [usize; 2]) -> usize {
        4 * width * height
    }

    fn layers(&self, first: [usize; 2], size: [usize; 2], layers: &[Layer]) -> Result<Vec<Raster>> {
        layers.iter().map(|_| self.crop(first, size)).collect()
    }
}

/// A file to write, or the pattern of a set of tile files.
#[derive(Debug, Clone)]
pub(crate) struct Output {
    pub layer: Layer,
    pub path: PathBuf,
}

/// The hash of `job` with more settings, in this release.
pub(super) fn varied(job: u64, settings: impl std::fmt::Debug) -> u64 {
    digest(format!("{} {job} {settings:?}", env!("CARGO_PKG_VERSION")).as_bytes())
}

/// The hash of all that `fill` writes.
pub(super) fn digest_of(fill: impl FnOnce(&mut dyn std::io::Write) -> Result<()>) -> Result<u64> {
    struct Hashing(XxHash64);

    impl std::io::Write for Hashing {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            self.0.write(bytes);
            Ok(bytes.len())
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }

    let mut hashing = Hashing(XxHash64::with_seed(0));
    fill(&mut hashing)?;
    Ok(hashing.0.finish())
}

pub(super) fn digest_file(path: &std::path::Path) -> Result<u64> {
    digest_of(|out| Ok(std::io::copy(&mut std::fs::File::open(path)?, out).map(drop)?))
}

/// The distinct layers of `outputs`, and each output's index among them.
pub(super) fn layers_of(outputs: &[Output]) -> (Vec<Layer>, Vec<usize>) {
    let mut layers = Vec::new();
    let index = |output: &Output| {
        layers.iter().position(|layer| *layer == output.layer).unwrap_or_else(|| {
            layers.push(output.layer);
            layers.len() - 1
        })
    };
    let indices = outputs.iter().map(index).collect();
    (layers, indices)
}
