//! The settings of detail that a network has learnt from real ground.
//!
//! The network sizes its detail by the level above, so a gain on one level would grow on each of the next. Where the
//! user asks for any, it therefore sees a guide: the same terrain with no gain.

use crate::surface::kernels::network::Model;
use crate::surface::lattice::Level;
use crate::surface::model::Detail;
use crate::tuning::learned::HURST;

/// How the network draws one terrain.
pub(crate) struct Learned {
    pub model: &'static Model,
    /// It draws the levels below this one.
    pub first: usize,
    /// From this level up, the guide has any dimension of the user's already.
    pub anchor: usize,
    /// The metres in the length that `Level::cell` calls 1, and in the height that the solver does.
    pub metres: [f64; 2],
    /// The trend's rise for each of the grid's columns and rows, in the solver's heights.
    pub tilt: [f64; 2],
    /// The user's multiplier, and how many of the detail's targets have a dimension of the user's.
    pub roughness: f32,
    pub dimensions: usize,
}

impl Learned {
    /// Whether the user asks for more or less than the network draws.
    pub(super) fn has_gain(&self, detail: &Detail) -> bool {
        self.roughness != 1.0 || self.dimensions > 0 || !detail.gains.is_empty()
    }

    /// The user's multiplier at each node of `window`, which is on level `index`.
    pub(super) fn gains(&self, detail: &Detail, index: usize, window: &Level, eroded: bool) -> Vec<f32> {
        let levels = &detail.schedule.levels;
        let anchor = self.anchor.max(index).min(levels.len() - 1);
        let natural = libm::pow(window.side() / levels[anchor].side(), HURST) as f32;
        let falls = detail.second_differences(index).zip(detail.second_differences(anchor)).enumerate();
        let factors = falls
            .map(|(target, (own, above))| if target < self.dimensions { own / above / natural } else { 1.0 });
        let mut gains =
            detail.as_asked(window, &Vec::from_iter(factors.map(|factor| factor * self.roughness)));
        // Erosion has had the same gain, and the network inherits about half of that.
        gains.iter_mut().filter(|_| eroded).for_each(|gain| *gain = gain.sqrt());
        gains
    }
}
