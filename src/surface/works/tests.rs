//! The works against closed forms, and draining against an independent flood fill.

use super::*;
use crate::geo::Grid;
use crate::geo::shaping::Footprint;

/// Heights by x and y, on `side` cells of 1 m from 0, 0.
fn ground(side: usize, height: impl Fn(f64, f64) -> f64) -> Raster {
    let grid = Grid::unplaced(side, side, 1.0).unwrap();
    let values = (0..grid.cells()).map(|k| grid.position(k)).map(|[x, y]| height(x, y) as f32).collect();
    Raster { grid, values }
}

fn footprint(places: &[[f64; 2]], elevation: Option<f64>, width: Option<f64>) -> Footprint {
    Footprint { parts: vec![places.iter().map(|&[x, y]| [x, y, f64::NAN]).collect()], elevation, width }
}

fn square(low: f64, high: f64, elevation: Option<f64>) -> Footprint {
    footprint(&[[low, low], [high, low], [high, high], [low, high], [low, low]], elevation, None)
}

fn built(mut terrain: Raster, design: Design) -> (impl Fn(f64, f64) -> f64, Tally) {
    let works = Works { design: Design { bank: 45.0, ..design }, ..Works::default() };
    let (tally, _) = works.apply(&Context::cpu(), &mut terrain).unwrap();
    (move |x, y| f64::from(terrain.values[terrain.grid.index_at([x, y]).unwrap()]), tally)
}

#[test]
fn a_pad_over_a_plain_is_a_frustum_and_spares_a_peak_beyond_its_banks() {
    let plain = ground(300, |x, y| if x.hypot(y - 250.0) < 9.0 { 900.0 } else { 0.0 });
    let (z, tally) =
        built(plain, Design { flatten: vec![square(240.0, 270.0, Some(10.0))], ..Design::default() });
    assert_eq!([z(240.0, 255.0), z(236.0, 255.0), z(229.0, 255.0), z(2.0, 250.0)], [10.0, 6.0, 0.0, 900.0]);
    let frustum = 30.0 * 30.0 * 10.0 + 4.0 * 30.0 * 50.0 + std::f64::consts::PI * 1000.0 / 3.0;
    assert!(tally.volumes[0] == 0.0 && (tally.volumes[1] / frustum - 1.0).abs() < 0.01, "{tally:?}");
}

#[test]
fn a_pad_with_no_height_cuts_as_much_as_it_fills_and_a_lake_lies_under_most_of_its_shore() {
    let bowl = || ground(120, |x, y| 0.002 * x * x + 0.1 * y);
    let (_, Tally { volumes: [cut, fill], .. }) =
        built(bowl(), Design { flatten: vec![square(40.0, 80.0, None)], ..Design::default() });
    assert!(cut > 1000.0 && (cut / fill - 1.0).abs() < 0.01, "{cut} and {fill}");
    let (z, _) = built(bowl(), Design { lakes: vec![square(40.0, 80.0, None)], ..Design::default() });
    assert!(z(41.0, 41.0) == z(79.0, 79.0) && (7.2..9.5).contains(&z(60.0, 60.0)), "{}", z(60.0, 60.0));
}

#[test]
fn a_road_is_smooth_along_level_across_and_meets_a_pad() {
    let rough = ground(300, |x, y| 0.05 * x + 0.3 * y + 2.0 * (x / 3.0).sin());
    let flatten = vec![
        footprint(&[[-20.0, 100.0], [101.3, 100.0], [250.0, 100.0]], None, Some(8.0)),
        square(240.0, 280.0, None),
    ];
    let flatten = [
        flatten,
        vec![footprint(
            &[[240.0, 90.0], [280.0, 90.0], [280.0, 110.0], [240.0, 110.0], [240.0, 90.0]],
            Some(45.0),
            None,
        )],
    ]
    .concat();
    let (z, _) = built(rough, Design { flatten, ..Design::default() });
    for x in (1..240).map(f64::from) {
        assert!((z(x, 96.0) - z(x, 104.0)).abs() < 1e-4, "across, at {x}");
        assert!((z(x - 1.0, 100.0) - 2.0 * z(x, 100.0) + z(x + 1.0, 100.0)).abs() < 0.02, "along, at {x}");
    }
    assert!((z(100.0, 100.0) - 35.0).abs() < 0.5 && (z(239.0, 100.0) - 45.0).abs() < 0.05);
}

#[test]
fn a_boundary_with_a_hole_leaves_all_else_void() {
    let mut ring = square(9.5, 50.5, None);
    ring.parts.extend(square(19.5, 30.5, None).parts);
    let (z, _) = built(
        ground(64, |x, _| x),
        Design { clip: vec![ring, square(44.5, 55.5, None)], ..Design::default() },
    );
    let known = (0..64 * 64).filter(|k| !z(f64::from(k % 64), f64::from(k / 64)).is_nan()).count();
    assert_eq!(known, 41 * 41 - 11 * 11 + 11 * 11 - 6 * 6);
}

/// The cells under water, by Planchon and Darboux's relaxation.
fn flooded(Raster { grid, values }: &Raster) -> usize {
    let (width, inner) = (grid.width, |k: &usize| {
        (1..grid.width - 1).contains(&(k % grid.width)) && (1..grid.height - 1).contains(&(k / grid.width))
    });
    let mut water = Vec::from_iter((0..values.len()).map(|k| if inner(&k) { f32::MAX } else { values[k] }));
    loop {
        let before = water.clone();
        for k in (0..values.len()).chain((0..values.len()).rev()).filter(inner) {
            water[k] = (0..9)
                .map(|n| water[k + n % 3 + n / 3 * width - width - 1])
                .fold(f32::MAX, f32::min)
                .max(values[k]);
        }
        if before == water {
            return water.iter().zip(values).filter(|(water, z)| water > z).count();
        }
    }
}

fn drained(mut terrain: Raster, exact: &dyn Fn([f64; 2]) -> bool) -> (Raster, usize) {
    let (old, drain) =
        (terrain.clone(), Vec::from_iter((0..terrain.values.len()).map(|k| exact(terrain.grid.position(k)))));
    let (tally, _) = Works { drain: Some(drain.clone()), ..Works::default() }
        .apply(&Context::cpu(), &mut terrain)
        .unwrap();
    assert!((0..drain.len()).all(|k| !drain[k] || old.values[k] == terrain.values[k]));
    (terrain, tally.hollows)
}

#[test]
fn no_basin_is_left_in_rough_ground() {
    for seed in 0..5 {
        let noise =
            |x: f64, y: f64| f64::from(crate::hash::chain(seed + 8 * x as u32, y as u32) % 1000) / 300.0;
        let terrain = ground(70, |x, y| 500.0 + 30.0 * (x / 7.0).sin() * (y / 9.0).cos() + noise(x, y));
        assert!(flooded(&terrain) > 500);
        let (terrain, hollows) = drained(terrain, &|_| false);
        assert_eq!((flooded(&terrain), hollows), (0, 0));
    }
}

#[test]
fn a_river_crosses_a_filled_void_and_a_crater_of_exact_cells_is_counted() {
    let is_void = |[x, y]: [f64; 2]| (x - 30.0).abs() < 12.0 && (y - 30.0).abs() < 12.0;
    let dammed = |x: f64, y: f64| {
        0.1 * x
            + 0.5 * (y - 30.0).abs()
            + (4.0 - 0.5 * (x - 30.0).abs()).max(0.0) * f64::from(is_void([x, y]))
    };
    assert!(flooded(&ground(60, dammed)) > 50);
    let (terrain, hollows) = drained(ground(60, dammed), &|at| !is_void(at));
    assert_eq!((flooded(&terrain), hollows), (0, 0));

    let crater = ground(60, |x, y| -((x - 30.0).hypot(y - 30.0) - 15.0).abs() * 5.0);
    let (terrain, hollows) = drained(crater.clone(), &|[x, y]| x % 3.0 == 0.0 && y % 3.0 == 0.0);
    assert_eq!(hollows, 1);
    assert!(terrain.values.iter().zip(&crater.values).all(|(new, old)| (new - old).abs() < 3.0));
}
