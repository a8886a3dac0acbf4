//! From the coordinates of a file of shapes to those of the grid.

use crate::geo::shaping::Line;
use crate::geo::warp::longitude_near;
use crate::geo::{Bounds, Crs, Grid, Reprojection};
use crate::io::common::hints::Hints;
use crate::io::readers::content::Notes;
use crate::{Error, Result};
use glam::{DMat2, DVec2};
use std::path::Path;

/// A reprojected segment is halved, at most so many times, until it bows by under this share of a cell.
const HALVINGS: u32 = 8;
const MOST_BOW: f64 = 0.05;

/// The length on the ground of a unit of x and of y.
pub(super) fn unit(crs: Option<&Crs>, at: [f64; 2]) -> DVec2 {
    crs.map_or(DVec2::ONE, |crs| crs.metres_per_unit(at).into())
}

/// The way from a file's coordinates to a grid's.
pub(super) struct Frame<'a> {
    grid: &'a Grid,
    /// The file's system, if it is another.
    change: Option<(Crs, Reprojection)>,
}

impl<'a> Frame<'a> {
    pub fn new(notes: Notes, bounds: Bounds, hints: &Hints, grid: &'a Grid) -> Result<Self> {
        // Many programs write GeoJSON in their own coordinates, so degrees are believed only if they must be.
        let degrees = notes.degrees
            && !bounds.meets(&grid.bounds())
            && grid.crs().is_some_and(|crs| !crs.is_geographic());
        let own = match (notes.crs, hints.crs.clone()) {
            (Some(own), _) => Some(own),
            (None, Some(None)) => None,
            (None, given) if degrees => {
                given.flatten().filter(Crs::is_geographic).or(Crs::from_epsg(4326).ok())
            }
            (None, given) => given.flatten(),
        };
        let change = own.zip(grid.crs()).filter(|(own, shared)| !own.same_plane(shared));
        let way = |(own, shared)| Reprojection::both_ways(&own, shared).map(|[there, _]| (own, there));
        Ok(Self { grid, change: change.map(way).transpose()? })
    }

    /// Longitudes come within 180 degrees of that of `near`.
    fn point(&self, at: [f64; 2], near: [f64; 2]) -> Result<[f64; 2]> {
        let [x, y] = self.change.as_ref().map_or(Some(at), |(_, way)| way.apply(at)).ok_or_else(|| {
            Error::new(format!("{at:?} lies where the output's coordinate system does not reach"))
                .help("check --crs, and the order of x and y")
        })?;
        Ok([if self.grid.crs().is_some_and(Crs::is_geographic) { longitude_near(x, near[0]) } else { x }, y])
    }

    pub fn line(&self, part: &[[f64; 2]]) -> Result<Line> {
        let mut line = vec![self.point(part[0], self.grid.bounds().centre())?];
        for ends in part.windows(2) {
            self.follow([ends[0], ends[1]], HALVINGS, &mut line)?;
        }
        Ok(line)
    }

    /// Carries `line` from `a` on to `b`, in up to 2^`halvings` steps if that is curved on the grid.
    fn follow(&self, [a, b]: [[f64; 2]; 2], halvings: u32, line: &mut Line) -> Result<()> {
        let (start, middle) = (line[line.len() - 1], [0, 1].map(|k| a[k].midpoint(b[k])));
        let there = self.point(middle, start)?;
        let end = self.point(b, there)?;
        let bow = DVec2::from(start).midpoint(end.into()).distance(there.into());
        if halvings > 0 && bow > MOST_BOW * self.grid.cell()[0] {
            self.follow([a, middle], halvings - 1, line)?;
            return self.follow([middle, b], halvings - 1, line);
        }
        line.push(end);
        Ok(())
    }

    /// A slope turns with the axes.
    pub fn slope(&self, at: [f64; 2], slope: [f64; 2]) -> Result<[f64; 4]> {
        let (there, mut slope) = (self.point(at, self.grid.bounds().centre())?, DVec2::from(slope));
        if let Some((own, _)) = &self.change {
            let moved = |metre: DVec2| -> Result<DVec2> {
                let next = self.point((DVec2::from(at) + metre / unit(Some(own), at)).into(), there)?;
                Ok(((DVec2::from(next) - DVec2::from(there)) * unit(self.grid.crs(), there))
                    .normalize_or(metre))
            };
            slope = DMat2::from_cols(moved(DVec2::X)?, moved(DVec2::Y)?) * slope;
        }
        Ok([there[0], there[1], slope.x, slope.y])
    }

    pub fn warn_if_outside(&self, path: &Path, mut parts: impl Iterator<Item = Bounds>) {
        let grid = self.grid.bounds();
        if !parts.any(|part| part.meets(&grid)) {
            log::warn!("{}: nothing in it lies on the grid, {grid}; check its coordinates", path.display());
        }
    }
}
