//! Standing water, which is level: finding it in a raster, and levelling a lidar survey's returns from it.

use super::Raster;
use crate::roughness::{Cloud, quantile};
use crate::tuning::water::*;
use std::collections::{BTreeMap, BTreeSet};

/// Which cells of `raster` are standing water: wide, all of one height, and with almost no lower ground beside them.
/// Some of their shore must be over `bank` higher.
pub(crate) fn lakes(Raster { grid, values }: &Raster, bank: f32) -> Vec<bool> {
    let (width, count) = (grid.width, values.len());
    let beside = |k: usize| {
        let across = [(!k.is_multiple_of(width)).then(|| k - 1), (k % width + 1 < width).then_some(k + 1)];
        across.into_iter().chain([k.checked_sub(width), Some(k + width).filter(|k| *k < count)]).flatten()
    };
    let (mut wet, mut seen, mut cells) = (vec![false; count], vec![false; count], Vec::new());
    for start in 0..count {
        if std::mem::replace(&mut seen[start], true) {
            continue;
        }
        let (level, mut done, mut shore) = (values[start], 0, [0.0; 3]);
        cells.splice(.., [start]);
        while let Some(&cell) = cells.get(done) {
            for k in beside(cell) {
                if values[k] != level {
                    let kinds = [true, values[k] < level, values[k] > level + bank];
                    shore = [0, 1, 2].map(|n| shore[n] + f64::from(kinds[n]));
                } else if !std::mem::replace(&mut seen[k], true) {
                    cells.push(k);
                }
            }
            done += 1;
        }
        let [shore, lower, banked] = shore;
        if cells.len() >= FEWEST_CELLS && lower <= OUTLETS * shore && banked >= BANKED * shore {
            cells.iter().for_each(|k| wet[*k] = true);
        }
    }
    wet
}

/// Gives each body of standing water among the returns `water` its median height. One that slopes is a river, and stays.
pub(crate) fn level(water: &mut [[f64; 3]], [across, down, up]: [f64; 3]) {
    if water.is_empty() {
        return;
    }
    let on_ground: Vec<_> = water.iter().map(|[x, y, z]| [x * across, y * down, z * up]).collect();
    let side = BIN_SPACINGS * Cloud::in_order(on_ground.clone()).spacing;
    let mut bins: BTreeMap<[i64; 2], Vec<usize>> = BTreeMap::new();
    for (k, point) in on_ground.iter().enumerate() {
        bins.entry([0, 1].map(|n| (point[n] / side).floor() as i64)).or_default().push(k);
    }
    let median = |points: &[usize]| quantile(points.iter().map(|k| on_ground[*k][2]), 0.5);

    let mut bodies: Vec<Vec<usize>> = Vec::new();
    while let Some((key, points)) = bins.pop_first() {
        let (mut body, mut done) = (vec![(key, median(&points), points)], 0);
        while let Some(&([i, j], height, _)) = body.get(done) {
            for key in (0..9).map(|n| [i.saturating_add(n % 3 - 1), j.saturating_add(n / 3 - 1)]) {
                // A dam parts two levels.
                let Some(own) = bins.get(&key).map(|points| median(points)) else { continue };
                if (own - height).abs() < FALL {
                    body.extend(bins.remove(&key).map(|points| (key, own, points)));
                }
            }
            done += 1;
        }
        let [low, high] = [0.1, 0.9].map(|share| quantile(body.iter().map(|bin| bin.1), share));
        if high - low < FALL {
            bodies.push(body.into_iter().flat_map(|bin| bin.2).collect());
        }
    }
    // Calm water gives few returns, so one lake falls into patches. They take the level of the largest.
    bodies.sort_by_key(|body| std::cmp::Reverse(body.len()));
    let (mut levels, millimetres) = (BTreeSet::new(), |metres: f64| (metres * 1e3).round() as i64);
    for body in bodies {
        let own = millimetres(median(&body));
        let near =
            levels.range(own.saturating_sub(millimetres(RIPPLE))..=own.saturating_add(millimetres(RIPPLE)));
        let level = near.copied().min_by_key(|level: &i64| level.abs_diff(own)).unwrap_or(own);
        levels.insert(level);
        body.into_iter().for_each(|k| water[k][2] = level as f64 / 1e3 / up);
    }
}
