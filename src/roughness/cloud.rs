//! Points on the ground in a random order, so that every prefix is an evenly thinned copy.

use super::Nearest;
use rand::SeedableRng;
use rand::seq::SliceRandom;

/// Whether a cliff or a ridge runs between two places.
pub(crate) type Barrier = Box<dyn Fn([f64; 2], [f64; 2]) -> bool + Send + Sync>;

/// x and y on the ground, and height.
pub(crate) struct Cloud {
    pub points: Vec<[f64; 3]>,
    pub nearest: Nearest,
    /// The side of the square that a typical point has to itself, where there are points.
    pub spacing: f64,
    pub barrier: Option<Barrier>,
}

impl Cloud {
    pub fn new(mut points: Vec<[f64; 3]>) -> Self {
        points.shuffle(&mut rand::rngs::StdRng::seed_from_u64(0));
        let nearest = Nearest::new(&points);
        // A disc that reaches the k-th neighbour holds k points' ground.
        let k = 9.min(points.len());
        let mut found = Vec::new();
        let mut areas: Vec<f64> = (points.iter().take(255))
            .map(|p| {
                nearest.find([p[0], p[1]], k, |_| true, &mut found);
                found[k - 1].0 * std::f64::consts::PI / (k - 1).max(1) as f64
            })
            .filter(|area| *area > 0.0)
            .collect();
        areas.sort_by(f64::total_cmp);
        let spacing = areas.get(areas.len() / 2).map_or(1.0, |area| area.sqrt());
        Self { points, nearest, spacing, barrier: None }
    }

    /// Whether no barrier hides any of `others` from `point`. A step across one says nothing of the roughness.
    pub fn sees(&self, point: u32, others: &[(f64, u32)]) -> bool {
        let place = |k: u32| [0, 1].map(|axis| self.points[k as usize][axis]);
        self.barrier
            .as_ref()
            .is_none_or(|between| !others.iter().any(|(_, k)| between(place(point), place(*k))))
    }
}
