//! Stray rows, such as the `0,0,0` of a receiver that lost its fix: a few, far beyond all the others of their file.

use super::cloud::Census;
use crate::geo::Bounds;
use crate::geo::warp::longitude_near;
use crate::roughness::quantile;
use crate::tuning::strays::*;

/// The points that are no strays lie within a gap of this box.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fence {
    /// The lowest and highest x, y and height.
    core: [[f64; 2]; 3],
    /// Whether a place can stray, and not only a height.
    places: bool,
    /// The middle longitude, if x may be one that runs over the antimeridian.
    meridian: Option<f64>,
}

impl Fence {
    /// That round nearly all the points of `census`, if any point may lie outside it.
    pub fn around(census: &Census, places: bool) -> Option<Self> {
        let sample = Some(&census.sample).filter(|sample| sample.len() >= FEWEST_POINTS)?;
        let (bounds, heights) =
            (census.footprint.0.into_iter().fold(Bounds::default(), Bounds::union), census.heights?);
        let share = SHARE.max(1.01 / sample.len() as f64);
        let round = (350.0..=360.0).contains(&bounds.size()[0]) && bounds.size()[1] <= 180.0;
        let meridian = round.then(|| quantile(sample.iter().map(|point| point[0]), 0.5));
        let mut fence = Self { core: [[0.0; 2]; 3], places, meridian };
        fence.core = [0, 1, 2].map(|k| {
            [share, 1.0 - share]
                .map(|share| quantile(sample.iter().map(|point| fence.folded(*point)[k]), share))
        });
        let corners =
            [[bounds.min[0], bounds.min[1], heights[0]], [bounds.max[0], bounds.max[1], heights[1]]];
        (round || !corners.iter().all(|corner| fence.holds(corner))).then_some(fence)
    }

    fn folded(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        [self.meridian.map_or(x, |middle| longitude_near(x, middle)), y, z]
    }

    /// How far a point lies outside the box, in gaps.
    fn beyond(&self, point: &[f64; 3]) -> f64 {
        let (point, [across, down, up]) = (self.folded(*point), self.core.map(|[low, high]| high - low));
        let outside = |k: usize| (self.core[k][0] - point[k]).max(point[k] - self.core[k][1]);
        let side = Some(across.max(down)).filter(|side| self.places && *side > 0.0).unwrap_or(f64::INFINITY);
        (outside(0).max(outside(1)) / side).max(outside(2) / up.max(LEAST_RELIEF)) / GAP
    }

    pub fn holds(&self, point: &[f64; 3]) -> bool {
        self.beyond(point) <= 1.0
    }

    /// Whether a point is outside the box itself.
    pub fn is_outlying(&self, point: &[f64; 3]) -> bool {
        self.beyond(point) > 1.0 / GAP
    }

    /// Takes in those of the `outlying` points that no gap parts from the rest, such as the control round a dense site.
    pub fn widen(&mut self, mut outlying: Vec<[f64; 3]>) {
        outlying.sort_by(|a, b| self.beyond(a).total_cmp(&self.beyond(b)));
        for point in outlying {
            if self.holds(&point) {
                let point = self.folded(point);
                self.core = [0, 1, 2].map(|k| super::cloud::widen(self.core[k], point[k]));
            }
        }
    }
}
