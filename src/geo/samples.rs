//! The elevation data of one job.

use super::provenance::Provenance;
use super::screening::{Screening, Verdict};
use super::sheet::Sheet;
use super::{Bounds, Crs, Grid, Raster};
use std::borrow::Cow;
use std::sync::Arc;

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
    /// How many of those, at the end, are breaklines.
    pub(crate) breaklines: usize,
    /// A lidar survey's returns from water. Merging levels them, and makes points of them.
    pub(crate) water: Vec<[f64; 3]>,
    pub(crate) crs: Option<Crs>,
    /// Rows and points that were left out as unusable.
    pub(crate) skipped: usize,
    /// How many more points were read than `points` holds, because those in one cell were averaged.
    pub(crate) averaged: usize,
    pub(crate) provenance: Provenance,
    /// A standard error of the rasters up to this size was their rounding, which has been smoothed away.
    pub(crate) rounding: f64,
    /// What the points say of each other, if a job has asked already.
    pub(crate) screening: Option<Arc<Screening>>,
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

    /// About the memory that it holds.
    pub(crate) fn bytes(&self) -> usize {
        let cells: usize = self.rasters.iter().map(|raster| size_of_val(raster.values())).sum();
        cells + (self.points.len() + self.lines.iter().map(Vec::len).sum::<usize>()) * 40
    }

    /// The grids of the sheets and the rasters.
    pub(crate) fn grids(&self) -> impl Iterator<Item = &Grid> {
        self.sheets.iter().map(|sheet| &sheet.grid).chain(self.rasters.iter().map(Raster::grid))
    }

    /// The points, and the vertices of the lines.
    pub(crate) fn scattered(&self) -> impl Iterator<Item = &[f64; 3]> + Clone {
        self.points.iter().chain(self.lines.iter().flatten()).chain(&self.water)
    }

    /// The lines that are no breaklines.
    pub(crate) fn contours(&self) -> &[Vec<[f64; 3]>] {
        &self.lines[..self.lines.len() - self.breaklines]
    }

    /// What screening has made of a point.
    pub(crate) fn verdict(&self, point: usize) -> Verdict {
        self.screening.as_ref().map(|screening| screening.verdict(point)).unwrap_or_default()
    }

    pub(crate) fn bounds(&self) -> Bounds {
        let scattered = self.scattered().map(|p| [p[0], p[1]]);
        Bounds::of(scattered.chain(self.grids().flat_map(Grid::corners)))
    }

    /// The standard error that a point carries, or else `sigma`, which is for those that carry none.
    pub(crate) fn stated_error(&self, point: usize, sigma: Option<f64>) -> f64 {
        self.sigmas.get(point).map(|own| f64::from(*own)).filter(|own| *own > 0.0).or(sigma).unwrap_or(0.0)
    }

    /// A point's standard error, as stated and as screening has found it.
    pub(crate) fn error(&self, point: usize, sigma: Option<f64>) -> f64 {
        self.stated_error(point, sigma).hypot(f64::from(self.verdict(point).variance).sqrt())
    }

    /// How many rows and points were left out as outliers.
    pub(crate) fn rejected(&self) -> usize {
        let strays: usize = self.provenance.sources.iter().map(|source| source.strays.len()).sum();
        strays + (0..self.points.len()).filter(|k| self.verdict(*k).fault.is_some()).count()
    }

    /// Without the points that screening has left out. The rest lose their bias, and state their whole error.
    pub(crate) fn screened(&self, sigma: Option<f64>) -> Cow<'_, Self> {
        let Some(screening) = self.screening.as_ref().filter(|screening| !screening.verdicts.is_empty())
        else {
            return Cow::Borrowed(self);
        };
        let sound =
            self.points.iter().zip(&screening.verdicts).enumerate().filter(|(_, (_, v))| v.fault.is_none());
        let (points, sigmas) = sound
            .map(|(k, (&[x, y, z], v))| ([x, y, z - f64::from(v.bias)], self.error(k, sigma) as f32))
            .unzip();
        Cow::Owned(Self {
            points,
            sigmas,
            provenance: Provenance::default(),
            screening: None,
            ..self.clone()
        })
    }

    /// The lowest and highest height that is used, but for those of sheets.
    pub(crate) fn range(&self) -> Option<[f64; 2]> {
        let used = self.scattered().enumerate().filter(|(k, _)| self.verdict(*k).fault.is_none());
        let cells = self.rasters.iter().filter_map(Raster::range).flatten().map(f64::from);
        used.map(|(_, p)| p[2]).chain(cells).map(|z| [z; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// Whether its lines are a map's contours: level, at three heights or more, and more than its points.
    pub(crate) fn are_contours(&self) -> bool {
        let level =
            || self.contours().iter().filter(|line| line.iter().all(|vertex| vertex[2] == line[0][2]));
        let heights: std::collections::BTreeSet<u64> = level().map(|line| line[0][2].to_bits()).collect();
        heights.len() > 2 && level().map(Vec::len).sum::<usize>() > self.points.len()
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

    /// How many of the points, vertices and known raster cells that were read and not left out lie on `grid`.
    pub(crate) fn used_on(&self, grid: &Grid) -> usize {
        let on_grid = |position| grid.index_at(position).is_some();
        let known = |raster: &Raster| {
            let whole = raster.grid.corners().into_iter().all(on_grid);
            let cells = raster.values.iter().enumerate();
            cells.filter(|(k, z)| !z.is_nan() && (whole || on_grid(raster.grid.position(*k)))).count()
        };
        let mut in_sheets = 0;
        for sheet in &self.sheets {
            // Cells that cannot be read are not used.
            sheet.visit(grid, |piece| in_sheets += known(&piece)).ok();
        }
        self.averaged
            + in_sheets
            + self
                .scattered()
                .enumerate()
                .filter(|(k, p)| self.verdict(*k).fault.is_none() && on_grid([p[0], p[1]]))
                .count()
            + self.rasters.iter().map(known).sum::<usize>()
    }

    /// The cells of `raster` that are not void.
    pub fn from_raster(raster: Raster) -> Self {
        Self { crs: raster.grid.crs.clone(), rasters: vec![raster], ..Self::default() }
    }
}
