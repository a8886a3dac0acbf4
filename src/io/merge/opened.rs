//! One input, read as far as it can be before the grid is known.

use super::cloud::{self, Census};
use super::origin::Origin;
use super::strays::Fence;
use crate::geo::provenance::listed;
use crate::geo::sheet::Sheet;
use crate::geo::{Bounds, Grid, Raster, Samples};
use crate::io::common::hints::Hints;
use crate::io::common::{band, limits};
use crate::io::readers::content::{Batch, Content, Notes, Sink};
use crate::io::readers::stored;
use crate::{Cancel, Error, Result};
use std::path::{Path, PathBuf};

/// The fewest points that count as a lattice, if the file lists every node and if it leaves some out.
const FEWEST_NODES: usize = 9;
const FEWEST_WITH_GAPS: usize = 64;

/// How much to make of the points in a file.
#[derive(Clone, Copy)]
pub(crate) struct Policy {
    /// Past this count, points are not kept, but read again when the grid is known.
    pub keep: usize,
    /// Whether a lattice with nodes missing is a raster with voids, rather than points.
    pub gaps_are_voids: bool,
    /// Whether a large raster may stay in its file.
    pub sheets: bool,
    /// Whether rows are left out that stray in height, and that stray in place.
    pub strays: [bool; 2],
    /// Whether the hints are also for files of shapes.
    pub has_shapes: bool,
}

impl Policy {
    /// Everything is read into memory.
    pub const WHOLE: Self =
        Self { keep: usize::MAX, gaps_are_voids: true, sheets: false, strays: [false; 2], has_shapes: false };
}

pub(crate) struct Opened<'a> {
    /// What messages call it.
    pub path: PathBuf,
    origin: Origin<'a>,
    cancel: Cancel,
    /// The data, but for points that were too many to keep.
    pub samples: Samples,
    pub census: Census,
    /// Whether there are points that `samples` lacks.
    pub streamed: bool,
    pub notes: Notes,
    /// What turns its heights into those of the job.
    pub height_factor: f64,
    /// The rows that were left out as strays, each with its line, and what parts them from the rest.
    pub strays: Vec<([f64; 3], u32)>,
    fence: Option<Fence>,
}

impl<'a> Opened<'a> {
    pub(super) fn open(
        (path, origin): (&Path, Origin<'a>),
        hints: &Hints,
        policy: Policy,
        cancel: &Cancel,
    ) -> Result<Self> {
        Self::read((path, origin), hints, policy, cancel).map_err(|error| error.in_file(path))
    }

    fn read(
        (path, origin): (&Path, Origin<'a>),
        hints: &Hints,
        policy: Policy,
        cancel: &Cancel,
    ) -> Result<Self> {
        if policy.sheets
            && matches!(origin, Origin::File(_))
            && let Some((sheet, notes)) = stored::open_large(path, hints)?
        {
            notes.warnings.iter().for_each(|warning| log::warn!("{}: {warning}", path.display()));
            return Ok(Self {
                path: path.to_owned(),
                origin,
                cancel: cancel.clone(),
                notes,
                samples: Samples { sheets: vec![sheet], ..Samples::default() },
                census: Census::default(),
                streamed: false,
                height_factor: 1.0,
                strays: Vec::new(),
                fence: None,
            });
        }
        let keep = if origin.can_repeat() { policy.keep } else { usize::MAX };
        let (mut samples, mut census) = (Samples::default(), Census::default());
        let Content { mut raster, lines, water, mut notes } = origin.read(hints, &mut |batch| {
            cancel.check()?;
            census.add(&batch)?;
            if census.count <= keep {
                return cloud::append(&mut samples, batch);
            }
            samples = Samples::default();
            Ok(())
        })?;
        if let Some(raster) = &mut raster {
            notes.warnings.extend(band::void_undeclared(raster, hints));
        }
        notes.warnings.iter().for_each(|warning| log::warn!("{}: {warning}", path.display()));
        samples.rasters.extend(raster.map(Raster::upright));
        let samples = Samples { lines, water, skipped: notes.skipped, ..samples };
        let mut input = Self {
            path: path.to_owned(),
            origin,
            cancel: cancel.clone(),
            samples,
            streamed: census.count > keep,
            census,
            notes,
            height_factor: 1.0,
            strays: Vec::new(),
            fence: None,
        };
        if let Some(fence) = Fence::around(&input.census, policy.strays[1]).filter(|_| policy.strays[0]) {
            input.leave_out_strays(fence, hints)?;
        }
        if let Some(grid) = input.lattice(policy)
            && let Some(raster) = input.rasterise(grid, hints)?
        {
            cloud::take(&mut input.samples);
            input.samples.rasters = vec![raster];
            (input.census, input.streamed) = (Census::default(), false);
        }
        Ok(input)
    }

    fn leave_out_strays(&mut self, mut fence: Fence, hints: &Hints) -> Result<()> {
        let (mut kept, mut outlying) = (cloud::take(&mut self.samples), Vec::new());
        let mut gather =
            |batch: &Batch| outlying.extend(batch.labelled().filter(|(at, _)| fence.is_outlying(at)));
        gather(&kept);
        self.stream(hints, &mut |batch| {
            gather(&batch);
            Ok(())
        })?;
        fence.widen(outlying.iter().map(|(point, _)| *point).collect());
        outlying.retain(|(point, _)| !fence.holds(point));
        if !outlying.is_empty() {
            log::warn!(
                "{}: left out {}, far from all the other data in place or height; --outliers keep keeps such rows",
                self.path.display(),
                listed(&outlying)
            );
            let mut census = Census::default();
            kept.retain(|point| fence.holds(point));
            (self.fence, self.strays) = (Some(fence), outlying);
            census.add(&kept)?;
            self.stream(hints, &mut |batch| census.add(&batch))?;
            self.census = census;
        }
        cloud::append(&mut self.samples, kept)
    }

    /// Reads its sheet whole, if it has one.
    pub fn load_sheet(&mut self) -> Result<()> {
        let Some(sheet) = self.samples.sheets.pop() else { return Ok(()) };
        limits::check_size(sheet.grid.width, sheet.grid.height).map_err(|error| error.in_file(&self.path))?;
        self.samples.rasters.push(sheet.raster(0)?);
        Ok(())
    }

    /// What the data cover, in the file's own coordinates.
    pub fn bounds(&self) -> Bounds {
        self.census.footprint.0.into_iter().fold(self.samples.bounds(), Bounds::union)
    }

    /// The lowest and highest height; of a sheet, in its middle row.
    pub fn height_range(&self) -> [f64; 2] {
        let cells = self.samples.rasters.iter().filter_map(Raster::range).flatten().map(f64::from);
        let vertices = self.samples.lines.iter().flatten().chain(&self.samples.water).map(|vertex| vertex[2]);
        let middles = self.samples.sheets.iter().filter_map(|Sheet { grid, cells }| {
            cells.window(0..grid.width, grid.height / 2..grid.height / 2 + 1).ok()
        });
        cells
            .chain(middles.flatten().map(f64::from))
            .chain(vertices)
            .chain(self.census.heights.into_iter().flatten())
            .fold([f64::NAN; 2], cloud::widen)
    }

    /// Fails if the file gave no height at all.
    pub fn check_has_data(&self) -> Result<()> {
        let Samples { rasters, lines, skipped, .. } = &self.samples;
        if self.census.count > 0
            || !lines.is_empty()
            || !self.samples.water.is_empty()
            || !self.samples.sheets.is_empty()
            || rasters.iter().flat_map(|r| &r.values).any(|z| !z.is_nan())
        {
            return Ok(());
        }
        let error = if rasters.is_empty() {
            Error::empty(format!("the file holds no points that can be used ({skipped} skipped)"))
        } else {
            Error::empty("every cell is void: the raster holds no data").help("check the file's nodata value")
        };
        Err(error.in_file(&self.path))
    }

    /// The lattice that the points fill, if there are enough of them to call it one.
    fn lattice(&self, policy: Policy) -> Option<Grid> {
        let (grid, count) = (self.census.axes.lattice()?, self.census.count);
        let full = count == grid.cells() && count >= FEWEST_NODES;
        let all_listed = count + self.samples.skipped == grid.cells() && count >= FEWEST_NODES;
        let listed = all_listed || count >= FEWEST_WITH_GAPS;
        let with_voids = policy.gaps_are_voids && listed && (count..=2 * count).contains(&grid.cells());
        ((full || with_voids)
            && !self.census.has_sigmas
            && self.samples.lines.is_empty()
            && self.samples.water.is_empty())
        .then_some(grid)
    }

    /// The points as a raster on `grid`, unless two of them share a node.
    fn rasterise(&self, grid: Grid, hints: &Hints) -> Result<Option<Raster>> {
        let mut values = limits::filled(f32::NAN, grid.cells())?;
        let mut distinct = true;
        let mut place = |points: &[[f64; 3]]| {
            for &[x, y, z] in points {
                let old = grid.index_at([x, y]).map(|k| std::mem::replace(&mut values[k], z as f32));
                distinct &= old.is_some_and(f32::is_nan);
            }
        };
        place(&self.samples.points);
        self.stream(hints, &mut |batch: Batch| {
            place(&batch.points);
            Ok(())
        })?;
        Ok(distinct.then_some(Raster { grid, values }))
    }

    /// Reads again the points that were too many to keep.
    pub fn stream(&self, hints: &Hints, sink: &mut Sink) -> Result<()> {
        if self.streamed {
            let mut sink = |mut batch: Batch| {
                self.fence.iter().for_each(|fence| batch.retain(|point| fence.holds(point)));
                self.cancel.check().and_then(|()| sink(batch))
            };
            self.origin.read(hints, &mut sink).map_err(|error| error.in_file(&self.path))?;
        }
        Ok(())
    }
}
