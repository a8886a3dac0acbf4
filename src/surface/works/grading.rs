//! Choosing the heights of pads, lakes and roads that come with none.

use super::banks;
use super::outline::Outline;
use super::site::Site;
use crate::Result;
use crate::roughness::quantile;
use crate::tuning::works::{ROAD_STIFFNESS, SHORE};
use glam::{DVec3, Vec3Swizzles};

/// The weight of a road's station that must meet a pad or another road, where the ground's is 1.
const MEETING: f64 = 1e6;

pub(super) fn level(rings: &[Vec<DVec3>], height: f64) -> Outline {
    Outline::new(
        &Vec::from_iter(rings.iter().map(|ring| ring.iter().map(|at| at.with_z(height)).collect())),
        None,
    )
}

/// The height that `share` of the ground along some `rings` lies under. `None` if they are off the terrain.
fn along_edge(site: &mut Site, rings: &[Vec<DVec3>], share: f64) -> Result<Option<f64>> {
    let outline = level(rings, 0.0);
    let corner = outline.height_at(site.last()).map(|_| site.last());
    let stations = outline.stations(site.spacing.min_element(), site.last()).chain(corner);
    let mut heights = stations.map(|place| site.height(place)).collect::<Result<Vec<_>>>()?;
    heights.retain(|z| !z.is_nan());
    Ok((!heights.is_empty()).then(|| quantile(heights, share)))
}

pub(super) fn lake(site: &mut Site, rings: &[Vec<DVec3>]) -> Result<Option<f64>> {
    along_edge(site, rings, SHORE)
}

/// The level at which a pad and its banks cut as much as they fill, by Newton's method.
pub(super) fn pad(site: &mut Site, rings: &[Vec<DVec3>], slope: f64) -> Result<Option<f64>> {
    let Some(mut height) = along_edge(site, rings, 0.5)? else { return Ok(None) };
    for _ in 0..12 {
        let (mut surplus, mut moved, mut nodes) = (0.0, 0.0, 0.0f64);
        banks::build(site, &[level(rings, height)], slope, &mut |_, old, new| {
            (surplus, moved, nodes) =
                (surplus + f64::from(old - new), moved + f64::from(old - new).abs(), nodes + 1.0);
        })?;
        if surplus.abs() <= 1e-3 * moved {
            break;
        }
        height += surplus / nodes.max(1.0);
    }
    Ok(Some(height))
}

/// `line` with heights that follow the ground smoothly, and that meet its own and those of what is `built`.
pub(super) fn road(site: &mut Site, line: &[DVec3], width: f64, built: &[Outline]) -> Result<Vec<DVec3>> {
    let total: f64 = line.array_windows().map(|[a, b]| a.xy().distance(b.xy())).sum();
    let step = (width / 4.0).max(site.spacing.min_element()).max(total / 1e6);
    let mut stations = vec![line[0]];
    for [a, b] in line.array_windows() {
        let count = (a.xy().distance(b.xy()) / step).ceil().max(1.0);
        stations.extend(
            (1..count as usize).map(|k| a.xy().lerp(b.xy(), k as f64 / count).extend(f64::NAN)).chain([*b]),
        );
    }
    // The profile has even steps of its own, whatever the vertices' are.
    let (count, mut travelled) = ((total / step) as usize + 3, 0.0);
    let (mut weights, mut sums, mut shares) = (vec![0.0; count], vec![0.0; count], Vec::new());
    for (n, station) in stations.iter().enumerate() {
        travelled += station.xy().distance(stations[n.saturating_sub(1)].xy());
        shares.push(travelled / step);
        let place = station.xy();
        let met = Some(station.z)
            .filter(|z| !z.is_nan())
            .or_else(|| built.iter().find_map(|other| other.height_at(place)));
        let is_on_grid = place.cmpge(-site.spacing).all() && place.cmple(site.last() + site.spacing).all();
        let (height, weight) = match met {
            Some(height) => (height, MEETING),
            None if is_on_grid => (site.height(place)?, 1.0),
            None => continue,
        };
        let k = ((travelled / step + 0.5) as usize).min(count - 1);
        if !height.is_nan() && weights[k] < weight {
            (weights[k], sums[k]) = (weight, weight * height);
        }
    }
    if weights.iter().all(|weight| *weight == 0.0) {
        return Ok(Vec::new());
    }
    let profile = smoothed(&weights, sums, (ROAD_STIFFNESS * width / step).max(2.0));
    let height = |share: f64| {
        profile[share as usize] + (profile[share as usize + 1] - profile[share as usize]) * share.fract()
    };
    Ok(stations.iter().zip(shares).map(|(station, share)| station.with_z(height(share))).collect())
}

/// Whittaker's smoother, over about `length` steps, of the values whose products with their `weights` are `sums`.
/// A little tension keeps it level where there are none.
fn smoothed(weights: &[f64], mut sums: Vec<f64>, length: f64) -> Vec<f64> {
    let count = weights.len();
    // The diagonal of the normal equations, and the two beside it.
    let mut bands = Vec::from_iter(weights.iter().map(|weight| [*weight, 0.0, 0.0]));
    for (taps, stiffness) in [(&[1.0, -2.0, 1.0][..], length.powi(4)), (&[1.0, -1.0], 1e-3 * length * length)]
    {
        for (first, a) in (0..=count - taps.len()).flat_map(|first| (0..taps.len()).map(move |a| (first, a)))
        {
            (a..taps.len()).for_each(|b| bands[first + a][b - a] += stiffness * taps[a] * taps[b]);
        }
    }
    for (k, ahead) in (0..count).flat_map(|k| [(k, 1), (k, 2)]).filter(|(k, ahead)| k + ahead < count) {
        let factor = bands[k][ahead] / bands[k][0];
        (ahead..3).for_each(|n| bands[k + ahead][n - ahead] -= factor * bands[k][n]);
        sums[k + ahead] -= factor * sums[k];
    }
    for k in (0..count).rev() {
        let known: f64 = (1..3).filter(|n| k + n < count).map(|n| bands[k][n] * sums[k + n]).sum();
        sums[k] = (sums[k] - known) / bands[k][0];
    }
    sums
}
