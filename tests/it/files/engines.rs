//! Each engine's own formula, with the settings that we print, gives the heights back.

use super::largest_difference;
use crate::support::Scratch;
use orogen::geo::Raster;
use orogen::io;
use serde_json::Value;

const FOOT: f64 = 0.3048;

/// A run over 3000 x 2000 ft of ground whose heights are in feet too.
struct Export {
    scratch: Scratch,
    printed: String,
    settings: Value,
    terrain: Raster,
    name: &'static str,
}

impl Export {
    fn new(engine: &str, name: &'static str, size: usize) -> Self {
        let scratch = Scratch::new();
        scratch.write("a.csv", "x,y,z\n0,0,-120\n3000,100,340\n500,2000,900\n2200,1500,15\n1300,700,410\n");
        let flags = format!("--crs EPSG:2992 --method spline --size {size} --engine {engine}");
        let printed = scratch.ok(&format!("terrain a.csv {flags} -o {name} -o a.tif")).stdout;
        let settings = serde_json::from_slice(&scratch.read(&format!("{name}.json"))).unwrap();
        Self { terrain: io::read_raster(scratch.path("a.tif")).unwrap(), scratch, printed, settings, name }
    }

    /// The numbers printed after `label`, which must also stand under `key` in the JSON.
    fn setting(&self, label: &str, key: &str) -> Vec<f64> {
        let line = self.printed.lines().find_map(|line| line.trim().strip_prefix(label)?.strip_prefix(": "));
        let numbers: Vec<f64> = line.expect(label).split(' ').map(|word| word.parse().unwrap()).collect();
        let stored = self.settings[key].as_array().cloned().unwrap_or(vec![self.settings[key].clone()]);
        assert_eq!(numbers, stored.iter().map(|value| value.as_f64().unwrap()).collect::<Vec<_>>());
        numbers
    }

    fn levels(&self) -> Vec<f64> {
        if self.name.ends_with("png") {
            let picture = image::open(self.scratch.path(self.name)).unwrap();
            return picture.as_luma16().unwrap().iter().map(|level| f64::from(*level)).collect();
        }
        self.scratch
            .read(self.name)
            .as_chunks()
            .0
            .iter()
            .map(|level| u16::from_le_bytes(*level).into())
            .collect()
    }

    /// Asserts the size in samples and in metres, and heights in metres within half a step.
    fn assert_gives(&self, size: [usize; 2], extent: [f64; 2], heights: impl Iterator<Item = f64>) {
        assert_eq!([self.terrain.grid().width(), self.terrain.grid().height()], size);
        assert!(
            (extent[0] - 3000.0 * FOOT).abs() < 1e-4 && (extent[1] - 2000.0 * FOOT).abs() < 1e-4,
            "{extent:?}"
        );
        let [low, high] = self.terrain.range().unwrap();
        let difference = largest_difference(&self.terrain, heights.map(|metres| metres / FOOT));
        assert!(difference < 0.501 * f64::from(high - low) / 65535.0, "{}: {difference}", self.name);
    }
}

#[test]
fn unreal_gets_its_heights_back() {
    for name in ["a.png", "a.r16"] {
        let export = Export::new("unreal", name, 130);
        let (scale, actor) =
            (export.setting("Scale Z", "scale_z")[0], export.setting("Location Z", "location_z")[0]);
        let extent = [("Scale X", "scale_x"), ("Scale Y", "scale_y")]
            .map(|(label, key)| 1.26 * export.setting(label, key)[0]);
        let heights = export.levels().into_iter().map(|v| (actor + (v - 32768.0) * scale / 128.0) / 100.0);
        export.assert_gives([127; 2], extent, heights);
    }
}

#[test]
fn unity_gets_its_heights_back() {
    let export = Export::new("unity", "a.raw", 65);
    let [x, y, z] = ["X", "Y", "Z"].map(|axis| {
        export.setting(&format!("Terrain Size {axis}"), &format!("size_{}", axis.to_lowercase()))[0]
    });
    let (base, levels) = (export.setting("Transform Position Y", "position_y")[0], export.levels());
    export.assert_gives([65; 2], [x, z], levels.chunks(65).rev().flatten().map(|v| base + y * v / 65536.0));
}

#[test]
fn godot_gets_its_heights_back() {
    let export = Export::new("godot", "a.r16", 61);
    let (range, spacing) =
        (export.setting("R16 Range", "r16_range"), export.setting("Vertex Spacing", "vertex_spacing")[0]);
    let heights = export.levels().into_iter().map(|v| range[0] + (range[1] - range[0]) * v / 65535.0);
    export.assert_gives([61, 41], [60.0 * spacing, 40.0 * spacing], heights);

    let export = Export::new("godot", "a.exr", 61);
    let image = exr::prelude::read_first_flat_layer_from_file(export.scratch.path("a.exr")).unwrap();
    let red = image.layer_data.channel_data.list.iter().find(|channel| channel.name.eq("R")).unwrap();
    export.assert_gives(
        [61, 41],
        [60.0 * spacing, 40.0 * spacing],
        red.sample_data.values_as_f32().map(f64::from),
    );
}

#[test]
fn gazebo_gets_its_heights_back() {
    let export = Export::new("gazebo", "a.png", 60);
    let (size, position, levels) =
        (export.setting("<size>", "size"), export.setting("<pos>", "pos"), export.levels());
    assert!(levels.contains(&0.0) && levels.contains(&65535.0));
    export.assert_gives(
        [65; 2],
        [size[0], size[1]],
        levels.iter().map(|v| position[2] + size[2] * v / 65535.0),
    );
}

#[test]
fn web_maps_get_their_heights_back() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "x,y,z\n0,0,-120\n3000,100,340\n500,2000,900\n");
    for (encoding, step) in [("terrain-rgb", 0.1), ("terrarium", 1.0 / 256.0)] {
        scratch
            .ok(&format!("terrain a.csv --method spline --size 33 --encoding {encoding} -o a.png -o a.tif"));
        let picture = image::open(scratch.path("a.png")).unwrap().into_rgb8();
        let heights = picture.pixels().map(|pixel| pixel.0.map(f64::from)).map(|[r, g, b]| match encoding {
            "terrarium" => 256.0 * r + g + b / 256.0 - 32768.0,
            _ => -10000.0 + 0.1 * (65536.0 * r + 256.0 * g + b),
        });
        assert!(largest_difference(&io::read_raster(scratch.path("a.tif")).unwrap(), heights) < 0.501 * step);
    }
}
