//! The elevation data of one job.

use super::sheet::Sheet;
use super::{Bounds, Crs, Grid, Raster};

/// Elevation data of any mix of kinds, in one coordinate system. The default holds none.
#[derive(Debug, Clone, Default)]
pub struct Samples {
    /// Rasters that stay in their files. They lie under all the other data.
    pub(crate) sheets: Vec<Sheet>,
    /// Where these overlap, the later one wins; points and contours win over all of them.
    pub(crate) rasters: Vec<Raster>,
    /// x, y and height, all finite.
    pub(crate) points: Vec<[f64; 3]>,
    /// The standard error of each point, or empty.
    pub(crate) sigmas: Vec<f32>,
    /// Polylines of x, y and height: contours, or lines whose height varies.
    pub(crate) lines: Vec<Vec<[f64; 3]>>,
    pub(crate) crs: Option<Crs>,
    /// Rows and points that were left out as unusable.
    pub(crate) skipped: usize,
    /// How many more points were read than `points` holds, because those in one cell were averaged.
    pub(crate) averaged: usize,
}

impl Samples {
    /// Scattered x, y and height. Points that are not finite are skipped.
    pub fn from_points(mut points: Vec<[f64; 3]>) -> Self {
        let given = points.len();
        points.retain(|point| point.iter().all(|v| v.is_finite()));
        Self { skipped: given - points.len(), points, ..Self::default() }
    }

    /// Scattered x, y, height and standard error, which is 0 for an exact point. Points that are not finite, or
    /// whose error is negative, are skipped.
    pub fn from_points_with_sigma(points: &[[f64; 4]]) -> Self {
        let usable = points.iter().filter(|point| point.iter().all(|v| v.is_finite()) && point[3] >= 0.0);
        let (kept, sigmas): (Vec<_>, _) = usable.map(|&[x, y, z, sigma]| ([x, y, z], sigma as f32)).unzip();
        Self { skipped: points.len() - kept.len(), points: kept, sigmas, ..Self::default() }
    }

    /// Polylines of x, y and height, such as contours. Those that are not finite or have no length are skipped.
    pub fn from_lines(mut lines: Vec<Vec<[f64; 3]>>) -> Self {
        let given = lines.len();
        lines.retain(|line| line.len() > 1 && line.as_flattened().iter().all(|v| v.is_finite()));
        Self { skipped: given - lines.len(), lines, ..Self::default() }
    }

    /// The same data, declared to be in the coordinate system `crs`.
    pub fn with_crs(mut self, crs: Option<Crs>) -> Self {
        self.rasters.iter_mut().for_each(|raster| raster.grid.crs = crs.clone());
        self.sheets.iter_mut().for_each(|sheet| sheet.grid.crs = crs.clone());
        Self { crs, ..self }
    }

    /// The coordinate system, if one is known.
    pub fn crs(&self) -> Option<&Crs> {
        self.crs.as_ref()
    }

    /// The grids of the sheets and the rasters.
    pub(crate) fn grids(&self) -> impl Iterator<Item = &Grid> {
        self.sheets.iter().map(|sheet| &sheet.grid).chain(self.rasters.iter().map(Raster::grid))
    }

    pub(crate) fn bounds(&self) -> Bounds {
        let scattered = self.points.iter().chain(self.lines.iter().flatten()).map(|p| [p[0], p[1]]);
        Bounds::of(scattered.chain(self.grids().flat_map(Grid::corners)))
    }

    pub(crate) fn line_length(&self) -> f64 {
        let segments = self.lines.iter().flat_map(|line| line.windows(2));
        segments.map(|ends| (ends[1][0] - ends[0][0]).hypot(ends[1][1] - ends[0][1])).sum()
    }

    /// Whether any point lies on `grid`, or any raster or line reaches over it.
    pub(crate) fn touches(&self, grid: &Grid) -> bool {
        let lines = self.lines.iter().map(|line| Bounds::of(line.iter().map(|p| [p[0], p[1]])));
        self.points.iter().any(|p| grid.index_at([p[0], p[1]]).is_some())
            || self.grids().map(Grid::bounds).chain(lines).any(|b| b.meets(&grid.bounds()))
    }

    /// How many of the points, vertices and known raster cells that were read lie on `grid`.
    pub(crate) fn used_on(&self, grid: &Grid) -> usize {
        let on_grid = |position| grid.index_at(position).is_some();
        let known = |raster: &Raster| {
            let whole = raster.grid.corners().into_iter().all(on_grid);
            let cells = raster.values.iter().enumerate();
            cells.filter(|(k, z)| !z.is_nan() && (whole || on_grid(raster.grid.position(*k)))).count()
        };
        let scattered = self.points.iter().chain(self.lines.iter().flatten());
        let mut in_sheets = 0;
        for sheet in &self.sheets {
            // Cells that cannot be read are not used.
            sheet.visit(grid, |piece| in_sheets += known(&piece)).ok();
        }
        self.averaged
            + in_sheets
            + scattered.filter(|p| on_grid([p[0], p[1]])).count()
            + self.rasters.iter().map(known).sum::<usize>()
    }

    /// The cells of `raster` that are not void.
    pub fn from_raster(raster: Raster) -> Self {
        Self { crs: raster.grid.crs.clone(), rasters: vec![raster], ..Self::default() }
    }
}
