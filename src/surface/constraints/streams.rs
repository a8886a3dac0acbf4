//! Known rivers, as pins that fall all the way along them.

use super::data::Constraints;
use crate::Result;
use crate::geo::segment::{along, clip};
use crate::geo::{Bounds, Grid};
use crate::surface::lattice::pin::merge;
use crate::surface::lattice::{Datum, Map};
use crate::tuning::streams::CUT;
use std::collections::BTreeMap;

/// The nodes under `line`, each touching the last, in runs that stay on the grid.
fn paths(line: &[[f64; 2]], grid: &Grid) -> Vec<Vec<[i32; 2]>> {
    let mut paths: Vec<Vec<[i32; 2]>> = Vec::new();
    for pair in line.windows(2) {
        let ends @ [from, to] = [0, 1].map(|k| grid.to_cell(pair[k]));
        let [enter, leave] = clip(ends, [0.0; 2], [grid.width, grid.height].map(|nodes| (nodes - 1) as f64));
        let steps = ((to[0] - from[0]).abs().max((to[1] - from[1]).abs()) * (leave - enter)).ceil().max(1.0);
        for step in 0..if enter <= leave { steps as usize + 1 } else { 0 } {
            let node = along(ends, enter + (leave - enter) * step as f64 / steps).map(|at| at.round() as i32);
            match paths
                .last_mut()
                .filter(|path| path.last().is_some_and(|last| (0..2).all(|k| last[k].abs_diff(node[k]) <= 1)))
            {
                Some(path) if path.last() == Some(&node) => {}
                Some(path) => path.push(node),
                None => paths.push(vec![node]),
            }
        }
    }
    paths
}

/// Pins for `lines`, `depth` below the smooth `ground` where they can be. Nodes that `constraints` holds keep their heights.
pub(crate) fn pins(
    lines: &[Vec<[f64; 2]>],
    grid: &Grid,
    ground: &Map,
    depth: f32,
    constraints: &Constraints,
) -> Result<Vec<Datum>> {
    let mut paths: Vec<_> = lines.iter().flat_map(|line| paths(line, grid)).collect();
    let mut known = BTreeMap::new();
    for stretch in paths.iter().flat_map(|path| path.chunks(64)) {
        let Bounds { min, max } = Bounds::of(stretch.iter().map(|node| node.map(f64::from)));
        let pins = constraints.pins(&constraints.level.span(min.map(|n| n as i32), max.map(|n| n as i32)))?;
        known.extend(
            pins.iter()
                .filter(|pin| pin.is_hard() && stretch.contains(&pin.node))
                .map(|pin| (pin.node, pin.height)),
        );
    }
    let data = |node: [i32; 2]| known.get(&node).copied();
    let height = |node: &[i32; 2]| data(*node).unwrap_or_else(|| ground.at(node.map(f64::from)) - depth);
    // A file draws its rivers one way, mostly. Only a clear climb overrules that.
    let fall = |path: &[[i32; 2]]| height(&path[0]) - height(&path[path.len() - 1]);
    let way = paths.iter().map(|path| fall(path)).sum::<f32>().signum();
    for path in &mut paths {
        if (way < 0.0) != (way * fall(path) < -2.0 * depth) {
            path.reverse();
        }
    }

    let numbers: BTreeMap<[i32; 2], usize> = paths
        .iter()
        .flatten()
        .copied()
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .zip(0..)
        .collect();
    let links: Vec<[usize; 2]> =
        paths.iter().flat_map(|path| path.windows(2)).map(|ends| [0, 1].map(|k| numbers[&ends[k]])).collect();
    let heights: Vec<f32> = numbers.keys().map(height).collect();
    let least = heights.iter().fold(1e-4 * depth, |least, z| least.max(z.abs() * 4.0 * f32::EPSILON));
    // The highest surface under `start` that falls along every link, or the lowest one over it.
    let sweep = |mut values: Vec<f32>, down: bool| {
        for _ in 0..=paths.len().min(1000) {
            let mut changed = false;
            for n in 0..links.len() {
                let [upper, lower] = links[if down { n } else { links.len() - 1 - n }];
                if values[lower] > values[upper] - least {
                    let (node, value) =
                        if down { (lower, values[upper] - least) } else { (upper, values[lower] + least) };
                    changed |= std::mem::replace(&mut values[node], value) != value;
                }
            }
            if !changed {
                break;
            }
        }
        values
    };
    let [cut, filled] = [true, false].map(|down| sweep(heights.clone(), down));
    let held = |free: f32| numbers.keys().map(|node| data(*node).unwrap_or(free)).collect();
    let (ceiling, floor) = (sweep(held(f32::INFINITY), true), sweep(held(f32::NEG_INFINITY), false));
    let free = numbers.iter().filter(|(node, _)| data(**node).is_none());
    let pin = |(&node, &k): (&[i32; 2], &usize)| {
        let height = (CUT * cut[k] + (1.0 - CUT) * filled[k]).max(floor[k]).min(ceiling[k]);
        Datum::exact(node, height)
    };
    let climbs = numbers
        .iter()
        .filter(|(node, k)| data(**node).is_some_and(|z| z > ceiling[**k] + 2.0 * depth))
        .count();
    if climbs > 0 {
        log::warn!(
            "{climbs} of the data lie on a stream and above data further up it; they are kept, so it climbs there"
        );
    }
    Ok(merge(free.map(pin).collect()))
}
