//! The quality measures, on real DEMs. `benches/quality.py` prints them in full.

use super::*;
use crate::support::{Scratch, data};

const SIDE: usize = 257;

/// The first void-free piece of each DEM that has one, on unit cells.
fn pieces() -> Vec<Raster> {
    let mut paths: Vec<_> =
        std::fs::read_dir(data("dem")).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending != "png"));
    paths.sort();
    let piece = |path| {
        let dem = orogen::io::read_raster(path).unwrap();
        let (width, height) = (dem.grid().width(), dem.grid().height());
        (0..200).filter(|_| width.min(height) >= SIDE).find_map(|n| {
            let [left, top] = [(width, 0), (height, 1)]
                .map(|(size, k)| (uniform(2 * n + k) * (size - SIDE) as f64) as usize);
            let values: Vec<f32> =
                (top..top + SIDE).flat_map(|j| &dem.values()[j * width + left..][..SIDE]).copied().collect();
            values.iter().all(|z| z.is_finite()).then(|| Raster::new(grid(SIDE, SIDE), values).unwrap())
        })
    };
    paths.iter().filter_map(piece).collect()
}

/// Which cells each case gives.
const CASES: [fn(usize) -> bool; 4] = [
    |k| uniform(k) < 0.01,
    |k| uniform(k) < 0.05,
    |k| (k % SIDE).is_multiple_of(4) && (k / SIDE).is_multiple_of(4),
    |k| !((96..160).contains(&(k % SIDE)) && (96..160).contains(&(k / SIDE))),
];

fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

#[test]
#[ignore = "needs OROGEN_DATA"]
fn rebuilt_ground_is_as_rough_as_the_real_with_no_pimples() {
    let truths = pieces();
    assert!(truths.len() >= 6);
    for (case, known) in CASES.into_iter().enumerate() {
        let rebuild = |truth| {
            build(&Samples::from_raster(masked(truth, known)), &grid(SIDE, SIDE), &Options::default())
        };
        let ours: Vec<Raster> = truths.iter().map(rebuild).collect();
        for lag in [1, 2, 4, 8, 16] {
            let ratio = geometric_mean(
                ours.iter()
                    .zip(&truths)
                    .map(|(a, b)| roughness(a, lag, |k| !known(k)) / roughness(b, lag, |k| !known(k))),
            );
            assert!((0.8..=1.25).contains(&ratio), "case {case}, lag {lag}: {ratio}");
        }
        let pimples =
            geometric_mean(ours.iter().map(|ours| curvature(ours, known) / curvature(ours, |k| !known(k))));
        assert!(pimples <= 1.2, "case {case}: {pimples}");
    }
}

#[test]
#[ignore = "needs OROGEN_DATA"]
fn eroded_ground_has_no_more_pits_than_the_real() {
    let truths = pieces();
    for (case, known) in CASES.into_iter().enumerate() {
        let pits = geometric_mean(truths.iter().map(|truth| {
            let ours = build(
                &Samples::from_raster(masked(truth, known)),
                truth.grid(),
                &Options::default().erosion(1.0).unwrap(),
            );
            assert!((0..SIDE * SIDE).all(|k| !known(k) || ours.values()[k] == truth.values()[k]));
            pits(&ours, |k| !known(k)).max(1) as f64 / pits(truth, |k| !known(k)).max(1) as f64
        }));
        assert!(pits <= 1.0, "case {case}: {pits}");
    }
}

#[test]
#[ignore = "needs OROGEN_DATA"]
fn ensembles_cover_nine_tenths_of_real_ground() {
    let truths = pieces();
    for (case, known) in CASES.into_iter().enumerate() {
        let coverage = geometric_mean(truths.iter().map(|truth| {
            let data = Samples::from_raster(masked(truth, known));
            let found =
                surface::ensemble(&Context::cpu(), &data, truth.grid(), &Options::default(), 20).unwrap();
            let hidden = || (0..SIDE * SIDE).filter(|k| !known(*k));
            let covered = hidden().filter(|&k| {
                (truth.values()[k] - found.mean.values()[k]).abs() <= 1.645 * found.std.values()[k]
            });
            covered.count() as f64 / hidden().count() as f64
        }));
        assert!((0.85..=0.95).contains(&coverage), "case {case}: {coverage}");
    }
}

#[test]
#[ignore = "needs OROGEN_DATA"]
fn the_voids_of_the_pyrenees_fill_with_no_rim() {
    let scratch = Scratch::new();
    scratch.copy(&data("dem/N42E001.hgt"));
    scratch.ok("terrain N42E001.hgt -o filled.tif");
    let [holed, filled] = ["N42E001.hgt", "filled.tif"].map(|name| super::command::read(&scratch, name));
    assert!(holed.values().iter().zip(filled.values()).all(|(a, b)| if a.is_nan() {
        b.is_finite()
    } else {
        a == b
    }));
    let void = |k: usize| holed.values().get(k).is_some_and(|z| z.is_nan());
    let beside = |k: usize, n: usize, kind: bool| {
        [n, 1201 * n].iter().any(|step| void(k + step) == kind || void(k.wrapping_sub(*step)) == kind)
    };
    let rim = curvature(&filled, |k| void(k) && beside(k, 1, false));
    let within = curvature(&filled, |k| void(k) && !beside(k, 1, false) && beside(k, 2, false));
    assert!((0.75..1.33).contains(&(rim / within)), "{rim} against {within}");
    // The radar's own last cells are noisy, so on that side the smoothest fill is the yardstick.
    scratch.ok("terrain N42E001.hgt --method spline --tension 0 -o smooth.tif");
    let outer = |raster| curvature(raster, |k| !void(k) && beside(k, 1, true));
    assert!(outer(&filled) < 1.15 * outer(&super::command::read(&scratch, "smooth.tif")));
}
