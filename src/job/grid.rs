//! Choosing the grid.

use crate::geo::fit::Request;
use crate::geo::{Bounds, Crs, Grid};
use crate::io::common::hints::is_range;
use crate::io::common::input::Input;
use crate::io::merge;
use crate::{Error, Result};

/// What is asked of the grid. The data decide the rest: a raster keeps its own, and points get cells that suit them.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct GridSettings {
    /// Takes this grid, or this raster's, with its CRS.
    pub like: Option<Input<Grid>>,
    /// The samples across.
    pub width: Option<usize>,
    /// The samples down, which need a width. With none, cells are square.
    pub height: Option<usize>,
    /// The distance between samples, in the coordinates' unit.
    pub cell: Option<f64>,
    /// The centres of the outermost samples: west, south, east and north.
    pub bounds: Option<[f64; 4]>,
    /// Refines the grid this many times: W samples become (W - 1) K + 1.
    pub scale: Option<usize>,
    /// The system to reproject the data into.
    pub to_crs: Option<Crs>,
    /// Reprojects them into the UTM zone of their middle.
    pub to_utm: bool,
    /// Makes only this window of the terrain, at finer cells: west, south, east and north.
    pub zoom: Option<[f64; 4]>,
    /// How many times as fine that window's cells are. The default is 4.
    pub zoom_by: Option<usize>,
}

fn to_bounds([west, south, east, north]: [f64; 4]) -> Bounds {
    Bounds { min: [west, south], max: [east, north] }
}

impl GridSettings {
    pub(super) fn check(&self) -> Result<()> {
        let (size, cell) = (("--size", self.width.is_some()), ("--cell", self.cell.is_some()));
        let others = [
            size,
            cell,
            ("--bounds", self.bounds.is_some()),
            ("--to-crs", self.to_crs.is_some() || self.to_utm),
        ];
        Error::if_together(("--to-crs utm", self.to_utm), &[("another --to-crs", self.to_crs.is_some())])?;
        Error::if_together(("--like", self.like.is_some()), &others)?;
        Error::if_together(("--scale", self.scale.is_some()), &[size, cell])?;
        if self.height.is_some() && self.width.is_none() {
            return Err(
                Error::usage("the grid has a height and no width").help("give both, or the width alone")
            );
        }
        if self.zoom_by.is_some() && self.zoom.is_none() {
            return Err(
                Error::usage("--zoom-by has no window to refine").help("add --zoom XMIN,YMIN,XMAX,YMAX")
            );
        }
        for side in [self.width, self.height] {
            Error::unless("--size", side, |side| *side >= 2, "give at least 2 samples a side")?;
        }
        for (flag, times) in [("--scale", self.scale), ("--zoom-by", self.zoom_by)] {
            Error::unless(flag, times, |times| *times >= 1, "give a whole number from 1 up")?;
        }
        for (flag, bounds) in [("--bounds", self.bounds), ("--zoom", self.zoom)] {
            let ordered = |bounds: &[f64; 4]| (0..2).all(|k| is_range(&[bounds[k], bounds[k + 2]]));
            let advice =
                "each minimum must be less than its maximum; across the antimeridian, write 170 to 190";
            Error::unless(flag, bounds, ordered, advice)?;
        }
        Error::unless(
            "--cell",
            self.cell,
            |cell| (1e-9..=1e9).contains(cell),
            "give a number above 0, from 1e-9 to 1e9",
        )
    }

    pub(super) fn request(&self) -> Result<Request> {
        let like = self.like.as_ref().map(|like| match like {
            Input::File(path) => merge::read_grid(path),
            Input::Memory(grid) => Ok(grid.clone()),
        });
        Ok(Request {
            like: like.transpose()?,
            crs: self.to_crs.clone(),
            utm: self.to_utm,
            size: self.width.map(|width| (width, self.height)),
            cell: self.cell,
            bounds: self.bounds.map(to_bounds),
            scale: self.scale,
        })
    }

    pub(super) fn paths(&self) -> Option<&std::path::Path> {
        self.like.as_ref()?.path()
    }

    /// The window to zoom into, and by how many times.
    pub(super) fn window(&self) -> Option<(Bounds, usize)> {
        self.zoom.map(|zoom| (to_bounds(zoom), self.zoom_by.unwrap_or(4)))
    }
}
