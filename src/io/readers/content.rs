//! What every reader gives: batches of points as it goes, and the rest at its end.

use crate::Result;
use crate::geo::{Crs, Raster};

/// Some of a file's points.
#[derive(Default)]
pub(crate) struct Batch {
    pub points: Vec<[f64; 3]>,
    /// One for each point, or none.
    pub sigmas: Vec<f32>,
    /// The line of each in its table, or none.
    pub rows: Vec<u32>,
}

impl Batch {
    pub fn retain(&mut self, keep: impl Fn(&[f64; 3]) -> bool) {
        let mut kept = [(); 2].map(|()| self.points.iter().map(&keep));
        self.sigmas.retain(|_| kept[0].next() == Some(true));
        self.rows.retain(|_| kept[1].next() == Some(true));
        self.points.retain(keep);
    }

    /// Each point, with its line or 0.
    pub fn labelled(&self) -> impl Iterator<Item = ([f64; 3], u32)> {
        self.points.iter().copied().zip(self.rows.iter().copied().chain(std::iter::repeat(0)))
    }
}

/// Takes a file's batches, in order.
pub(crate) type Sink<'a> = dyn FnMut(Batch) -> Result<()> + 'a;

/// What a reader learnt besides the data.
#[derive(Debug, Clone, Default)]
pub(crate) struct Notes {
    pub crs: Option<Crs>,
    /// Whether the file says that x and y are longitude and latitude, though it names no CRS.
    pub degrees: bool,
    /// The unit of heights in metres, if the file states it outside its CRS.
    pub height_unit: Option<f64>,
    /// Whether the file says, outside its CRS, that its heights grow downwards.
    pub depths: bool,
    /// The flags for reading that had a say in it, besides those that have one in every file.
    pub heeded: Vec<&'static str>,
    pub skipped: usize,
    pub warnings: Vec<String>,
}

/// What a reader found, besides the points that it sent on.
#[derive(Default)]
pub(crate) struct Content {
    pub raster: Option<Raster>,
    pub lines: Vec<Vec<[f64; 3]>>,
    /// Lidar returns from water.
    pub water: Vec<[f64; 3]>,
    pub notes: Notes,
}

impl Content {
    /// With heights in units of `metres`, if that is known.
    pub fn with_unit(mut self, metres: Option<f64>) -> Self {
        self.notes.height_unit = metres;
        self
    }

    pub fn heeding(mut self, flags: &[&'static str]) -> Self {
        self.notes.heeded.extend(flags);
        self
    }

    /// Heeding `flags`, which are for a raster with no place of its own.
    pub fn unless_placed(self, placed: bool, flags: &[&'static str]) -> Self {
        self.heeding(if placed { &[] } else { flags })
    }
}

impl From<Notes> for Content {
    fn from(notes: Notes) -> Self {
        Self { notes, ..Self::default() }
    }
}

impl From<Raster> for Content {
    fn from(raster: Raster) -> Self {
        let notes = Notes { crs: raster.grid.crs.clone(), ..Notes::default() };
        Self { raster: Some(raster), ..notes.into() }
    }
}
