//! What artists texture a terrain with.

use crate::geo::Grid;
use crate::surface::lattice::Level;
use crate::{Error, Result};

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
    let ground = Ground { heights, around, part, cell, metres };
    let layer = |layer: &Layer| match layer {
        Layer::Height => Ok(around.crop(heights, part)),
        Layer::Slope => {
            Ok(ground.each(|[x, y]| ((x[0] + x[1]).hypot(y[0] + y[1]) / 2.0).atan().to_degrees()))
        }
        Layer::Curvature => Ok(ground.each(|[x, y]| (x[0] - x[1]) / cell[0] + (y[0] - y[1]) / cell[1])),
        Layer::Flow => scaled(&landscape.area, area),
        Layer::Wear => scaled(&landscape.wear, relief),
    };
    layers.iter().map(layer).collect()
}

/// `heights` on the window `around` a `part`, with the `metres` in their unit and in the sides of a `cell`.
struct Ground<'a> {
    heights: &'a [f32],
    around: &'a Level,
    part: &'a Level,
    cell: [f32; 2],
    metres: f32,
}

impl Ground<'_> {
    /// At each node of the part, a `value` of the slopes to both its neighbours along each axis. Past an edge or into a
    /// void the ground carries on.
    fn each(&self, value: impl Fn([[f32; 2]; 2]) -> f32 + Sync) -> Vec<f32> {
        let Self { heights, around, part, cell, metres } = *self;
        let ([left, top], width, pitch) = (part.onto(around).shift, part.shape.0[0], around.shape.0[0]);
        let (mut all, void) = (crate::memory::zeros(part.shape.nodes()), vec![f32::NAN; pitch]);
        let slopes = |centre: f32, [before, after]: [f32; 2], side: f32| {
            let (back, on) = (-(before - centre) * metres / side, (after - centre) * metres / side);
            let or = |own: f32, other: f32| if own.is_nan() { other } else { own };
            [or(or(back, on), 0.0), or(or(on, back), 0.0)]
        };
        crate::parallel::rows(
            &mut all,
            width,
            #[inline(always)]
            |j, out| {
                let row = |j: usize| heights.chunks_exact(pitch).nth(j).unwrap_or(&void);
                let (north, south) =
                    (&row((top + j).wrapping_sub(1))[left..][..width], &row(top + j + 1)[left..][..width]);
                let own = [&[f32::NAN], row(top + j), &[f32::NAN]].concat();
                let own = &own[left..][..width + 2];
                for (i, out) in out[..width].iter_mut().enumerate() {
                    let centre = own[i + 1];
                    let found = value([
                        slopes(centre, [own[i], own[i + 2]], cell[0]),
                        slopes(centre, [north[i], south[i]], cell[1]),
                    ]);
                    *out = if centre.is_nan() { centre } else { found };
                }
            },
        );
        all
    }
}
