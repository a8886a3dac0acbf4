//! What the data say about the ground between them: how rough it is, and which spline suits it.

use super::multigrid::Energy;
use super::overview::{Depths, Overview};
use super::source::Source;
use crate::roughness::{Amplitude, Cloud, Model, Neighbourhoods, Structure, minimise};

/// The data as a cloud, in the units of `Level::cell`.
pub(super) struct Survey {
    pub cloud: Cloud,
    /// The spacing of scattered points that would leave gaps as wide as these data do.
    pub gap: f64,
    /// The variance of the heights' errors.
    pub noise: f64,
}

impl Survey {
    /// `None` if there are no data.
    pub fn new(source: &Source, overview: &mut Overview) -> Option<Self> {
        let points = Some(std::mem::take(&mut overview.points)).filter(|points| !points.is_empty())?;
        let (noise, distances) = (overview.noise / points.len() as f64, &overview.distances);
        let gap = (2.0 * distances.iter().sum::<f64>() / distances.len().max(1) as f64).max(1.0);
        let mut cloud = Cloud::new(points);
        if 2 * source.traced > cloud.points.len() {
            // Along a contour the height never changes, whatever the ground. Only steps across them tell.
            let mut taken = std::collections::HashSet::new();
            let square = |p: &[f64; 3]| [p[0], p[1]].map(|v| (v / (1.5 * gap)) as i64);
            cloud = Cloud::new(cloud.points.into_iter().filter(|p| taken.insert(square(p))).collect());
        }
        if !source.breaks.is_empty() {
            let (breaks, cell) = (source.breaks.clone(), source.level.cell);
            let place = move |p: [f64; 2]| [p[0] / cell[0], p[1] / cell[1]];
            cloud.barrier = Some(Box::new(move |p, q| breaks.part(place(p), place(q))));
        }
        Some(Self { cloud, gap, noise })
    }

    /// How far the gaps are holes in dense data, rather than the data's own spacing: from 0 to 1.
    pub fn hollowness(&self) -> f64 {
        (1.0 - 1.5 * self.cloud.spacing / self.gap).max(0.0)
    }

    pub fn model(&self, hurst: Option<f64>) -> Model {
        Model::fit(&self.cloud, 4.0 * self.gap, hurst, self.noise)
    }

    /// The roughness by place, from as many points as the job's size repays.
    pub fn amplitude(&self, model: &Model, source: &Source, depths: Option<&Depths>) -> Amplitude {
        let is_near = |k: &u32| {
            let node = [0, 1].map(|n| (self.cloud.points[*k as usize][n] / source.level.cell[n]) as i32);
            depths.is_none_or(|depths| f64::from(depths.at(node)) < 2.0 * self.gap + 4.0)
        };
        let mut targets: Vec<u32> = self.cloud.nearest.order().filter(is_near).collect();
        let share = ((source.level.shape.nodes() / 384).max(48_000) as f64 / targets.len() as f64).min(1.0);
        // The cloud's order is random, so its first points are a fair sample.
        targets.retain(|k| f64::from(*k) < share * self.cloud.points.len() as f64);
        Amplitude::measure(&self.cloud, model, &targets, share.sqrt().recip())
    }

    /// The spline that best predicts the data across gaps of the typical size, and its rounding.
    pub fn style(&self, nugget: f64, hurst: Option<f64>) -> (Energy, f64) {
        let (spacing, count) = (self.cloud.spacing, self.cloud.points.len());
        let deepest = (count / 64).max(1).ilog2();
        let halving = ((2.0 * (self.gap / spacing).log2()).max(0.0) as u32).min(deepest);
        let near = Neighbourhoods::sequential(&self.cloud, 12, halving..halving + 2, 768);
        // Both lengths are sought as multiples of the gap.
        let unit = (self.gap / spacing).max(1.0);
        let lengths = |[reach, rounding]: [f64; 2]| {
            [reach.clamp(-2.0, 9.0).exp() * unit, (rounding * 0.2).abs().min(0.4)]
        };
        let [reach, rounding] = lengths(minimise([0.5, 0.7], 0.6, 0.3, |at| {
            let [reach, rounding] = lengths(at);
            let surprise = ((at[0] - 0.5) / 1.5).powi(2) + (at[1] - 0.7).powi(2);
            near.score(&Structure::spline(reach, rounding), nugget).deviance() + surprise
        }));
        log::debug!("gap {:.2}, reach {:.2}, rounding {:.2}", self.gap, reach * spacing, rounding * spacing);
        // Such a reach means planes, which need no rounding. Beside a line, much of it would not settle.
        let most =
            if self.cloud.barrier.is_none() { f64::MAX } else { 0.12 * f64::from(reach < 100.0 * unit) };
        // No spline is the best estimate of a power law. On samples of one, this keeps its dimension.
        let reach = reach * hurst.map_or(1.0, |hurst| (11.5 * (hurst - 0.18)).clamp(0.1, 1.35));
        (Energy::with_reach(reach * spacing), rounding.min(most) * spacing)
    }
}
