//! What artists texture a terrain with.

use super::erosion::drainage::Drainage;
use super::levels::Level;
use super::terrain::Solved;
use crate::{Context, Error, Result};
use rayon::prelude::*;

/// Up to this many cells, the flow is traced over the whole finished terrain. Past it, it is what erosion carried.
const EXACT_FLOW: usize = 20_000_000;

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

pub(super) fn make(
    solved: &Solved,
    context: &Context,
    part: &Level,
    layers: &[Layer],
) -> Result<Vec<Vec<f32>>> {
    let grid = &solved.blueprint.grid;
    let whole = solved.blueprint.part([0; 2], [grid.width, grid.height]);
    let (flow, exact) = (layers.contains(&Layer::Flow), grid.cells() <= EXACT_FLOW);
    if flow && exact && solved.traced.get().is_none() {
        let mut fields = solved.fields(context, &whole, true)?;
        let areas = Drainage::new(whole.shape, &fields[0]).areas(&fields[0], whole.cell);
        fields.splice(1..fields.len().min(2), [areas]);
        solved.traced.get_or_init(|| fields);
    }
    let around = if layers == [Layer::Height] { *part } else { part.grown(1).within(&whole) };
    let fields = match solved.traced.get() {
        Some(fields) => fields.iter().map(|values| whole.crop(values, &around)).collect(),
        None => solved.fields(context, &around, flow || layers.contains(&Layer::Wear))?,
    };
    if layers == [Layer::Height] {
        return Ok(fields.into_iter().take(1).collect());
    }
    let heights = &fields[0];
    // One of erosion's fields, times `factor`, and void where the heights are.
    let scaled = |field: usize, factor: f64| {
        let lacking = || {
            Error::usage(format!("the wear, and the flow on more than {EXACT_FLOW} cells, come from erosion"))
                .help("add --erosion 1")
        };
        let pairs = around
            .rows(fields.get(field).ok_or_else(lacking)?, part)
            .flatten()
            .zip(around.rows(heights, part).flatten());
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
        Layer::Flow => scaled(1, area),
        Layer::Wear => scaled(2, solved.blueprint.trend.unit),
    };
    layers.iter().map(layer).collect()
}
