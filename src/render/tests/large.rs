//! Levels of detail, and masks.

use super::*;
use crate::geo::sheet::{Cells, Sheet};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Rough hills of any size, which count the samples that are read.
#[derive(Debug, Default)]
struct Endless(AtomicUsize);

fn rough(i: usize, j: usize) -> f32 {
    let wave = |n: usize, period: usize| (n % period).abs_diff(period / 2) as f32;
    0.2 * (wave(i, 1900) + wave(j + i / 3, 1300) + wave(i + j, 170))
        + (crate::hash::chain(i as u32, j as u32) % 8) as f32 / 4.0
}

impl Cells for Endless {
    fn window(&self, columns: Range<usize>, rows: Range<usize>) -> Result<Vec<f32>> {
        self.overview(0, columns, rows).unwrap()
    }

    fn overview(&self, level: u32, columns: Range<usize>, rows: Range<usize>) -> Option<Result<Vec<f32>>> {
        self.0.fetch_add(columns.len() * rows.len(), Relaxed);
        Some(Ok(rows.flat_map(|j| columns.clone().map(move |i| rough(i << level, j << level))).collect()))
    }
}

/// Sample i, j is at x = i, y = -j. The backdrop has 257 nodes a side.
fn thinned(level: u32, keys: &str) -> (Scene, Arc<Endless>) {
    let (side, cells) = ((256 << level) + 1, Arc::new(Endless::default()));
    let sheet = Sheet { grid: Grid::new(side, side, [0.0; 2], [1.0; 2]).unwrap(), cells: cells.clone() };
    let backdrop = scene(Some(sheet.raster(level).unwrap()), keys);
    (Scene { source: Some(FullTerrain { sheet, level }), ..backdrop }, cells)
}

#[test]
fn detail_follows_the_camera_and_leaves_no_crack() {
    let eye = DVec3::new(30_000.0, -20_000.0, f64::from(rough(30_000, 20_000)) + 25.0);
    let (keys, rays) = lens(eye, eye + DVec3::new(100.0, -60.0, -25.0));
    let (scene, cells) = thinned(8, &(keys + "terrain.close = false"));
    let pictures = both(&scene);
    assert!(psnr(&pictures) > 35.0, "{}", psnr(&pictures));
    assert!(cells.0.load(Relaxed) < 3_000_000);
    let surface = |point: DVec3| {
        let ([i, j], share) = ([point.x as usize, -point.y as usize], point.abs().fract());
        let row = |j| f64::from(rough(i, j)) * (1.0 - share.x) + f64::from(rough(i + 1, j)) * share.x;
        row(j) * (1.0 - share.y) + row(j + 1) * share.y
    };
    for picture in pictures {
        let mut near = 0;
        for (ray, depth) in rays.iter().zip(picture.depth().unwrap()).filter(|(ray, _)| ray.z < -0.1) {
            let (depth, hit) = (f64::from(depth), eye + ray * f64::from(depth));
            // The finest ground close by, and further off to within a pixel or so.
            let tolerance = if depth < 80.0 { 0.03 } else { 2.0 + 0.015 * depth };
            assert!((hit.z - surface(hit)).abs() < tolerance, "{hit}, {depth} away");
            near += usize::from(depth < 80.0);
        }
        assert!(near > 500, "{near}");
    }
}

#[test]
fn levels_of_detail_look_like_the_whole_terrain_in_every_frame() {
    let keys = "picture.size = [200, 120]\ncamera = { position = [500, -600, 420], target = [800, -900, 200], fov = 20 }\n\
                animation = { frames = 2, orbit = 200 }\nterrain.palette = 'grey'";
    let (levels, context) = (thinned(3, keys).0, Context::cpu());
    let whole = scene(Some(levels.source.as_ref().unwrap().sheet.raster(0).unwrap()), keys);
    let backdrop = Scene { source: None, ..levels.clone() };
    let mut renderers = [&whole, &levels, &backdrop].map(|scene| Renderer::new(&context, scene).unwrap());
    for frame in 0..2 {
        let [with, without] =
            [1, 2].map(|other| psnr(&[0, other].map(|k| renderers[k].draw(frame).unwrap())));
        assert!(
            with > 30.0 && with > without + 4.0,
            "frame {frame}: {with} dB, and {without} with no detail"
        );
    }
}

#[test]
fn flow_makes_a_valley_green_and_wear_bares_its_sides() {
    let valley = raster(201, 10.0, |x, _| 1.0 + 0.5 * (x.abs() - 60.0).max(0.0));
    let plain =
        scene(Some(valley), "picture.relief = true\nterrain = { palette = 'desert', exaggeration = 1 }");
    let flow = Some(raster(101, 20.0, |x, y| if x == 0.0 { 1e6 - y } else { 400.0 }).into());
    let wear = Some(raster(201, 10.0, |_, y| if y > 0.0 { 5.0 } else { -5.0 }).into());
    let pictures = both(&Scene { masks: Masks { flow, wear, marks: None }, ..plain.clone() });
    assert!(psnr(&pictures) > 40.0);
    let (before, after) = (plain.render(&Context::cpu()).unwrap().linear(), pictures[0].linear());
    // How much red and green have grown in a column, over some rows.
    let gain = |column: usize, rows: Range<usize>| {
        let sum = |light: &[f32], channel: usize| {
            rows.clone().map(|row| light[3 * (row * 201 + column) + channel]).sum::<f32>()
        };
        [0, 1].map(|channel| sum(&after, channel) / sum(&before, channel))
    };
    let ([red, green], worn, buried) = (gain(100, 0..201), gain(160, 0..90), gain(160, 110..201));
    assert!(green > 1.1 * red, "{red}, {green}");
    assert!(worn[0] < 0.97 && buried[0] > worn[0], "{worn:?}, {buried:?}");
    let elsewhere =
        Raster::new(Grid::new(2, 2, [5e5; 2], [1.0; 2]).unwrap(), vec![1.0; 4]).ok().map(Arc::new);
    assert!(
        Scene { masks: Masks { flow: elsewhere, ..Masks::default() }, ..plain }
            .render(&Context::cpu())
            .unwrap_err()
            .to_string()
            .contains("flow")
    );
}
