//! What the data say about the ground between them: how rough it is, and which spline suits it.

use crate::roughness::{Amplitude, Cloud, Model, Neighbourhoods, Structure, minimise};
use crate::surface::constraints::{Constraints, Depths, Summary};
use crate::surface::operator::Energy;
use crate::tuning::spline::*;
use crate::tuning::variogram::{CONTOUR_SAMPLING, GAPS, HOLE_SPACINGS};

/// The data as a cloud, in the units of `Level::cell`.
pub(crate) struct Survey {
    pub cloud: Cloud,
    /// The spacing of scattered points that would leave gaps as wide as these data do.
    pub gap: f64,
    /// The variance of the heights' errors.
    pub noise: f64,
}

impl Survey {
    /// `None` if there are no data.
    pub fn new(constraints: &Constraints, summary: &mut Summary) -> Option<Self> {
        let points = Some(std::mem::take(&mut summary.points)).filter(|points| !points.is_empty())?;
        let (noise, distances) = (summary.noise / points.len() as f64, &summary.distances);
        let gap = (2.0 * distances.iter().sum::<f64>() / distances.len().max(1) as f64).max(1.0);
        let mut cloud = Cloud::new(points);
        if 2 * constraints.traced > cloud.points.len() {
            // Along a contour the height never changes, whatever the ground. Only steps across them tell.
            let mut taken = std::collections::HashSet::new();
            let square = |p: &[f64; 3]| [p[0], p[1]].map(|v| (v / (CONTOUR_SAMPLING * gap)) as i64);
            cloud = Cloud::new(cloud.points.into_iter().filter(|p| taken.insert(square(p))).collect());
        }
        if !constraints.breaks.is_empty() {
            let (breaks, cell) = (constraints.breaks.clone(), constraints.level.cell);
            let place = move |p: [f64; 2]| [p[0] / cell[0], p[1] / cell[1]];
            cloud.barrier = Some(Box::new(move |p, q| breaks.part(place(p), place(q))));
        }
        Some(Self { cloud, gap, noise })
    }

    /// Whether the heights differ at all.
    pub fn varies(&self) -> bool {
        self.cloud.points.iter().any(|p| p[2] != self.cloud.points[0][2])
    }

    /// How far the gaps are holes in dense data, rather than the data's own spacing: from 0 to 1.
    pub fn hollowness(&self) -> f64 {
        (1.0 - HOLE_SPACINGS * self.cloud.spacing / self.gap).max(0.0)
    }

    pub fn variogram(&self, hurst: Option<f64>) -> Model {
        Model::fit(&self.cloud, GAPS * self.gap, hurst, self.noise)
    }

    /// The roughness by place, from as many points as the job's size repays.
    pub fn amplitude(&self, model: &Model, constraints: &Constraints, depths: Option<&Depths>) -> Amplitude {
        let is_near = |k: &u32| {
            let node = [0, 1].map(|n| (self.cloud.points[*k as usize][n] / constraints.level.cell[n]) as i32);
            depths.is_none_or(|depths| f64::from(depths.at(node)) < 2.0 * self.gap + 4.0)
        };
        let mut targets: Vec<u32> = self.cloud.nearest.order().filter(is_near).collect();
        let share =
            ((constraints.level.shape.nodes() / 384).max(48_000) as f64 / targets.len() as f64).min(1.0);
        // The cloud's order is random, so its first points are a fair sample.
        targets.retain(|k| f64::from(*k) < share * self.cloud.points.len() as f64);
        Amplitude::measure(&self.cloud, model, &targets, share.sqrt().recip())
    }

    /// The spline that best predicts the data across gaps of the typical size, and its rounding.
    pub fn spline(&self, nugget: f64, hurst: Option<f64>) -> (Energy, f64) {
        let (spacing, count) = (self.cloud.spacing, self.cloud.points.len());
        let deepest = (count / 64).max(1).ilog2();
        let halving = ((2.0 * (self.gap / spacing).log2()).max(0.0) as u32).min(deepest);
        let near = Neighbourhoods::sequential(&self.cloud, 12, halving..halving + 2, 768);
        // Both lengths are sought as multiples of the gap.
        let unit = (self.gap / spacing).max(1.0);
        let lengths = |[reach, rounding]: [f64; 2]| {
            [reach.clamp(-2.0, 9.0).exp() * unit, (rounding * ROUNDING_UNIT).abs().min(MOST_ROUNDING)]
        };
        let [reach, rounding] = lengths(minimise([LOG_REACH[0], ROUNDING_PRIOR], 0.6, 0.3, |at| {
            let [reach, rounding] = lengths(at);
            let surprise = ((at[0] - LOG_REACH[0]) / LOG_REACH[1]).powi(2) + (at[1] - ROUNDING_PRIOR).powi(2);
            near.score(&Structure::spline(reach, rounding), nugget).deviance() + surprise
        }));
        log::debug!("gap {:.2}, reach {:.2}, rounding {:.2}", self.gap, reach * spacing, rounding * spacing);
        let most = if self.cloud.barrier.is_none() {
            f64::MAX
        } else {
            MOST_ROUNDING_AT_BREAKS * f64::from(reach < PLANAR_REACH * unit)
        };
        let reach = reach * hurst.map_or(1.0, power_law_reach);
        (Energy::with_reach(reach * spacing), rounding.min(most) * spacing)
    }
}
