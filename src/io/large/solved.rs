//! A solved terrain as a source of windows.

use super::ground::{Ground, digest_of, varied};
use crate::geo::sheet::Sheet;
use crate::geo::{Grid, Raster};
use crate::surface::{Layer, Terrain};
use crate::{Context, Result};

pub(crate) struct SolvedGround<'a> {
    pub context: &'a Context,
    pub terrain: Terrain,
    pub(super) sheets: Vec<Sheet>,
    /// The hash of the saved terrain.
    pub(super) digest: u64,
}

impl<'a> SolvedGround<'a> {
    /// `sheets` are those of the terrain's samples.
    pub fn new(context: &'a Context, terrain: Terrain, sheets: Vec<Sheet>) -> Result<Self> {
        Ok(Self { digest: digest_of(|out| terrain.save(out))?, context, terrain, sheets })
    }

    /// The inputs that it still reads.
    pub fn files(&self) -> Vec<std::path::PathBuf> {
        self.sheets.iter().filter_map(crate::io::readers::stored::path_of).collect()
    }

    /// The memory that it holds between windows.
    pub fn bytes(&self) -> usize {
        self.terrain.resident_bytes() + self.sheets.len() * crate::io::readers::CACHE_BYTES
    }
}

impl Ground for SolvedGround<'_> {
    fn grid(&self) -> &Grid {
        self.terrain.grid()
    }

    fn job(&self) -> u64 {
        let sheets: Vec<_> = self.sheets.iter().map(|sheet| sheet.cells.recipe()).collect();
        varied(self.digest, (self.context.adapter(), sheets))
    }

    fn range(&self) -> [f64; 2] {
        self.terrain.range()
    }

    fn window_bytes(&self, size: [usize; 2]) -> usize {
        self.terrain.window_bytes(size)
    }

    fn halo(&self) -> usize {
        self.terrain.halo()
    }

    fn layers(&self, first: [usize; 2], size: [usize; 2], layers: &[Layer]) -> Result<Vec<Raster>> {
        self.terrain.layers(self.context, first, size, layers)
    }
}
