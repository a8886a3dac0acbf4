//! Making the tiles of a stored plan.

use super::outcome::Outcome;
use super::tiling::{Memory, check_spares};
use crate::geo::{Grid, Raster};
use crate::io::large::plan::StoredPlan;
use crate::io::large::{Output, Tiles};
use crate::surface::{Layer, Terrain};
use crate::{Backend, Cancel, Context, Error, Result};
use std::path::{Path, PathBuf};

/// A solved terrain that a [`Job`](super::Job) has stored, from which any machine can make any tile.
pub struct Plan {
    /// Where to write the heights, in place of the plan's own outputs.
    pub files: Vec<PathBuf>,
    /// The bytes to stay within. The default is 2 GiB.
    pub memory: Option<usize>,
    /// Keep a clone of this to stop the work. Finished tiles stay.
    pub cancel: Cancel,
    folder: PathBuf,
    stored: StoredPlan,
}

/// The terrain of a [`Plan`], whose windows have the bits of its tiles.
pub struct Windows {
    terrain: Terrain,
    context: Context,
}

impl Windows {
    /// Where the whole terrain's samples are.
    pub fn grid(&self) -> &Grid {
        self.terrain.grid()
    }

    /// The heights of `size` columns and rows, from the column and row `first`.
    pub fn window(&self, first: [usize; 2], size: [usize; 2]) -> Result<Raster> {
        Ok(self.terrain.layers(&self.context, first, size, &[Layer::Height])?.remove(0))
    }
}

impl Plan {
    /// Reads the settings in a plan's `folder`.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let (folder, cancel) = (folder.as_ref().to_owned(), Cancel::default());
        Ok(Self { stored: StoredPlan::read(&folder)?, folder, files: Vec::new(), memory: None, cancel })
    }

    /// As [`Context::new`], but what is left open is as it was when the plan was made: no other backend gives its bits.
    pub fn context(&self, backend: Backend, adapter: Option<&str>) -> Result<Context> {
        let planned = if self.stored.adapter().is_some() { Backend::Gpu } else { Backend::Cpu };
        let backend = if backend == Backend::Auto && adapter.is_none() { planned } else { backend };
        Context::new(backend, adapter.or(self.stored.adapter().filter(|_| backend == Backend::Gpu)))
    }

    /// The columns and rows of the tiles that are not made yet.
    pub fn missing(&self, context: &Context) -> Result<Vec<[usize; 2]>> {
        self.with_tiles(context, |tiles, _| tiles.missing())
    }

    /// Makes one `tile`, or with none, all that are missing and then their mosaic.
    pub fn run(&self, context: &Context, tile: Option<[usize; 2]>) -> Result<Outcome> {
        self.with_tiles(context, |tiles, context| {
            let (stage, mut outcome) = (context.stage("tiles")?, Outcome::default());
            outcome.add_import(&self.folder, tiles.write(tile, &|share| stage.progress(share))?);
            Ok(outcome)
        })
    }

    /// Reads its solved terrain, to make windows of it in memory on the backend that it was made on.
    pub fn windows(&self) -> Result<Windows> {
        let context = self.context(Backend::Auto, None)?;
        self.check_backend(&context)?;
        let terrain = self.stored.load(&context)?.terrain;
        Ok(Windows { terrain, context })
    }

    fn check_backend(&self, context: &Context) -> Result<()> {
        let stored = &self.stored;
        if stored.adapter().is_none() {
            context.expect_work(0.0);
        }
        if context.adapter() != stored.adapter() {
            let [theirs, ours] = [stored.adapter(), context.adapter()].map(|name| name.unwrap_or("the CPU"));
            return Err(Error::new(format!(
                "it was made on {theirs}, so a tile from {ours} would not meet the others"
            ))
            .in_file(&self.folder)
            .help("drop --backend and --adapter, or make the plan again on this backend"));
        }
        Ok(())
    }

    fn with_tiles<T>(
        &self,
        context: &Context,
        work: impl FnOnce(&Tiles, &Context) -> Result<T>,
    ) -> Result<T> {
        let (context, stored, memory) =
            (&context.for_job(&self.cancel).within(self.memory), &self.stored, Memory::new(self.memory)?);
        self.check_backend(context)?;
        let given = self.files.iter().map(|path| Output { layer: Layer::Height, path: path.clone() });
        let outputs = if self.files.is_empty() { stored.outputs.clone() } else { given.collect() };
        let solved = stored.load(context)?;
        context.require(solved.bytes(), "keeping the solved base", "use a machine with more memory")?;
        outputs.iter().try_for_each(|output| check_spares(&output.path, &solved.files()))?;
        work(
            &Tiles::new(
                &solved,
                stored.tile_size(),
                &outputs,
                &stored.settings,
                memory.budget(solved.bytes()),
            )?,
            context,
        )
    }
}
