//! What the spline is held by on the top level, besides the data themselves.

use crate::geo::Grid;
use crate::roughness::Nearest;
use crate::surface::constraints::Breaks;
use crate::surface::heights::Trend;
use crate::surface::lattice::pin::{merge, overlay};
use crate::surface::lattice::{HARD, Level, Pin};
use crate::surface::operator::{Energy, IrregularStencils, Slope};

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

/// `pins` on `level`, and those that keep any piece of the surface from floating free: one under slopes that have
/// no heights, and some on each piece that tears cut off.
pub(super) fn anchored(
    mut pins: Vec<Pin>,
    level: Level,
    slopes: &[Slope],
    energy: Energy,
    breaks: &Breaks,
    grid: &Grid,
) -> Vec<Pin> {
    if let ([], [slope, ..]) = (&pins[..], slopes) {
        pins.extend(breaks.pin(&level, slope.place.map(f64::round), 0.0, HARD));
    }
    match IrregularStencils::at_breaks(energy, breaks, level).filter(|_| !pins.is_empty()) {
        Some(irregular) => {
            let adopted = adopt(&irregular, &pins, grid);
            overlay(pins, adopted)
        }
        None => pins,
    }
}

/// Pins for each piece that tears cut off from all of `pins`, at the mean height of the nearest few.
fn adopt(irregular: &IrregularStencils, pins: &[Pin], grid: &Grid) -> Vec<Pin> {
    let level = irregular.level;
    let ground =
        |node: [i32; 2]| [f64::from(node[0]) * level.cell[0], f64::from(node[1]) * level.cell[1], 0.0];
    let index = Nearest::new(&pins.iter().map(|pin| ground(pin.node)).collect::<Vec<_>>());
    let (mut found, mut places) = (Vec::new(), Vec::new());
    let pieces = irregular.links.orphans(pins.iter().map(|pin| level.index(pin.node)));
    let adopted = pieces.into_iter().flat_map(|piece| {
        let node = level.node(piece[piece.len() / 2]);
        index.find([ground(node)[0], ground(node)[1]], 8, |_| true, &mut found);
        let height = found.iter().map(|(_, k)| pins[*k as usize].height).sum::<f32>() / found.len() as f32;
        let mut seen = piece.iter().map(|index| grid.to_world(level.place(level.node(*index))));
        places.extend(seen.find(|position| grid.index_at(*position).is_some()));
        // One pin would leave it free to tilt.
        [0, 1, 2, 3, 4].map(|n| Pin::exact(level.node(piece[(piece.len() - 1) * n / 4]), height))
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
