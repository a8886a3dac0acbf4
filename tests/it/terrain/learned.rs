//! `--detail learned`.

use super::*;
use orogen::surface::{DetailKind, Support};

fn learned() -> Options {
    Options::default().detail(DetailKind::Learned)
}

/// 257² samples of the sample DEM, on its own cells in metres.
fn truth() -> Raster {
    let values = jacksboro().values().chunks(403).take(257).flat_map(|row| row[..257].to_vec()).collect();
    Raster::new(Grid::new(257, 257, [0.0, 256.0 * 92.0], [75.0, 92.0]).unwrap(), values).unwrap()
}

/// The means of the [`truth`] round every fourth sample.
fn coarse() -> Raster {
    let (truth, taps) = (truth(), [0.125, 0.25, 0.25, 0.25, 0.125]);
    let near = |at: usize, tap: usize| (4 * at + tap).saturating_sub(2).min(256);
    let mean = |k: usize| {
        (0..25)
            .map(|n| {
                taps[n % 5] * taps[n / 5] * truth.values()[near(k / 65, n / 5) * 257 + near(k % 65, n % 5)]
            })
            .sum()
    };
    Raster::new(
        Grid::new(65, 65, [0.0, 256.0 * 92.0], [300.0, 368.0]).unwrap(),
        (0..65 * 65).map(mean).collect(),
    )
    .unwrap()
}

fn refined(raster: &Raster, scale: usize, options: &Options) -> Raster {
    build(&Samples::from_raster(raster.clone()), &raster.grid().scaled(scale).unwrap(), options)
}

#[test]
fn means_points_and_a_hole_become_ground_as_rough_as_the_real() {
    let truth = truth();
    let hole = |k: usize| (96..160).contains(&(k % 257)) && (96..160).contains(&(k / 257));
    let hidden: [&dyn Fn(usize) -> bool; 2] = [&hole, &|k| uniform(k) > 0.02];
    for hidden in hidden {
        let made = refined(&masked(&truth, |k| !hidden(k)), 1, &learned().fill_collar(true));
        assert!((0..257 * 257).all(|k| hidden(k) || made.values()[k] == truth.values()[k]));
        let ratio = roughness(&made, 1, hidden) / roughness(&truth, 1, hidden);
        assert!((0.7..1.4).contains(&ratio), "{ratio}");
    }
    for options in [learned(), learned().support(Support::Area), learned().erosion(1.0).unwrap()] {
        let made = refined(&coarse(), 4, &options);
        let ratio = roughness(&made, 2, |_| true) / roughness(&truth, 2, |_| true);
        let error = rmse(&made, &truth) / rmse(&refined(&coarse(), 4, &Options::default()), &truth);
        assert!((0.75..1.33).contains(&ratio) && error < 1.2, "{ratio}, {error}");
    }
}

#[test]
fn any_scale_keeps_the_cells_and_does_not_show_them() {
    let coarse = coarse();
    for scale in [3, 7, 8, 12, 16] {
        let (made, width) = (refined(&coarse, scale, &learned()), 64 * scale + 1);
        let given = |k: usize| (k % width).is_multiple_of(scale) && (k / width).is_multiple_of(scale);
        assert!(
            (0..width * width)
                .filter(|k| given(*k))
                .map(|k| made.values()[k])
                .eq(coarse.values().iter().copied())
        );
        let ratio = curvature(&made, given) / curvature(&made, |_| true);
        assert!((0.8..1.25).contains(&ratio), "{scale}: {ratio}");
    }
}

#[test]
fn scales_between_the_powers_of_two_are_as_rough_as_those() {
    let coarse = coarse();
    // Second differences over about a quarter of a cell, brought to just a quarter by how they grow with the lag.
    let bend = |scale: usize| {
        let lag = (scale + 2) / 4;
        roughness(&refined(&coarse, scale, &learned()), lag as isize, |_| true)
            / (4.0 * lag as f64 / scale as f64).powf(1.5)
    };
    let wanted = bend(8);
    for scale in [5, 7, 10, 12, 15] {
        let ratio = bend(scale) / wanted;
        assert!((0.8..1.25).contains(&ratio), "{scale}: {ratio}");
    }
}

#[test]
fn roughness_scales_the_detail_as_a_number_and_by_place() {
    let samples = [Samples::from_raster(coarse()), Samples::default()];
    let grid = coarse().grid().scaled(16).unwrap();
    let corners = Grid::new(4, 2, [0.0, 256.0 * 92.0], [6400.0, 256.0 * 92.0]).unwrap();
    let map = Raster::new(corners, [0.0, 0.0, 2.0, 2.0].repeat(2)).unwrap();
    for samples in &samples {
        let of = |options: Options| build(samples, &grid, &options);
        let [plain, double] = [1.0, 2.0].map(|gain| of(learned().roughness(gain).unwrap()));
        let mapped = of(learned().roughness_map(map.clone()).unwrap());
        let ratio = |made: &Raster, from: usize| {
            let keep = |k: usize| (from..from + 250).contains(&(k % 1025));
            roughness(made, 1, keep) / roughness(&plain, 1, keep)
        };
        let ratios = [ratio(&double, 750), ratio(&mapped, 750), ratio(&mapped, 0)];
        assert!(ratios[..2].iter().all(|ratio| (1.8..2.2).contains(ratio)) && ratios[2] < 0.15, "{ratios:?}");
    }
}

#[test]
fn a_given_dimension_is_roughly_met() {
    for wanted in [2.1, 2.5] {
        let made = refined(&coarse(), 32, &learned().dimension(wanted).unwrap());
        let found = dimension(&made, [1, 0], |_| true);
        assert!((found - wanted).abs() < 0.2, "{found} for {wanted}");
    }
}

#[test]
fn a_plane_stays_a_plane_and_a_lake_level() {
    let (coarse, plane) = (coarse(), |[x, y, _]: [f64; 3]| 300.0 + 0.2 * x - 0.05 * y);
    let like = |height: &dyn Fn([f64; 3]) -> f64| {
        Raster::new(coarse.grid().clone(), nodes(&coarse).map(|node| height(node) as f32).collect()).unwrap()
    };
    // Between scattered points the fractal under the network keeps a trace of roughness.
    for (keep, share) in [(1.0, 1e-5), (0.1, 5e-4)] {
        let made = refined(&masked(&like(&plane), |k| uniform(k) < keep), 8, &learned().fill_collar(true));
        let most = sizes(nodes(&made).map(|node| node[2] - plane(node)))[1];
        assert!(most < share * f64::from(relief(&made)), "{keep}: {most}");
    }
    let from_middle = |[x, y, _]: [f64; 3]| (x - 9000.0).hypot(y - 12_000.0);
    let made =
        refined(&like(&|node| if from_middle(node) < 4000.0 { 200.0 } else { node[2] }), 8, &learned());
    assert!(nodes(&made).filter(|node| from_middle(*node) < 3400.0).all(|node| node[2] == 200.0));
}

#[test]
fn a_tear_stays_sharp_and_does_not_roughen_its_sides() {
    let (scratch, coarse) = (Scratch::new(), coarse());
    let across = |[x, y, _]: [f64; 3]| (x - 7050.0 - 0.2 * y) / 1.02;
    let raised = nodes(&coarse).map(|node| node[2] as f32 + if across(node) > 0.0 { 3000.0 } else { 0.0 });
    orogen::io::write(scratch.path("a.tif"), &Raster::new(coarse.grid().clone(), raised.collect()).unwrap())
        .unwrap();
    scratch.write("tear.csv", "x,y\n6850,-1000\n12050,25000\n");
    let (torn, whole) = (
        Made::by(&scratch, "a.tif --scale 8 --detail learned --tears tear.csv").terrain,
        refined(&coarse, 8, &learned()),
    );
    assert!(
        nodes(&torn)
            .filter(|node| across(*node).abs() > 1.0)
            .all(|node| (node[2] > 1500.0) == (across(node) > 0.0) && !(1300.0..3000.0).contains(&node[2]))
    );
    let places: Vec<f64> = nodes(&torn).map(across).collect();
    let beside = |k: usize| (100.0..1000.0).contains(&places[k].abs());
    let ratio = roughness(&torn, 1, beside) / roughness(&whole, 1, beside);
    assert!((0.5..1.3).contains(&ratio), "{ratio}");
}

#[test]
fn no_size_of_height_cell_or_grid_gives_anything_but_numbers() {
    let cases = [
        (1e-20, [1.0, 1.0], [9, 9]),
        (1e11, [1e-6, 1e-6], [20, 17]),
        (1.0, [1e7, 1e6], [40, 2]),
        (5.0, [1.0, 40.0], [33, 30]),
        (0.0, [1.0, 1.0], [2, 2]),
    ];
    for (height, cell, [width, rows]) in cases {
        let values = (0..width * rows).map(|k| (height * uniform(k).powi(9)) as f32).collect();
        let raster = Raster::new(Grid::new(width, rows, [0.0; 2], cell).unwrap(), values).unwrap();
        for options in [learned(), learned().roughness(1e6).unwrap(), learned().erosion(1.0).unwrap()] {
            assert!(
                refined(&raster, 16, &options).values().iter().all(|z| z.is_finite()),
                "{height}, {cell:?}"
            );
        }
    }
}

#[test]
fn it_is_refused_where_it_would_do_nothing() {
    let scratch = Scratch::new();
    scratch.fails("terrain --size 9 --detail learned --method spline -o a.tif", 2, &["--method gibbs"]);
    scratch.fails("terrain --size 9 --detail learned --temperature 1 -o a.tif", 2, &["--detail learned"]);
}
