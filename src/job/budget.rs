//! Refusing at the start what would not fit in memory. The bytes for each cell are measured peaks.

use super::outcome::Product;
use super::settings::Job;
use super::surface::Method;
use super::tiling::Memory;
use crate::geo::sheet::LARGE;
use crate::geo::{Grid, Samples};
use crate::io::large::{self, Tiles};
use crate::io::writers::{mesh, output};
use crate::surface::EXACT_FLOW;
use crate::{Context, Error, Result};

/// For each cell: of a raster that is encoded at once, and of a job that cannot go by window.
const ENCODING_BYTES: usize = 7;
const WHOLE_JOB_BYTES: usize = 24;
/// For each cell whose flow is traced, and that a picture shows; and for the picture itself.
const FLOW_BYTES: usize = 39;
const DRAWN_BYTES: usize = 13;
const PICTURE_BYTES: usize = 32 << 20;
/// For each cell that is drained, or that gets maps; and more for each if it was eroded.
const WHOLE_GROUND_BYTES: usize = 56;
const ERODED_BYTES: usize = 40;
/// For each texel on which the maps' materials are placed.
const TEXEL_BYTES: usize = 56;
const VERTEX_BYTES: usize = 160;

impl Job {
    /// Fails if a tile is not on `grid`, or if something that must be held whole is over the budget.
    pub(super) fn check_fits(
        &self,
        context: &Context,
        samples: &Samples,
        grid: &Grid,
        Memory(bytes): Memory,
    ) -> Result<()> {
        let (tiles, size) = (&self.tiles, [grid.width(), grid.height()]);
        let side = tiles.side(self.writing.engine);
        if self.is_tiled() {
            Tiles::check(size, side, tiles.only)?;
        }
        // These have a way round, so they must fit the default budget too.
        let fits = |what: &str, [width, height]: [usize; 2], each: usize, advice: &str| {
            let needed = (width * height * each).div_ceil(1 << 20);
            if needed << 20 <= bytes {
                return Ok(());
            }
            let message =
                format!("{what} needs all {width} x {height} samples in memory, which is over --memory");
            Err(Error::limit(message)
                .help(format!("{advice}, or give --memory {}M", needed + (crate::memory::OWN_BYTES >> 20))))
        };
        let require =
            |bytes: usize, what: &str, advice: &str| context.require(bytes + samples.bytes(), what, advice);
        if self.is_local() {
            let kept = self.keep.iter().filter_map(|product| product.layer()).count();
            fits("what is kept", size, size_of::<f32>() * kept, "write it to .tif")?;
        } else {
            let advice = "make one terrain by --method gibbs or spline";
            fits("this method", size, WHOLE_JOB_BYTES, advice)?;
            let vertices = self.tin.points.map_or(grid.cells(), |added| added + samples.points.len());
            let tin = if self.surface.method == Method::Tin { vertices * VERTEX_BYTES } else { 0 };
            require(tin.max(grid.cells() * WHOLE_JOB_BYTES), "this method", advice)?;
        }
        for (product, path) in self.files.iter().filter(|(product, _)| product.is_raster()) {
            let (what, size, advice) = match tiles.cuts(path) {
                true => ("a tile", size.map(|n| n.min(side)), "lower --tile-size"),
                false if large::streams(path) => continue,
                false => ("this format", size, "write .tif, or tiles with {x} and {y} in the name"),
            };
            let held = fits(what, size, ENCODING_BYTES, advice)
                .and_then(|()| require(size[0] * size[1] * output::bytes_a_cell(path), what, advice));
            held.map_err(|error| error.in_file(path))?;
            // A TIN's mesh is made of its own triangles.
            if mesh::is_mesh(path) && self.surface.method != Method::Tin {
                mesh::check_memory(path, size[0] * size[1], &self.settings_for(*product).mesh)?;
            }
        }
        let paints = self.wants(Product::Picture) && self.surface.erosion > 0.0 && tiles.only.is_none();
        if (self.wants(Product::Flow) || paints) && grid.cells() <= EXACT_FLOW {
            require(grid.cells() * FLOW_BYTES, "tracing the flow", "choose a coarser grid")?;
        }
        let each = WHOLE_GROUND_BYTES + if self.surface.erosion > 0.0 { ERODED_BYTES } else { 0 };
        if self.wants(Product::Maps) {
            let painting =
                (TEXEL_BYTES * grid.cells().min(crate::render::MOST_TEXELS)).div_ceil(grid.cells());
            fits("--maps", size, each + painting, "choose a coarser grid")?;
        }
        if self.works.drain {
            fits("--drain", size, each, "choose a coarser grid")?;
        }
        if self.wants(Product::Picture) {
            let cells = if tiles.only.is_some() { side * side } else { grid.cells() };
            require(
                cells.min(LARGE) * DRAWN_BYTES + PICTURE_BYTES,
                "the picture",
                "draw it afterwards with orogen render",
            )?;
        }
        Ok(())
    }
}
