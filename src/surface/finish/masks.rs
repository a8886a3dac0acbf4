//! What artists texture a terrain with.

use crate::geo::Grid;
use crate::surface::lattice::Level;
use crate::{Error, Result};
use rayon::prelude::*;

/// Up to this many cells, the flow is traced over the whole finished terrain. Past it, it is what erosion carried.
pub(crate) const EXACT_FLOW: usize = 20_000_000;

/// A raster that a terrain can give.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layer {
    Height,
    /// The area that drains through each cell, in square metres.
    Flow,
    /// In degrees.
    Slope,
    /// Minus the Laplacian, per metre: positive on ridges.
    Curvature,
    /// The height that erosion took away; negative where it left some.
    Wear,
}

/// Finished heights on a window, and what is known of the water and the wear there.
#[derive(Default)]
pub(crate) struct Landscape {
    pub heights: Vec<f32>,
    /// The drained area, in cells.
    pub area: Option<Vec<f32>>,
    /// The normalised height that erosion took away.
    pub wear: Option<Vec<f32>>,
}

impl Landscape {
    /// The same on `part` of the `window` that it lies on.
    pub fn crop(&self, window: &Level, part: &Level) -> Self {
        let crop = |values: &Vec<f32>| window.crop(values, part);
        Self {
            heights: crop(&self.heights),
            area: self.area.as_ref().map(crop),
            wear: self.wear.as_ref().map(crop),
        }
    }
}

/// Each of `layers` on `part` of `grid`, from the `landscape` on the window `around` it. The solver's unit is `relief`.
pub(crate) fn layers(
    landscape: &Landscape,
    [around, part]: [&Level; 2],
    grid: &Grid,
    relief: f64,
    layers: &[Layer],
) -> Result<Vec<Vec<f32>>> {
    let heights = &landscape.heights;
    // One of erosion's fields, times `factor`, and void where the heights are.
    let scaled = |field: &Option<Vec<f32>>, factor: f64| {
        let lacking = || {
            Error::usage(format!("the wear, and the flow on more than {EXACT_FLOW} cells, come from erosion"))
                .help("add --erosion 1")
        };
        let values = around.rows(field.as_ref().ok_or_else(lacking)?, part).flatten();
        let pairs = values.zip(around.rows(heights, part).flatten());
        Ok(pairs
            .map(|(value, height)| if height.is_nan() { *height } else { value * factor as f32 })
            .collect())
    };
    let area = grid.spacing()[0] * grid.spacing()[1];
    let (cell, metres) = (grid.spacing().map(|length| length as f32), grid.metres_per_height() as f32);
    // The rises to both neighbours along each axis, as slopes. Past an edge or into a void the ground carries on.
    let each = |value: fn([[f32; 2]; 2], [f32; 2]) -> f32| {
        let at = |index: usize| {
            let node = [0, 1].map(|k| part.node(index)[k] + part.origin[k] - around.origin[k]);
            let centre = heights[around.index(node)];
            let slopes = |axis: usize| {
                let [back, on] = [-1, 1].map(|step| {
                    let next = [0, 1].map(|k| node[k] + step * i32::from(k == axis));
                    let height = around.holds(next).then(|| heights[around.index(next)]);
                    height.filter(|z| !z.is_nan()).map(|z| (z - centre) * step as f32 * metres / cell[axis])
                });
                [back.or(on), on.or(back)].map(Option::unwrap_or_default)
            };
            if centre.is_nan() { centre } else { value([slopes(0), slopes(1)], cell) }
        };
        (0..part.shape.nodes()).into_par_iter().map(at).collect()
    };
    let layer = |layer: &Layer| match layer {
        Layer::Height => Ok(around.crop(heights, part)),
        Layer::Slope => Ok(each(|[x, y], _| ((x[0] + x[1]).hypot(y[0] + y[1]) / 2.0).atan().to_degrees())),
        Layer::Curvature => Ok(each(|[x, y], cell| (x[0] - x[1]) / cell[0] + (y[0] - y[1]) / cell[1])),
        Layer::Flow => scaled(&landscape.area, area),
        Layer::Wear => scaled(&landscape.wear, relief),
    };
    layers.iter().map(layer).collect()
}
