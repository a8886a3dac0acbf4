//! Choosing a grid for some data.

use super::lattice::Axes;
use super::{Bounds, Crs, Grid, Samples};
use crate::{Error, Result};

/// The side of a grid that nothing else decides.
const FREE_SIDE: usize = 1025;
/// Scattered data get at least this many cells along their longer side.
const FEWEST_CELLS: f64 = 256.0;
/// And at most this many.
const MOST_CELLS: f64 = 16384.0;

/// What the choice of a grid needs to know about the data.
#[derive(Debug, Clone, Default)]
pub(crate) struct Outline {
    pub bounds: Bounds,
    pub rasters: Vec<Grid>,
    pub points: usize,
    pub line_length: f64,
    /// A lattice that all the points lie on, however sparsely.
    pub lattice: Option<Grid>,
    pub crs: Option<Crs>,
}

impl Outline {
    pub fn of(samples: &Samples) -> Self {
        let mut axes = Axes::default();
        axes.add(&samples.points);
        Self {
            bounds: samples.bounds(),
            rasters: samples.grids().cloned().collect(),
            points: samples.points.len(),
            line_length: samples.line_length(),
            lattice: axes.lattice(),
            crs: samples.crs.clone(),
        }
    }

    /// The data's bounds, widened to a square if the data are a point or a line along an axis.
    fn extent(&self) -> Bounds {
        let mut bounds = self.bounds;
        let (size, centre) = (bounds.size(), bounds.centre());
        let alone = if self.crs.as_ref().is_some_and(Crs::is_geographic) { 1e-3 } else { FEWEST_CELLS };
        let side = Some(size[0].max(size[1])).filter(|side| *side > 0.0).unwrap_or(alone);
        for k in (0..2).filter(|&k| size[k] < 1e-6 * side) {
            (bounds.min[k], bounds.max[k]) = (centre[k] - side / 2.0, centre[k] + side / 2.0);
        }
        bounds
    }

    /// The lattice of the raster that covers the most ground, continued over all the data.
    fn raster_grid(&self) -> Option<Result<Grid>> {
        let area = |grid: &Grid| grid.cells() as f64 * grid.cell()[0] * grid.cell()[1];
        let main = self.rasters.iter().reduce(|a, b| if area(b) > 1.01 * area(a) { b } else { a })?;
        if !main.is_north_up() && main.bounds() == self.bounds {
            return Some(Ok(main.clone()));
        }
        let cells = Bounds::of(self.bounds.corners().map(|corner| main.to_cell(corner)));
        // Data within half a cell of the last sample need no further one.
        let first = cells.min.map(|v| (v + 0.499).floor().min(0.0));
        let size = [0, 1].map(|k| (cells.max[k] - 0.499).ceil() - first[k] + 1.0);
        Some(main.window(first.map(|v| v as i64), size.map(|v| v as usize)))
    }

    /// `bounds`, widened so that samples `cell` apart fall on those of the finest raster that they can.
    fn in_phase(&self, mut bounds: Bounds, cell: f64) -> Bounds {
        let is_whole = |ratio: f64| (ratio - ratio.round()).abs() < 1e-6 && ratio > 0.5;
        let fits = |grid: &&Grid| grid.is_north_up() && grid.cell().iter().all(|own| is_whole(own / cell));
        if let Some(finest) =
            self.rasters.iter().filter(fits).min_by(|a, b| a.cell()[0].total_cmp(&b.cell()[0]))
        {
            let past = |length: f64| {
                Some(length.rem_euclid(cell)).filter(|past| (1e-4..1.0 - 1e-4).contains(&(past / cell)))
            };
            bounds.min[0] -= past(bounds.min[0] - finest.origin[0]).unwrap_or(0.0);
            bounds.max[1] += past(finest.origin[1] - bounds.max[1]).unwrap_or(0.0);
        }
        bounds
    }

    /// A grid with two cells between points, or four between contours, and a round cell size.
    fn scattered_grid(&self) -> Result<Grid> {
        let extent = self.extent();
        let [width, height] = extent.size();
        let (area, long, points) = (width * height, width.max(height), self.points as f64);
        let for_lines = 16.0 * self.line_length.powi(2) / area;
        // Large data get fewer cells each, down to one a point, and no more than fit a laptop.
        let cells = (4.0 * points + for_lines).min(points.clamp(4096.0 * 4096.0, 8192.0 * 8192.0));
        let cell = (area / cells).sqrt().min(long / FEWEST_CELLS).max(long / MOST_CELLS);
        let suits = |grid: &&Grid| grid.cell().iter().all(|c| (cell / 4.0..=cell * 2.1).contains(c));
        match self.lattice.as_ref().filter(suits) {
            Some(lattice) if self.line_length == 0.0 => Ok(lattice.clone()),
            _ => with_cell(extent, round_down(cell)),
        }
    }

    fn natural_grid(&self) -> Result<Grid> {
        self.raster_grid().unwrap_or_else(|| self.scattered_grid())
    }
}

/// The nearest round number that is no larger.
fn round_down(value: f64) -> f64 {
    let exponent = value.log10().floor() - 1.0;
    let digits = [80, 60, 50, 40, 30, 25, 20, 15, 12, 10];
    // Parsing gives the double nearest to 0.3, which 3 x 0.1 is not.
    let mut round = digits.iter().filter_map(|digits| format!("{digits}e{exponent}").parse::<f64>().ok());
    round.find(|round| *round <= value * (1.0 + 1e-9)).unwrap_or(value)
}

/// The samples, `cell` apart, that it takes to cover `length`.
fn count(length: f64, cell: f64) -> usize {
    ((length / cell - 1e-4).ceil().max(1.0) + 1.0) as usize
}

fn with_cell(bounds: Bounds, cell: f64) -> Result<Grid> {
    let [width, height] = bounds.size().map(|length| count(length, cell));
    Grid::new(width, height, [bounds.min[0], bounds.max[1]], [cell; 2])
}

fn with_size(bounds: Bounds, width: usize, height: Option<usize>) -> Result<Grid> {
    if width < 2 || height.is_some_and(|height| height < 2) {
        return Err(Error::usage("a grid needs at least 2 samples a side").help("ask for a larger size"));
    }
    let [across, down] = bounds.size();
    let dx = across / (width - 1) as f64;
    let (height, dy) = height.map_or((count(down, dx), dx), |height| (height, down / (height - 1) as f64));
    Grid::new(width, height, [bounds.min[0], bounds.max[1]], [dx, dy])
}

/// What the user asked of the grid. The data decide the rest.
#[derive(Debug, Clone, Default)]
pub(crate) struct Request {
    pub like: Option<Grid>,
    /// The width and, unless cells are to be square, the height.
    pub size: Option<(usize, Option<usize>)>,
    pub cell: Option<f64>,
    pub bounds: Option<Bounds>,
    pub scale: Option<usize>,
    /// The system to bring the data into, if not their own or that of `like`.
    pub crs: Option<Crs>,
    /// Whether that is the UTM zone of their middle.
    pub utm: bool,
}

impl Request {
    /// Whether the grid is the data's own, or a refinement of it.
    pub fn follows_data(&self) -> bool {
        self.like.is_none() && self.size.is_none() && self.cell.is_none() && self.bounds.is_none()
    }

    pub fn grid(&self, data: &Outline) -> Result<Grid> {
        let own = (!data.bounds.is_empty()).then(|| data.extent());
        let bounds = self.bounds.or(self.like.as_ref().map(Grid::bounds)).or(own);
        let natural = || self.like.clone().map_or_else(|| data.natural_grid(), Ok);
        let grid = match (bounds, self.size, self.cell) {
            (None, size, cell) => {
                let (width, height) = size.unwrap_or((FREE_SIDE, None));
                Grid::unplaced(width, height.unwrap_or(width), cell.unwrap_or(1.0))?
            }
            (Some(_), Some(_), Some(_)) => {
                return Err(Error::usage("the bounds are known, so --size and --cell cannot both be given")
                    .help("drop one of the two"));
            }
            (Some(bounds), Some((width, height)), None) => with_size(bounds, width, height)?,
            (Some(bounds), None, Some(cell)) if self.bounds.is_none() => {
                with_cell(data.in_phase(bounds, cell), cell)?
            }
            (Some(bounds), None, Some(cell)) => with_cell(bounds, cell)?,
            (Some(_), None, None) if self.bounds.is_none() => natural()?,
            (Some(bounds), None, None) if own.is_none() && self.like.is_none() => {
                with_size(bounds, FREE_SIDE, None)?
            }
            (Some(bounds), None, None) => {
                let cell = natural()?.cell();
                let side = |k: usize| ((bounds.size()[k] / cell[k]).round().max(1.0) + 1.0) as usize;
                with_size(bounds, side(0), Some(side(1)))?
            }
        };
        grid.with_crs(data.crs.clone()).scaled(self.scale.unwrap_or(1))
    }
}

impl Grid {
    /// The grid that suits `samples`: a raster's own, or cells that suit the spacing of points and contours.
    pub fn fitting(samples: &Samples) -> Result<Self> {
        Request::default().grid(&Outline::of(samples))
    }

    /// A grid over `samples` that has `width` columns and square cells.
    pub fn fitting_width(samples: &Samples, width: usize) -> Result<Self> {
        Request { size: Some((width, None)), ..Request::default() }.grid(&Outline::of(samples))
    }

    /// A grid over `samples` that has `width` columns and `height` rows.
    pub fn fitting_size(samples: &Samples, width: usize, height: usize) -> Result<Self> {
        Request { size: Some((width, Some(height))), ..Request::default() }.grid(&Outline::of(samples))
    }

    /// A grid over `samples` whose samples are `cell` apart, in the coordinates' unit.
    pub fn fitting_cell(samples: &Samples, cell: f64) -> Result<Self> {
        Request { cell: Some(cell), ..Request::default() }.grid(&Outline::of(samples))
    }
}
