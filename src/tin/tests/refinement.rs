use super::*;
use crate::Context;
use crate::analysis::exact::Sampler;
use crate::geo::Samples;
use crate::geo::shaping::{Region, Regions, Shaping};
use crate::tin::{Options, Rule, Tin, profile};

const USUAL: Options =
    Options { points: None, dimension: None, sigma: None, roughness: 1.0, rule: Rule::Conditional, seed: 0 };

fn build(points: &[[f64; 3]], side: usize, shaping: &Shaping, options: Options) -> Tin {
    crate::tin::build(&Context::cpu(), &Samples::from_points(points.into()), &square(side), shaping, &options)
        .unwrap()
}

fn fractal(count: usize, side: usize, dimension: f64) -> Vec<[f64; 3]> {
    let places: Vec<_> = scatter(count, side as f64, 1, |_| 0.0).iter().map(|p| [p[0], p[1]]).collect();
    Sampler::fbm(&places, dimension).draw(2)
}

/// The mean squared second difference over `step`, in `columns`.
fn bend(raster: &Raster, step: [usize; 2], columns: std::ops::Range<usize>) -> f64 {
    let (width, z) = (raster.grid.width, &raster.values);
    let (stride, rows) = (step[1] * width + step[0], 0..raster.grid.height - 2 * step[1]);
    let starts = rows.flat_map(|j| (columns.start..columns.end - 2 * step[0]).map(move |i| j * width + i));
    let squares: Vec<f64> =
        starts.map(|k| f64::from(z[k] - 2.0 * z[k + stride] + z[k + 2 * stride]).powi(2)).collect();
    squares.iter().sum::<f64>() / squares.len() as f64
}

/// The dimension that second differences show, from lags of 1 cell to 8.
fn dimension(raster: &Raster, columns: std::ops::Range<usize>) -> f64 {
    let log =
        |lag| (bend(raster, [lag, 0], columns.clone()) + bend(raster, [0, lag], columns.clone())).log2();
    3.0 - (3.0 * (log(8) - log(1)) + log(4) - log(2)) / 20.0
}

#[test]
fn every_point_is_kept_and_the_triangles_stay_delaunay() {
    let points = fractal(300, 100, 2.3);
    for rule in [Rule::Conditional, Rule::Neves] {
        let Tin { mesh, raster, .. } =
            build(&points, 100, &Shaping::default(), Options { points: Some(5000), rule, ..USUAL });
        assert_eq!(mesh.positions.len(), 5300);
        assert!(points.iter().all(|point| mesh.positions.contains(point)));
        assert!((check_delaunay(&mesh) - 1e4).abs() < 1e-6);
        assert!(raster.values.iter().all(|z| z.is_finite()));
        check_solid(&mesh, -500.0);
    }
}

#[test]
fn the_dimension_is_that_asked_for_in_every_direction() {
    for asked in [2.15, 2.5, 2.7] {
        let options = Options { dimension: Some(asked), sigma: Some(1.0), ..USUAL };
        let Tin { mesh, raster, .. } = build(&[], 300, &Shaping::default(), options);
        let found = dimension(&raster, 0..301);
        assert!((found - asked).abs() < 0.05, "{found} for {asked}");
        // Each of these steps is 5 long.
        let expected = (4.0 - 4f64.powf(3.0 - asked)) * 25f64.powf(3.0 - asked);
        let bends = [[5, 0], [4, 3], [3, 4], [0, 5]].map(|step| bend(&raster, step, 0..301) / expected);
        assert!(
            bends.iter().all(|bend| (bend / bends[0] - 1.0).abs() < 0.06 && (bend - 1.0).abs() < 0.2),
            "{bends:?}"
        );
        let mut sectors = [0.0; 12];
        for [a, b] in corners(&mesh).flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]]) {
            let turn = (b[1] - a[1]).atan2(b[0] - a[0]) / std::f64::consts::PI;
            sectors[(turn * 12.0 + 12.5) as usize % 12] += 4.0 / mesh.triangles.len() as f64;
        }
        assert!(sectors.iter().all(|share| (share - 1.0).abs() < 0.05), "{sectors:?}");
    }
}

#[test]
fn the_law_is_measured_from_exact_fractals() {
    for truth in [2.2, 2.6] {
        let tin =
            build(&fractal(1000, 100, truth), 100, &Shaping::default(), Options { points: Some(0), ..USUAL });
        assert!(
            (tin.dimension - truth).abs() < 0.07 && (tin.sigma - 1.0).abs() < 0.15,
            "{} {}",
            tin.dimension,
            tin.sigma
        );
    }
}

#[test]
fn each_region_has_its_dimension_and_they_join_with_no_step() {
    let region = |dimension| Region::new(Some(dimension), None).unwrap();
    let regions =
        Regions::centres(vec![([0.0, 0.0], region(2.2)), ([320.0, 0.0], region(2.6))], [1.0; 2]).ok();
    let raster = build(&fractal(40, 320, 2.3), 320, &Shaping { regions, ..Shaping::default() }, USUAL).raster;
    let found = [0..155, 165..321].map(|columns| dimension(&raster, columns));
    assert!((found[0] - 2.2).abs() < 0.05 && (found[1] - 2.6).abs() < 0.05, "{found:?}");
    assert!(bend(&raster, [1, 0], 158..163) < bend(&raster, [1, 0], 165..321));
}

#[test]
fn a_step_and_a_roof_come_back_at_any_angle() {
    let lattice: Vec<DVec2> =
        (0..121).map(|k| DVec2::new(f64::from(k % 11), f64::from(k / 11)) * 6.0).collect();
    for (degrees, rule) in
        (0..180).step_by(15).zip([Rule::Conditional, Rule::Conditional, Rule::Neves].into_iter().cycle())
    {
        let (along, centre) = (DVec2::from_angle(f64::from(degrees).to_radians()), DVec2::splat(30.0));
        let (line, across) =
            (vec![[-90.0, 7.0, 90.0].map(|t| (centre + along * t).into()).into()], |at: DVec2| {
                along.perp_dot(at - centre)
            });
        let step = |at: DVec2| 0.1 * at.x + if across(at) > 0.0 { 10.0 } else { 0.05 * at.y };
        let roof = |at: DVec2| 0.1 * at.y - 0.3 * across(at).abs();
        let cases: [(&dyn Fn(DVec2) -> f64, _); 2] = [
            (&step, Shaping { tears: line.clone(), ..Shaping::default() }),
            (&roof, Shaping { creases: line, ..Shaping::default() }),
        ];
        for (truth, shaping) in cases {
            for points in [
                scatter(150, 60.0, 3, truth),
                lattice.iter().map(|at| at.extend(truth(*at)).into()).collect(),
            ] {
                let Tin { mesh, raster, .. } = build(&points, 60, &shaping, Options { rule, ..USUAL });
                for (at, z) in (0..).map(|k| raster.grid.position(k).into()).zip(&raster.values) {
                    assert!(
                        across(at).abs() < 1e-6 || (f64::from(*z) - truth(at)).abs() < 1e-3,
                        "{degrees}: {z} at {at}"
                    );
                }
                check_solid(&mesh, -50.0);
            }
        }
    }
}

#[test]
fn tangled_lines_leave_no_hole_and_no_wild_height() {
    let points = fractal(60, 40, 2.3);
    let reach = points.iter().map(|p| p[2].abs()).fold(0.0, f64::max);
    for seed in 0..60 {
        // Every other case is on a coarse lattice, where lines overlap and meet at one point.
        let place = |p: &[f64; 3]| {
            [p[0], p[1]].map(|v| if seed % 2 == 0 { v - 10.0 } else { (v / 10.0).round() * 10.0 - 10.0 })
        };
        let lines = |seed| {
            scatter(12, 60.0, seed, |_| 0.0).chunks(4).map(|line| line.iter().map(place).collect()).collect()
        };
        let shaping = Shaping { tears: lines(seed), creases: lines(seed + 100), ..Shaping::default() };
        let Tin { mesh, raster, dimension, sigma } = build(&points, 40, &shaping, Options { seed, ..USUAL });
        let limit = reach + 3.0 * sigma * 40f64.powf(3.0 - dimension);
        assert!(
            raster.values.iter().all(|z| f64::from(z.abs()) < limit),
            "seed {seed}: {:?} {limit}",
            raster.range()
        );
        assert!((corners(&mesh).map(|corners| area_vector(corners).z).sum::<f64>() - 1600.0).abs() < 1e-6);
        if seed % 2 == 0 {
            check_solid(&mesh, -500.0);
            continue;
        }
        // Where tears overlap, four walls may share an edge. The solid must still be closed.
        let mut balance = HashMap::new();
        for [a, b, c] in super::super::solid::solid(&mesh, -500.0).triangles {
            for [from, to] in [[a, b], [b, c], [c, a]] {
                *balance.entry([from.min(to), from.max(to)]).or_insert(0) += if from < to { 1 } else { -1 };
            }
        }
        assert!(balance.values().all(|sum| *sum == 0), "seed {seed}");
    }
}

#[test]
fn a_profile_passes_through_its_points_with_one_dimension_less() {
    let points = vec![[0.0, 0.0, 5.0], [300.0, 400.0, 40.0], [300.0, 924.0, -3.0]];
    for (rule, asked) in [(Rule::Conditional, 2.2), (Rule::Conditional, 2.7), (Rule::Neves, 2.5)] {
        let options =
            Options { points: Some(30_000), dimension: Some(asked), sigma: Some(1.0), rule, ..USUAL };
        let rows = profile(&Samples::from_points(points.clone()), None, &options).unwrap();
        assert!(rows.len() == 30_003 && rows.is_sorted_by(|a, b| a[0] < b[0]));
        assert!(points.iter().all(|point| rows.iter().any(|row| row[1..] == *point)));
        let z = (0..4096).map(|k| rows[rows.partition_point(|row| row[0] < f64::from(k) / 4.0)][3] as f32);
        let line = Raster::new(Grid::unplaced(4096, 1, 1.0).unwrap(), z.collect()).unwrap();
        let found = 2.0 - (bend(&line, [32, 0], 0..4096) / bend(&line, [2, 0], 0..4096)).log2() / 8.0;
        assert!((found + 1.0 - asked).abs() < 0.05, "{found} for {asked}");
    }
}
