//! What the data say about the ground between them: how rough it is, and which spline suits it.

use super::data::Data;
use super::kernels::Pin;
use super::levels::Level;
use super::multigrid::Energy;
use super::spline::Style;
use crate::hash;
use crate::roughness::{Amplitude, Cloud, Model, Neighbourhoods, Structure, minimise};

/// Known ground further than this many cells from every void says little about them.
pub(super) const NEIGHBOURHOOD: usize = 96;

/// The data as a cloud, in the units of [`Level::cell`].
pub(super) struct Survey {
    pub cloud: Cloud,
    /// The spacing of scattered points that would leave gaps as wide as these data do.
    pub gap: f64,
    /// The variance of the heights' errors.
    pub noise: f64,
}

impl Survey {
    /// `None` if there are no data.
    pub fn new(data: &Data, level: &Level, void: &[bool]) -> Option<Self> {
        let (near, width) = (data.near_unknown(NEIGHBOURHOOD, void), data.shape.0[0]);
        let point = |at: [f64; 2], height: f32| [at[0] * level.cell[0], at[1] * level.cell[1], height.into()];
        let of_pin = |pin: &Pin| point(pin.position(), pin.height);
        let mut points: Vec<[f64; 3]> = data.loose.iter().map(of_pin).collect();
        for (j, row) in data.known.chunks(width).enumerate() {
            let known = row.iter().enumerate().filter(|(i, height)| !height.is_nan() && near(*i, j));
            points.extend(known.map(|(i, height)| point([i as f64, j as f64], *height)));
        }
        if points.is_empty() {
            return None;
        }
        let soft = data.loose.iter().filter(|pin| !pin.is_hard());
        let noise = soft.map(|pin| f64::from(pin.stiffness).recip()).sum::<f64>() / points.len() as f64;
        let mut cloud = Cloud::new(points);
        let gap = typical_gap(data, level, void, &cloud);

        if 2 * data.traced.len() > cloud.points.len() {
            // Along a contour the height never changes, whatever the ground. Only steps across them tell.
            let mut taken = std::collections::HashSet::new();
            let square = |p: &[f64; 3]| [p[0], p[1]].map(|v| (v / (crate::knob("THIN", 1.5) * gap)) as i64);
            cloud = Cloud::new(cloud.points.into_iter().filter(|p| taken.insert(square(p))).collect());
        }
        Some(Self { cloud, gap, noise })
    }

    pub fn model(&self, hurst: Option<f64>) -> Model {
        Model::fit(&self.cloud, 4.0 * self.gap, hurst, self.noise)
    }

    /// The roughness by place, from as many points as the job's size repays.
    pub fn amplitude(&self, model: &Model, data: &Data, level: &Level, void: &[bool]) -> Amplitude {
        let near = data.near_unknown((2.0 * self.gap) as usize + 8, void);
        let is_near = |k: &u32| {
            let [x, y, _] = self.cloud.points[*k as usize];
            let pin = Pin::at([x / level.cell[0], y / level.cell[1]], data.shape, 0.0, 0.0);
            near(pin.node[0] as usize, pin.node[1] as usize)
        };
        let mut targets: Vec<u32> = self.cloud.nearest.order().filter(is_near).collect();
        let share = ((data.shape.nodes() / 16).max(1 << 16) as f64 / targets.len() as f64).min(1.0);
        // The cloud's order is random, so its first points are a fair sample.
        targets.retain(|k| f64::from(*k) < share * self.cloud.points.len() as f64);
        Amplitude::measure(&self.cloud, model, &targets, share.sqrt().recip())
    }

    /// The spline that best predicts the data across gaps of the typical size.
    pub fn style(&self, nugget: f64) -> Style {
        let (spacing, count) = (self.cloud.spacing, self.cloud.points.len());
        let deepest = (count / 64).max(1).ilog2();
        let halving =
            ((2.0 * (self.gap / spacing).log2() - crate::knob("HOFF", 0.0)).max(0.0) as u32).min(deepest);
        let first = halving.saturating_sub(crate::knob("HFIRST", 0.0) as u32);
        let near = Neighbourhoods::sequential(&self.cloud, 12, first..halving + 2, 768);
        // Both lengths are sought as multiples of the gap.
        let unit = (self.gap / spacing).max(1.0);
        let lengths = |[reach, rounding]: [f64; 2]| {
            [reach.clamp(-2.0, 4.0).exp() * unit, (rounding * 0.2).abs().min(0.4)]
        };
        let [reach, rounding] = lengths(minimise([0.5, 0.7], 0.6, 0.3, |at| {
            let [reach, rounding] = lengths(at);
            let surprise = ((at[0] - 0.5) / 1.5).powi(2) + (at[1] - 0.7).powi(2);
            near.score(&Structure::spline(reach, rounding), nugget).deviance() + surprise
        }));
        log::debug!("gap {:.2}, reach {:.2}, rounding {:.2}", self.gap, reach * spacing, rounding * spacing);
        let reach = crate::knob("REACH", reach / unit) * unit * crate::knob("REACHX", 1.0);
        let rounding =
            crate::knob("ROUND", rounding).max(crate::knob("RMIN", 0.0)) * crate::knob("ROUNDX", 1.0);
        Style {
            energy: Energy::with_reach(reach * spacing),
            rounding: rounding * spacing,
            coarsest: f64::MAX,
        }
    }
}

/// From the mean distance between the data and a sample of the nodes that are to be filled.
fn typical_gap(data: &Data, level: &Level, void: &[bool], cloud: &Cloud) -> f64 {
    const SAMPLE: usize = 400;
    let (nodes, width) = (data.shape.nodes(), data.shape.0[0]);
    let (mut found, mut distances) = (Vec::new(), Vec::new());
    let random = (0..4 * nodes.min(1 << 22) as u32)
        .map(|n| ((u128::from(hash::chain(1, n)) * nodes as u128) >> 32) as usize);
    for k in random.filter(|k| !data.is_known(*k) && void.get(*k) != Some(&true)).take(SAMPLE) {
        cloud.nearest.find(
            [(k % width) as f64 * level.cell[0], (k / width) as f64 * level.cell[1]],
            1,
            |_| true,
            &mut found,
        );
        distances.push(found[0].0.sqrt());
    }
    (2.0 * distances.iter().sum::<f64>() / distances.len().max(1) as f64).max(1.0)
}
