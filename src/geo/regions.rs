//! Areas with their own dimension and roughness: polygons, or the Voronoi cells of Neves's centres of influence.

use super::{Bounds, Grid, Raster};
use crate::{Error, Result};
use rayon::prelude::*;
use spade::{DelaunayTriangulation, HasPosition, HierarchyHintGenerator, Point2, Triangulation};
use std::ops::Range;
use std::sync::Arc;

/// What one area asks for. Where it is silent, the terrain's own settings hold.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Region {
    pub dimension: Option<f64>,
    pub roughness: Option<f64>,
}

impl Region {
    pub fn new(dimension: Option<f64>, roughness: Option<f64>) -> Result<Self> {
        if let Some(dimension) = dimension.filter(|d| !(*d > 2.0 && *d < 3.0)) {
            return Err(Error::new(format!("the dimension cannot be {dimension}"))
                .help("give one between 2 (smooth) and 3 (rough), such as 2.2"));
        }
        if let Some(roughness) = roughness.filter(|r| !(0.0..=1e6).contains(r)) {
            return Err(Error::new(format!("the roughness cannot be {roughness}"))
                .help("give 0 for none, 1 for as measured, or more, up to a million"));
        }
        Ok(Self { dimension, roughness })
    }
}

/// A [`Region`] for every place. It is cheap to clone.
#[derive(Debug, Clone)]
pub(crate) struct Regions(Arc<Kind>);

#[derive(Debug)]
enum Kind {
    Polygons(Vec<Polygon>),
    Centres(Box<Centres>),
}

impl Regions {
    /// Areas bounded by rings, of which one inside another is a hole. An area holds its edge, and later ones win.
    pub fn polygons(areas: Vec<(Vec<Vec<[f64; 2]>>, Region)>) -> Self {
        Self(Arc::new(Kind::Polygons(areas.iter().map(|(rings, own)| Polygon::new(rings, *own)).collect())))
    }

    /// Points that own what is nearest to them. `unit` is the length of a unit of x and of y on the ground.
    pub fn centres(points: Vec<([f64; 2], Region)>, unit: [f64; 2]) -> Result<Self> {
        let mut centres = Centres { cells: Triangulation::new(), unit };
        for (at, region) in points {
            centres.cells.insert(Centre { at: centres.on_ground(at), region }).map_err(|_| {
                Error::new(format!("a region cannot lie at {at:?}")).help("check the coordinates")
            })?;
        }
        Ok(Self(Arc::new(Kind::Centres(Box::new(centres)))))
    }

    pub fn at(&self, position: [f64; 2]) -> Region {
        match &*self.0 {
            Kind::Polygons(all) => all.iter().rev().find(|area| area.holds(position)).map(|area| area.region),
            Kind::Centres(centres) => centres.nearest(position).map(|centre| centre.region),
        }
        .unwrap_or_default()
    }

    /// The dimension and the roughness at each sample of `grid`, NaN where they are not set.
    pub fn rasterise(&self, grid: &Grid) -> [Raster; 2] {
        let [mut dimension, mut roughness] = [(); 2].map(|()| vec![f32::NAN; grid.cells()]);
        let rows = dimension.par_chunks_mut(grid.width).zip(roughness.par_chunks_mut(grid.width));
        rows.enumerate().for_each(|(j, (dimension, roughness))| {
            let place = |i: usize| grid.to_world([i as f64, j as f64]);
            let mut paint = |columns: Range<usize>, region: Region| {
                dimension[columns.clone()].fill(region.dimension.map_or(f32::NAN, |d| d as f32));
                roughness[columns].fill(region.roughness.map_or(f32::NAN, |r| r as f32));
            };
            match &*self.0 {
                Kind::Polygons(all) if grid.is_north_up() => {
                    let column = |x: f64| (x - grid.origin[0]) / grid.column_step[0];
                    for area in all {
                        for [west, east] in area.spans(place(0)[1]) {
                            let end = ((column(east).floor() + 1.0) as usize).min(grid.width);
                            paint((column(west).ceil() as usize).min(end)..end, area.region);
                        }
                    }
                }
                Kind::Polygons(_) => (0..grid.width).for_each(|i| paint(i..i + 1, self.at(place(i)))),
                Kind::Centres(centres) => {
                    let mut first = 0;
                    while let Some((end, region)) = centres.run(first..grid.width, &place) {
                        paint(first..end, region);
                        first = end;
                    }
                }
            }
        });
        [dimension, roughness].map(|values| Raster { grid: grid.clone(), values })
    }
}

#[derive(Debug, Clone, Copy)]
struct Centre {
    at: Point2<f64>,
    region: Region,
}

impl HasPosition for Centre {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.at
    }
}

#[derive(Debug)]
struct Centres {
    // The default hint is the last answer, which would settle ties by the order of the questions.
    cells: DelaunayTriangulation<Centre, (), (), (), HierarchyHintGenerator<f64>>,
    unit: [f64; 2],
}

impl Centres {
    fn on_ground(&self, [x, y]: [f64; 2]) -> Point2<f64> {
        spade::mitigate_underflow(Point2::new(x * self.unit[0], y * self.unit[1]))
    }

    fn nearest(&self, position: [f64; 2]) -> Option<Centre> {
        self.cells.nearest_neighbor(self.on_ground(position)).map(|found| *found.data())
    }

    /// The region at the first of a row's `columns`, and the column at which its cell ends.
    fn run(&self, columns: Range<usize>, place: &dyn Fn(usize) -> [f64; 2]) -> Option<(usize, Region)> {
        let owner = self.nearest(place(columns.start)).filter(|_| !columns.is_empty())?;
        // A Voronoi cell is convex, so a row leaves it only once.
        let (mut inside, mut outside) = (columns.start, columns.end);
        while outside - inside > 1 {
            let middle = inside.midpoint(outside);
            if self.nearest(place(middle)).is_some_and(|centre| centre.at == owner.at) {
                inside = middle;
            } else {
                outside = middle;
            }
        }
        Some((outside, owner.region))
    }
}

#[derive(Debug)]
struct Polygon {
    region: Region,
    bounds: Bounds,
    /// How far outside a position may lie through rounding, and still count as on the edge.
    slack: f64,
    /// The edges that reach into each of some equal bands of y.
    bands: Vec<Vec<[[f64; 2]; 2]>>,
}

impl Polygon {
    fn new(rings: &[Vec<[f64; 2]>], region: Region) -> Self {
        let bounds = Bounds::of(rings.iter().flatten().copied());
        let slack = 1e-12 * bounds.corners().as_flattened().iter().fold(0.0, |most, v| v.abs().max(most));
        let count = rings.iter().map(Vec::len).sum::<usize>().isqrt().max(1);
        let mut polygon = Self { region, bounds, slack, bands: vec![Vec::new(); count] };
        for (a, b) in rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))) {
            let bands = polygon.band(a[1].min(b[1]))..=polygon.band(a[1].max(b[1]));
            polygon.bands[bands].iter_mut().for_each(|band| band.push([*a, *b]));
        }
        polygon
    }

    fn band(&self, y: f64) -> usize {
        let share = (y - self.bounds.min[1]) / self.bounds.size()[1];
        ((share * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    /// The x of each edge that crosses the parallel `y`.
    fn crossings(&self, y: f64) -> impl Iterator<Item = f64> {
        let reached = (self.bounds.min[1]..=self.bounds.max[1]).contains(&y);
        let edges = if reached { &self.bands[self.band(y)][..] } else { &[] };
        let crossing = edges.iter().filter(move |[a, b]| (a[1] <= y) != (b[1] <= y));
        crossing.map(move |[a, b]| a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]))
    }

    fn holds(&self, [x, y]: [f64; 2]) -> bool {
        let inside = |y: f64| {
            let tally =
                |(odd, on): (bool, bool), edge: f64| (odd ^ (edge < x), on || (edge - x).abs() <= self.slack);
            self.crossings(y).fold((false, false), tally) != (false, false)
        };
        (self.bounds.min[0] - self.slack..=self.bounds.max[0] + self.slack).contains(&x)
            && (inside(y - self.slack) || inside(y + self.slack))
    }

    /// The runs of x that it holds on the parallel `y`. They may overlap.
    fn spans(&self, y: f64) -> impl Iterator<Item = [f64; 2]> {
        [y - self.slack, y + self.slack].into_iter().flat_map(move |y| {
            let mut edges: Vec<f64> = self.crossings(y).collect();
            edges.sort_by(f64::total_cmp);
            (0..edges.len() / 2).map(move |k| [edges[2 * k] - self.slack, edges[2 * k + 1] + self.slack])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    fn rough(roughness: f64) -> Region {
        Region { dimension: None, roughness: Some(roughness) }
    }

    fn square(low: f64, high: f64) -> Vec<[f64; 2]> {
        vec![[low, low], [high, low], [high, high], [low, high]]
    }

    #[test]
    fn polygons_hold_their_edges_but_not_their_holes_and_later_ones_win() {
        let regions = Regions::polygons(vec![
            (vec![square(0.0, 10.0), square(2.0, 4.0)], rough(1.0)),
            (vec![square(8.0, 12.0)], rough(2.0)),
        ]);
        let found =
            [[0.0, 10.0], [10.0, 0.0], [3.0, 3.0], [9.0, 9.0], [11.0, 1.0]].map(|p| regions.at(p).roughness);
        assert_eq!(found, [Some(1.0), Some(1.0), None, Some(2.0), None]);
    }

    #[test]
    fn centres_own_what_is_nearest_on_the_ground() {
        let points = vec![([3.0, 0.0], rough(1.0)), ([0.0, 2.0], rough(2.0))];
        let owner = |unit| Regions::centres(points.clone(), unit).unwrap().at([0.0; 2]);
        assert_eq!([owner([1.0, 1.0]), owner([0.5, 1.0])], [rough(2.0), rough(1.0)]);
    }

    #[test]
    fn a_raster_agrees_with_each_place_asked_alone() {
        let mut random = rand::rngs::StdRng::seed_from_u64(1);
        let mut place = || [(); 2].map(|()| random.random_range(-5.0..45.0));
        let mut areas = vec![(vec![square(0.0, 30.0)], rough(9.0))];
        areas.extend((0..4).map(|k| (vec![(0..9).map(|_| place()).collect()], rough(k.into()))));
        let centres = (0..20).map(|k| (place(), rough(k.into()))).collect();
        let upright = Grid::new(41, 31, [0.0, 30.0], [1.0; 2]).unwrap();
        let rotated = Grid::from_transform(41, 31, [0.0, 0.8, 0.3, 30.0, 0.3, -0.8]).unwrap();
        for regions in [Regions::polygons(areas), Regions::centres(centres, [0.7, 1.0]).unwrap()] {
            for grid in [&upright, &rotated] {
                let [dimension, roughness] = regions.rasterise(grid);
                assert!(dimension.range().is_none());
                for (k, found) in roughness.values.iter().enumerate() {
                    let found = Some(f64::from(*found)).filter(|r| !r.is_nan());
                    assert_eq!(found, regions.at(grid.position(k)).roughness, "sample {k}");
                }
            }
        }
    }
}
