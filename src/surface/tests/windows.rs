//! Windows against the whole terrain.

use super::*;
use crate::geo::shaping::Shaping;
use crate::geo::sheet::{Cells, Sheet};
use std::ops::Range;
use std::sync::Arc;

fn ground(side: usize) -> Raster {
    build(
        &Context::cpu(),
        &Samples::default(),
        &Grid::unplaced(side, side, 1.0).unwrap(),
        &Options::default(),
    )
    .unwrap()
}

/// Points anywhere, a track of close ones, and a lake.
fn survey(truth: &Raster) -> Samples {
    let last = (truth.grid.width - 1) as f64;
    let scattered = random(2 * 1500, 3)
        .chunks(2)
        .map(|r| [r[0], r[1]].map(|r| f64::from(r + 1.0) / 2.0 * last))
        .collect::<Vec<_>>();
    let track = (0..60).map(|k| [20.3 + 0.37 * f64::from(k), 31.7 + 0.11 * f64::from(k)]);
    let point = |[x, y]: [f64; 2]| {
        [x, y, truth.values[truth.grid.index_at([x, y]).unwrap()].max(truth.values[0]).into()]
    };
    Samples::from_points(scattered.into_iter().chain(track).map(point).collect())
}

fn bits(raster: &Raster) -> Vec<u32> {
    raster.values.iter().map(|z| if z.is_nan() { 0 } else { z.to_bits() }).collect()
}

/// Seeded windows of `terrain`, and those at two corners, are parts of `whole`.
#[track_caller]
fn assert_windows_match(context: &Context, terrain: &Terrain, whole: &Raster) {
    assert!(terrain.0.refiner.is_local());
    let (width, height) = (whole.grid.width, whole.grid.height);
    let place = |r: &[f32]| {
        [(r[0], width), (r[1], height)].map(|(r, nodes)| ((r + 1.0) / 2.0 * (nodes - 140) as f32) as usize)
    };
    let seeded: Vec<_> = random(8, 5).chunks(2).map(|r| (place(r), [131, 77])).collect();
    for (first, size) in
        [([0, 0], [1, 1]), ([width - 300, height - 290], [300, 290]), ([0, height - 400], [400, 400])]
            .into_iter()
            .chain(seeded)
    {
        let rows = whole.values.chunks(width).skip(first[1]).take(size[1]);
        let window = terrain.window(context, first, size).unwrap();
        let expected = Raster {
            values: rows.flat_map(|row| &row[first[0]..][..size[0]]).copied().collect(),
            ..window.clone()
        };
        assert!(bits(&window) == bits(&expected), "{size:?} from {first:?}");
    }
}

#[test]
fn windows_match_the_whole_terrain_bit_for_bit() {
    let truth = ground(129);
    let mut holed = truth.clone();
    holed
        .values
        .iter_mut()
        .enumerate()
        .filter(|(k, _)| k % 129 + k / 129 < 70 || (k % 129 / 20, k / 129 / 20) == (4, 4))
        .for_each(|(_, z)| *z = f32::NAN);
    let lines = Shaping {
        tears: vec![vec![[0.0, 20.0], [60.0, 50.0], [100.0, 128.0]]],
        creases: vec![vec![[10.0, 5.0], [120.0, 30.0]]],
        ..Shaping::default()
    };
    let map = Raster::new(Grid::unplaced(2, 2, 128.0).unwrap(), vec![2.1, f32::NAN, 2.3, 2.6]).unwrap();
    let (plain, learned) = (Options::default, || Options::default().detail(DetailKind::Learned));
    let shaped = learned().shaping(lines.clone()).dimension_map(map.clone()).unwrap().roughness(1.5).unwrap();
    let cases = [
        (Samples::default(), plain()),
        (survey(&truth), plain().mask_distance(3.0).unwrap()),
        (survey(&truth), plain().shaping(lines).dimension_map(map).unwrap().limits(None, Some(5.0)).unwrap()),
        (Samples::from_raster(holed.clone()), plain()),
        (survey(&truth), plain().erosion(1.0).unwrap()),
        (survey(&truth), shaped),
        (Samples::from_raster(holed), learned().support(Support::Area)),
    ];
    for (n, (samples, options)) in cases.iter().enumerate() {
        let grid = match n {
            1 => truth.grid.resized(1500, 700),
            6 => truth.grid.scaled(4),
            _ => truth.grid.scaled(9),
        };
        let grid = grid.unwrap();
        let wholes = [Context::cpu(), Context::test_gpu()].map(|context| {
            // The first member of an ensemble is made in one piece.
            let mut whole = None;
            Sampler::new(&context, samples, &grid, options)
                .unwrap()
                .run([1, 1], &mut |_, member| {
                    whole = Some(member);
                    Ok(())
                })
                .unwrap();
            let (whole, terrain) = (whole.unwrap(), Terrain::new(&context, samples, &grid, options).unwrap());
            assert_windows_match(&context, &terrain, &whole);

            let mut stored = Vec::new();
            terrain.save(&mut stored).unwrap();
            // A software adapter is slow, so it makes only the first rows again.
            let rows = if context.gpu().is_some() { 40 } else { grid.height };
            let again = Terrain::load(&mut &stored[..], Vec::new()).unwrap().window(
                &context,
                [0; 2],
                [grid.width, rows],
            );
            assert!(bits(&again.unwrap()) == bits(&whole)[..grid.width * rows], "case {n}");
            let ([low, high], [least, most]) = (whole.range().unwrap().map(f64::from), terrain.range());
            assert!(
                least <= low && high <= most && most - least < 1.6 * (high - low),
                "case {n}: {least} to {most} for {low} to {high}"
            );
            stored[100] ^= 1;
            assert!(Terrain::load(&mut &stored[..], Vec::new()).is_err());
            whole
        });
        let [low, high] = truth.range().unwrap();
        let [ours, twin] = wholes.map(|whole| {
            whole.values.into_iter().map(|z| if z.is_nan() { -1e3 } else { z }).collect::<Vec<_>>()
        });
        // Erosion makes much of a small difference.
        let share = if options.erosion > 0.0 {
            0.05
        } else if options.detail == DetailKind::Learned {
            1e-3
        } else {
            1e-4
        };
        assert_close(&ours, &twin, share * (high - low));
    }
}

impl Cells for Raster {
    fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        Ok(rows.flat_map(|j| &self.values[j * self.grid.width..][columns.clone()]).copied().collect())
    }
}

#[test]
fn a_raster_too_large_to_survey_whole_is_filled_by_window() {
    let (truth, context) = (ground(2600), Context::cpu());
    let hidden = |k: &usize| (k % 2600).abs_diff(1300) < 30 && (k / 2600).abs_diff(700) < 30;
    let mut holed = truth.clone();
    (0..truth.values.len()).filter(hidden).for_each(|k| holed.values[k] = f32::NAN);
    let samples = Samples {
        sheets: vec![Sheet { grid: truth.grid.clone(), cells: Arc::new(holed) }],
        ..Samples::default()
    };
    let terrain = Terrain::new(&context, &samples, &truth.grid, &Options::default().seed(1)).unwrap();
    let whole = terrain.window(&context, [0; 2], [2600; 2]).unwrap();
    assert_windows_match(&context, &terrain, &whole);
    assert!((0..truth.values.len()).all(|k| hidden(&k) || whole.values[k] == truth.values[k]));
    let bends = |z: &[f32]| {
        (0..z.len()).filter(hidden).map(|k| (z[k - 1] - 2.0 * z[k] + z[k + 1]).abs()).sum::<f32>()
    };
    let ratio = bends(&whole.values) / bends(&truth.values);
    assert!((0.8..1.25).contains(&ratio), "{ratio}");
}

#[test]
fn windows_into_a_buffer_allocate_nothing_upload_little_and_keep_lakes_and_limits() {
    let height =
        |k: usize| (60.0 * libm::sinf((k % 90) as f32 / 9.0) * libm::cosf((k / 90) as f32 / 7.0)).max(-20.0);
    let coarse = crate::geo::Grid::new(90, 90, [0.0; 2], [30.0; 2]).unwrap();
    let dem = crate::geo::Raster::new(coarse.clone(), (0..8100).map(height).collect()).unwrap();
    let (samples, options) =
        (crate::geo::Samples::from_raster(dem), Options::default().limits(None, Some(50.0)).unwrap());
    let terrain = Terrain::new(&Context::cpu(), &samples, &coarse.scaled(16).unwrap(), &options).unwrap();
    let context = Context::only_on(crate::gpu::Gpu::open(None).unwrap());
    let (gpu, size) = (context.gpu().unwrap(), [400, 400]);
    let heights = gpu.buffer::<f32>(size[0] * size[1]).unwrap();
    terrain.window_into(&context, [128; 2], size, heights.raw()).unwrap();
    let before = gpu.counts();
    terrain.window_into(&context, [192; 2], size, heights.raw()).unwrap();
    let spent = gpu.counts().since(before);
    assert_eq!((spent.allocations, spent.waits, spent.bytes_down), (0, 0, 0));
    assert!(spent.bytes_up < heights.bytes() as u64 / 2, "{spent:?}");

    let (ours, wanted) =
        (gpu.read::<f32>(&heights).unwrap(), terrain.window(&context, [192; 2], size).unwrap());
    assert!(ours.iter().zip(wanted.values()).all(|(a, b)| (a - b).abs() < 1e-3));
    assert!(ours.iter().filter(|z| **z == -20.0).count() > 5000 && ours.iter().all(|z| *z <= 50.0));
}
