//! Streaming, on a ground that counts its windows and can be made to fail.

use super::*;
use crate::Result;
use crate::geo::{Grid, Raster};
use crate::io::read_raster;
use crate::io::readers::stored;
use crate::io::writers::output::Settings;
use crate::surface::Layer;
use crate::{Context, Error, hash};
use std::path::Path;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

struct Counted {
    grid: Grid,
    seed: u32,
    /// The cells that it has made, and the count at which it fails.
    made: AtomicUsize,
    most: usize,
}

fn ground([width, height]: [usize; 2], seed: u32, most: usize) -> Counted {
    let grid = Grid::new(width, height, [5e5, 4e6], [0.3; 2]).unwrap();
    Counted { grid, seed, made: AtomicUsize::new(0), most }
}

impl Ground for Counted {
    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn job(&self) -> u64 {
        self.seed.into()
    }

    fn range(&self) -> [f64; 2] {
        [0.0, 1000.0]
    }

    fn window_bytes(&self, [width, height]: [usize; 2]) -> usize {
        4 * width * height
    }

    fn layers(&self, first: [usize; 2], size: [usize; 2], layers: &[Layer]) -> Result<Vec<Raster>> {
        if self.made.fetch_add(size[0] * size[1], Relaxed) >= self.most {
            return Err(Error::new("the device was lost"));
        }
        let value = |layer: Layer, i: usize, j: usize| match hash::chain(self.seed + i as u32, j as u32) {
            random if random % 9973 == 0 => f32::NAN,
            random => (i + 2 * j + 99 * layer as usize) as f32 / 64.0 + (random % 1000) as f32 / 999.0,
        };
        let raster = |layer: &Layer| {
            let row = |j| (first[0]..first[0] + size[0]).map(move |i| value(*layer, i, j));
            Raster::new(
                self.grid.window(first.map(|n| n as i64), size)?,
                (first[1]..first[1] + size[1]).flat_map(row).collect(),
            )
        };
        layers.iter().map(raster).collect()
    }
}

fn whole(ground: &Counted, layer: Layer) -> Raster {
    ground.layers([0; 2], [ground.grid.width, ground.grid.height], &[layer]).unwrap().remove(0)
}

fn bits(raster: &Raster) -> &[u32] {
    bytemuck::cast_slice(&raster.values)
}

fn run(ground: &Counted, outputs: &[Output], budget: usize) -> Result<f64> {
    stream(ground, outputs, Budget(budget), &Context::cpu().stage("stream").unwrap())
}

fn heights(path: PathBuf) -> [Output; 1] {
    [Output { layer: Layer::Height, path }]
}

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_stream_has_the_bytes_of_a_plain_write_on_any_budget_and_after_any_failure() {
    let (folder, size) = (tempfile::tempdir().unwrap(), [8500, 2049]);
    let (path, all) = (folder.path().join("a.tif"), whole(&ground(size, 1, usize::MAX), Layer::Height));
    crate::io::write(&path, &all).unwrap();
    let expected = std::fs::read(&path).unwrap();
    let sheet = stored::open(&path).unwrap().unwrap();
    for level in [1, 4, 6] {
        let thinned =
            gather(&all, [[0; 2], size], level, &[Layer::Height], Budget(0), &|_| Ok(())).unwrap().remove(0);
        let stored =
            sheet.cells.overview(level, 0..thinned.grid.width, 0..thinned.grid.height).unwrap().unwrap();
        assert!(bytemuck::cast_slice::<_, u32>(&stored) == bits(&thinned), "level {level}");
    }
    std::fs::remove_file(&path).unwrap();

    let outputs = heights(path.clone());
    for (budget, most) in [(0, 700_000), (40 << 20, 5_000_000), (9 << 20, 1_000_000)] {
        assert!(run(&ground(size, 1, most), &outputs, budget).is_err());
        assert!(!path.exists() && read_raster(path.with_extension("tif.part")).is_err());
    }
    let last = ground(size, 1, usize::MAX);
    let kept = run(&last, &outputs, 1 << 30).unwrap();
    assert!(
        kept > 0.25 && (last.made.into_inner() as f64 / all.values.len() as f64 + kept - 1.0).abs() < 1e-9
    );
    assert!(std::fs::read(&path).unwrap() == expected);
    assert_eq!(names(folder.path()), ["a.tif"]);
}

#[test]
fn parts_that_are_damaged_cut_short_or_of_other_settings_are_made_again() {
    let (folder, size) = (tempfile::tempdir().unwrap(), [1100, 700]);
    let outputs = [(Layer::Height, "a.tif"), (Layer::Flow, "b.tif")]
        .map(|(layer, name)| Output { layer, path: folder.path().join(name) });
    type Harm = fn(&mut Vec<u8>);
    let harms: [(&str, Harm, u32); 5] = [
        ("a.tif.part", |bytes| bytes[400_000] ^= 1, 1),
        ("b.tif.part", |bytes| bytes.truncate(400_000), 1),
        ("a.tif.part.log", |bytes| bytes.truncate(29), 1),
        ("b.tif.part.log", |bytes| bytes.extend([255; 99]), 1),
        ("a.tif.part", |_| (), 2),
    ];
    for (name, harm, seed) in harms {
        assert!(run(&ground(size, seed, 500_000), &outputs, 0).is_err());
        let mut bytes = std::fs::read(folder.path().join(name)).unwrap();
        harm(&mut bytes);
        std::fs::write(folder.path().join(name), bytes).unwrap();
        let good = ground(size, 1, usize::MAX);
        assert_eq!(run(&good, &outputs, 1 << 30).unwrap() > 0.0, seed == 1, "{name}");
        for Output { layer, path } in &outputs {
            assert!(bits(&read_raster(path).unwrap()) == bits(&whole(&good, *layer)), "{name}");
        }
    }
}

#[test]
fn tiles_resume_and_are_never_mixed_with_those_of_other_settings() {
    let (folder, size) = (tempfile::tempdir().unwrap(), [700, 513]);
    let outputs = heights(folder.path().join("t_x{x}_y{y}.tif"));
    let write = |ground: &Counted, side| {
        Tiles::new(ground, side, &outputs, &Settings::default(), Budget(0))?.write_all(&|_| Ok(()))
    };
    write(&ground(size, 2, usize::MAX), 129).unwrap();
    assert!(write(&ground(size, 1, 2 * 257 * 257), 257).is_err());
    assert_eq!(names(folder.path()), [".t.tiles", "t_x0_y0.tif", "t_x1_y0.tif"]);

    std::fs::write(folder.path().join("t_x1_y0.tif"), "damaged").unwrap();
    let last = ground(size, 1, usize::MAX);
    write(&last, 257).unwrap();
    assert_eq!(last.made.swap(0, Relaxed), 257 * (3 * 257 + 2 * 188));
    write(&last, 257).unwrap();
    assert_eq!(last.made.load(Relaxed), 0);
    assert!(bits(&read_raster(folder.path().join("t.vrt")).unwrap()) == bits(&whole(&last, Layer::Height)));

    let other = ground(size, 3, usize::MAX);
    Tiles::new(&other, 257, &outputs, &Settings::default(), Budget(0)).unwrap().write_one([2, 1]).unwrap();
    assert!(!folder.path().join("t.vrt").exists());
    assert_eq!(
        Tiles::new(&last, 257, &outputs, &Settings::default(), Budget(0)).unwrap().missing().unwrap(),
        [[2, 1]]
    );
}

#[test]
fn a_set_of_tiles_is_named_for_its_pattern() {
    let mosaic =
        |name: &str| Pattern::of(Path::new(name)).map(|pattern| pattern.map(|pattern| pattern.mosaic()));
    for (pattern, expected) in [
        ("out/t_x{x}_y{y}.tif", "out/t.vrt"),
        ("t_{x}_{y}_flow.png", "./t_flow.png.vrt"),
        ("out/{y}/{x}.tif", "out/tiles.vrt"),
    ] {
        assert_eq!(mosaic(pattern).unwrap().unwrap(), Path::new(expected));
    }
    assert!(mosaic("a.tif").unwrap().is_none());
    assert!(mosaic("{x}.tif").is_err() && mosaic("{x}{y}.tif").is_err());
}

#[test]
fn a_job_that_the_disk_cannot_hold_is_refused() {
    let huge = ground([1 << 20; 2], 1, usize::MAX);
    let check = |free| room::check(&huge, Layer::Height, huge.grid.cells() as f64, free);
    assert!(check(Some(1e11)).unwrap_err().to_string().contains("100.00 GB"));
    assert!(check(Some(3e12)).is_ok() && check(None).is_ok());
    assert_eq!(room::free(Path::new("a.tif")).is_some(), cfg!(unix));
}
