//! What the spline is held by on the top level, besides the data themselves.

use crate::geo::Grid;
use crate::roughness::Nearest;
use crate::surface::heights::Trend;
use crate::surface::lattice::pin::{merge, overlay};
use crate::surface::lattice::{Breaks, HARD, Level, Pin};
use crate::surface::operator::{Energy, IrregularStencils, Slope};

use std::collections::BTreeMap;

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

/// The `pins` of tracks on `level`, with none between nodes beside another. Springs are joined at their weighted mean,
/// and of exact ones the nearest to its node stays.
///
/// A pin holds its node. A row of them that slants across the nodes would so hold a slope across the row, of which
/// its points know nothing.
pub(super) fn spaced(pins: &[Pin], level: &Level) -> Vec<Pin> {
    let (mut between, mut kept): (Vec<Pin>, Vec<Pin>) = pins.iter().partition(|pin| pin.offset != [0.0; 2]);
    between.sort_by_key(|pin| {
        (!pin.is_hard(), pin.offset.map(|offset| offset * offset).iter().sum::<f32>().to_bits())
    });
    let mut groups: BTreeMap<[i32; 2], Vec<Pin>> = BTreeMap::new();
    for pin in between {
        let around = [4, 1, 3, 5, 7, 0, 2, 6, 8].map(|n| [pin.node[0] + n % 3 - 1, pin.node[1] + n / 3 - 1]);
        let leader = around.into_iter().find(|node| groups.contains_key(node)).unwrap_or(pin.node);
        groups.entry(leader).or_default().push(pin);
    }
    kept.extend(groups.into_values().map(|group| {
        if group[0].is_hard() {
            return group[0];
        }
        let total: f64 = group.iter().map(|pin| f64::from(pin.stiffness)).sum();
        let mean = |value: &dyn Fn(&Pin) -> f64| {
            group.iter().map(|pin| f64::from(pin.stiffness) * value(pin)).sum::<f64>() / total
        };
        let at = [0, 1].map(|k| mean(&|pin| pin.position()[k]));
        let node = [0, 1].map(|k| (at[k].round() as i32).clamp(0, level.shape.0[k] as i32 - 1));
        let offset = [0, 1].map(|k| (at[k] - f64::from(node[k])) as f32);
        Pin::new(node, offset, mean(&|pin| pin.height.into()) as f32, total as f32)
    }));
    merge(kept)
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
            "tears cut {} piece(s) of ground off from all data, the first at {x:.6}, {y:.6}; each takes the height of the data nearest to it",
            places.len()
        );
    }
    adopted
}
