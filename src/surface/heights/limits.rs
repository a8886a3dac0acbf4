//! Smooth bounds on the heights. The terrain is built on stretched heights, and squeezed back at the end.

/// A squeeze that leaves heights alone until they near a bound, and brings them to it with zero slope.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub low: f32,
    pub high: f32,
    /// How near a bound the squeeze starts.
    pub margin: f32,
}

impl Limits {
    /// Bounds for terrain whose data span `relief`.
    pub fn new([low, high]: [Option<f64>; 2], relief: f64) -> Self {
        let (low, high) = (low.map_or(f32::MIN, |low| low as f32), high.map_or(f32::MAX, |high| high as f32));
        Self { low, high, margin: (0.02 * relief as f32).min(high / 4.0 - low / 4.0).max(1e-20) }
    }

    pub fn any(&self) -> bool {
        self.low > f32::MIN || self.high < f32::MAX
    }

    pub fn count_outside(&self, heights: impl Iterator<Item = f32>) -> usize {
        if self.any() { heights.filter(|height| self.clamp(*height) != *height).count() } else { 0 }
    }

    /// Whether `height` is on a bound, and `change` leads out.
    pub fn blocks(&self, height: f32, change: f64) -> bool {
        if change > 0.0 { height >= self.high } else { height <= self.low }
    }

    pub fn clamp(&self, height: f32) -> f32 {
        height.clamp(self.low, self.high)
    }

    pub fn squeeze(&self, height: f32) -> f32 {
        let within = |gap: f32| (gap + self.margin).max(0.0).powi(2) / (4.0 * self.margin);
        match height {
            z if z > self.high - self.margin => self.high - within(self.high - z),
            z if z < self.low + self.margin => self.low + within(z - self.low),
            z => z,
        }
    }

    /// What is left of a standard deviation round the squeezed height `mean`.
    pub fn cap_deviation(&self, mean: f32, deviation: f32) -> f32 {
        let centre = self.stretch(mean);
        if self.any() {
            (self.squeeze(centre + deviation) - self.squeeze(centre - deviation)) / 2.0
        } else {
            deviation
        }
    }

    /// The inverse of [`Self::squeeze`]. Heights out of bounds are taken as on them.
    pub fn stretch(&self, height: f32) -> f32 {
        let beyond = |gap: f32| (4.0 * self.margin * gap.max(0.0)).sqrt() - self.margin;
        match height {
            z if z > self.high - self.margin => self.high - beyond(self.high - z),
            z if z < self.low + self.margin => self.low + beyond(z - self.low),
            z => z,
        }
    }
}

pub(crate) fn warn_of(outside: usize) {
    if outside > 0 {
        log::warn!("{outside} of the data lie outside the limits on height, and are moved onto them");
    }
}
