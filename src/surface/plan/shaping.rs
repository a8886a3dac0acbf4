//! The data that streams, slopes and tears add to a plan.

use crate::geo::{Grid, Samples};
use crate::surface::erosion::streams;
use crate::surface::kernels::{HARD, Pin};
use crate::surface::levels::merge;
use crate::surface::map::Map;
use crate::surface::seams::{Seams, Slope};
use crate::surface::source::Source;
use crate::surface::trend::Trend;
use crate::surface::{Method, Options, build};
use crate::{Context, Result};

/// The pins of the known streams, which follow a first, smooth terrain.
pub(super) fn rivers(
    samples: &Samples,
    grid: &Grid,
    options: &Options,
    source: &Source,
    depth: f32,
) -> Result<Vec<Pin>> {
    let (coarse, mut first) = (grid.resized(grid.width.min(1025), grid.height.min(1025))?, options.clone());
    let lines = std::mem::take(&mut std::sync::Arc::make_mut(&mut first.shaping).streams);
    (first.erosion, first.mask_distance, first.fill_collar) = (0.0, None, true);
    if source.layers.len() + source.scattered.len() > 0 {
        first.method = Method::Spline;
    }
    let ground = Map::new(&build(&Context::cpu(), samples, &coarse, &first)?, grid);
    streams::pins(&lines, grid, &ground, depth, source)
}

/// The slope data that lie on `grid`, in the solver's heights.
pub(super) fn slopes(data: &[[f64; 4]], grid: &Grid, trend: &Trend) -> Vec<Slope> {
    let slope = |&[x, y, east, north]: &[f64; 4]| {
        let metres = grid.crs().map_or([1.0; 2], |crs| crs.metres_per_unit([x, y]));
        let rises = [grid.column_step, grid.row_step]
            .map(|step| east * step[0] * metres[0] + north * step[1] * metres[1]);
        Slope { place: grid.to_cell([x, y]), rise: [0, 1].map(|k| (rises[k] - trend.slope[k]) / trend.unit) }
    };
    data.iter().filter(|datum| grid.index_at([datum[0], datum[1]]).is_some()).map(slope).collect()
}

/// Pins for each piece that tears cut off from all of `pins`, at the mean height of the nearest few.
pub(super) fn adopt(seams: &Seams, pins: &[Pin], grid: &Grid) -> Vec<Pin> {
    let level = seams.level;
    let ground =
        |node: [i32; 2]| [f64::from(node[0]) * level.cell[0], f64::from(node[1]) * level.cell[1], 0.0];
    let index = crate::roughness::Nearest::new(&pins.iter().map(|pin| ground(pin.node)).collect::<Vec<_>>());
    let (mut found, mut places) = (Vec::new(), Vec::new());
    let adopted = seams.orphans(pins.iter().map(|pin| level.index(pin.node))).into_iter().flat_map(|piece| {
        let node = level.node(piece[piece.len() / 2]);
        index.find([ground(node)[0], ground(node)[1]], 8, |_| true, &mut found);
        let height = found.iter().map(|(_, k)| pins[*k as usize].height).sum::<f32>() / found.len() as f32;
        let mut seen = piece.iter().map(|index| grid.to_world(level.place(level.node(*index))));
        places.extend(seen.find(|position| grid.index_at(*position).is_some()));
        // One pin would leave it free to tilt.
        [0, 1, 2, 3, 4].map(|n| Pin {
            node: level.node(piece[(piece.len() - 1) * n / 4]),
            offset: [0.0; 2],
            height,
            stiffness: HARD,
        })
    });
    let adopted = merge(adopted.collect());
    if let Some([x, y]) = places.first() {
        log::warn!(
            "tears cut {} piece(s) of ground off from all data, the first at {x}, {y}; each takes the height of the data nearest to it",
            places.len()
        );
    }
    adopted
}
