//! Inputs that are easy to get wrong. They lie in `cases`, beside the real data set.

mod files;
mod stress;
mod surveys;
mod systems;

use super::*;
use crate::support::data;

/// A folder with copies of the files in `kind`.
fn with(kind: &str) -> Scratch {
    let scratch = Scratch::new();
    let files = data("../cases").join(kind).read_dir().unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| path.is_file()).for_each(|path| scratch.copy(&path));
    scratch
}

impl Made {
    /// Asserts where the outer corner of the north-west cell is, within a thousandth of a `cell`, and in which system.
    #[track_caller]
    fn at(self, [x, y]: [f64; 2], cell: f64, code: Option<u32>) -> Self {
        let grid = self.terrain.grid();
        for cells in [0.0, 10.0] {
            let [east, north] = grid.to_world([cells - 0.5; 2]);
            assert!((east - x - cells * cell).hypot(north - y + cells * cell) < 1e-3 * cell, "{grid:?}");
        }
        assert_eq!(grid.crs().and_then(|crs| crs.epsg()), code);
        self
    }

    #[track_caller]
    fn spans(self, low: f32, high: f32) -> Self {
        let [least, most] = self.terrain.range().unwrap();
        assert!((least - low).abs() < 0.05 && (most - high).abs() < 0.05, "{least} to {most}");
        self
    }

    #[track_caller]
    fn near(self, wanted: &Raster, most: f64) -> Self {
        let [typical, largest] = sizes(differences(&self.terrain, wanted));
        assert!(typical.is_finite() && largest <= most, "{largest}");
        self
    }
}
