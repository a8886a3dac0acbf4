//! What game engines and simulators want of a heightmap, and the settings that import it to scale.

use crate::Result;
use crate::geo::{Grid, Raster};
use crate::io::common::band::Band;
use crate::text::rounded;
use serde_json::{Map, Value, json};
use std::fmt;

/// A game engine or simulator whose importer a heightmap must suit.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Engine {
    /// A Landscape, from .png or .r16
    Unreal,
    /// A Terrain, from .raw
    Unity,
    /// The Terrain3D add-on, from .exr or .r16
    Godot,
    /// A heightmap, from .png
    Gazebo,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// How one file is to be imported: each setting's key in JSON, its label in the engine, and its value.
pub(crate) struct Import {
    engine: Engine,
    settings: Vec<(&'static str, &'static str, Value)>,
    facts: Value,
}

impl Engine {
    /// The endings of the files that it imports, the best first.
    pub(crate) fn endings(self) -> &'static [&'static str] {
        match self {
            Self::Unreal => &["png", "r16", "raw"],
            Self::Unity => &["raw", "r16"],
            Self::Godot => &["exr", "r16", "raw"],
            Self::Gazebo => &["png"],
        }
    }

    /// The sides of the squares that it takes, or none if it takes any size.
    pub(crate) fn sides(self) -> Vec<usize> {
        match self {
            Self::Unreal => vec![127, 253, 505, 1009, 2017, 4033, 8129],
            Self::Unity => (5..=12).map(|n| (1 << n) + 1).collect(),
            Self::Godot => Vec::new(),
            Self::Gazebo => (1..=14).map(|n| (1 << n) + 1).collect(),
        }
    }

    /// A grid over the same ground that the engine takes. `asked` is the size that the user gave, if any;
    /// otherwise no detail is lost if that can be helped. `fixed` says that the user set both sides.
    pub(crate) fn fit(self, grid: Grid, asked: Option<usize>, fixed: bool) -> Result<Grid> {
        let (sides, longer) = (self.sides(), grid.width.max(grid.height));
        let side = match asked {
            Some(asked) => sides.iter().min_by_key(|side| side.abs_diff(asked)),
            None => sides.iter().find(|side| **side >= longer).or(sides.last()),
        };
        let [dx, dy] = grid.spacing();
        let fitted = match side {
            Some(&side) => grid.resized(side, side)?,
            None if (dx / dy - 1.0).abs() < 1e-3 => return Ok(grid),
            None if fixed => {
                log::warn!("{self} has one spacing for both axes, but the cells are {dx:.3} by {dy:.3} m");
                return Ok(grid);
            }
            None => {
                let rows = ((grid.height - 1) as f64 * dy / dx).round().max(1.0) as usize + 1;
                let row_step = grid.row_step.map(|step| step * dx / dy);
                Grid { row_step, ..grid.resized(grid.width, rows)? }
            }
        };
        let (width, height) = (fitted.width, fitted.height);
        if asked.is_some_and(|asked| side.is_some_and(|side| asked != *side)) || (fixed && fitted != grid) {
            log::warn!("{self} cannot import the size asked for, so the grid is {width} x {height}");
        } else if (width, height) != (grid.width, grid.height) {
            log::info!("the grid is {width} x {height}, to suit {self}");
        }
        Ok(fitted)
    }

    /// The square of `grid`'s own cells that it takes and that is nearest in size, round the same middle.
    pub(crate) fn fit_keeping_cells(self, grid: &Grid) -> Result<Grid> {
        let longer = grid.width.max(grid.height);
        let side = self.sides().into_iter().min_by_key(|side| side.abs_diff(longer)).unwrap_or(longer);
        if [grid.width, grid.height] != [side; 2] {
            log::warn!(
                "{self} cannot import {} x {} samples, so the grid is {side} x {side} of the same cells, round the same middle",
                grid.width,
                grid.height
            );
        }
        grid.centred([side; 2])
    }

    /// Warns if its importer would refuse or clamp `grid`, which may be cut into tiles of a `side`.
    pub(crate) fn warn_of_limits(self, grid: &Grid, side: Option<usize>) {
        let ([dx, dy], longer) = (grid.spacing(), grid.width.max(grid.height));
        let [across, down] =
            [grid.width, grid.height].map(|nodes| (nodes.min(side.unwrap_or(nodes)) - 1) as f64);
        let width = (dx * across).max(dy * down);
        if self == Self::Godot && !(0.25..=100.0).contains(&dx) {
            let fix = if dx < 1.0 {
                "--cell 0.25 or more"
            } else {
                "a larger --size, or a part of the ground with --bounds"
            };
            log::warn!(
                "Terrain3D takes a spacing of 0.25 to 100 m, and this one is {}; give {fix}",
                rounded(dx)
            );
        }
        if self == Self::Godot && longer > 4096 {
            log::warn!(
                "Terrain3D takes 4096 samples a side at its defaults, and these are {longer}; raise its Region Size, or lower --size"
            );
        }
        if self == Self::Unity && width > 1e5 {
            log::warn!(
                "Unity takes a terrain up to 100,000 m wide, and this one is {width:.0}; take a part with --bounds, or cut it with --tile-size"
            );
        }
    }

    /// The settings for a file whose 16-bit levels mean what `band` says; an EXR holds metres instead.
    /// If it is a tile, it takes the spacing of the `whole`, which in degrees differs from its own.
    pub(crate) fn import(self, raster: &Raster, whole: Option<&Grid>, band: &Band, ending: &str) -> Import {
        let (grid, unit) = (&raster.grid, raster.grid.metres_per_height());
        let (low, step) = (band.offset * unit, band.scale * unit);
        let ([dx, dy], range) = (whole.unwrap_or(grid).spacing(), 65535.0 * step);
        let (width, length) = (dx * (grid.width - 1) as f64, dy * (grid.height - 1) as f64);
        if self == Self::Unity && range > 1e4 && whole.is_none() {
            log::warn!(
                "Unity takes a terrain up to 10,000 m high, and this one is {range:.0}; bound it with --min and --max, or --z-scale"
            );
        }
        let settings = match self {
            Self::Unreal => {
                let (quads, scale_z) = (if grid.width == 8129 { 127 } else { 63 }, 12800.0 * step);
                vec![
                    ("location_z", "Location Z", number(100.0 * low + 256.0 * scale_z)),
                    ("scale_x", "Scale X", number(100.0 * dx)),
                    ("scale_y", "Scale Y", number(100.0 * dy)),
                    ("scale_z", "Scale Z", number(scale_z)),
                    ("section_size", "Section Size (quads a side)", json!(quads)),
                    ("sections_per_component", "Sections Per Component (a side)", json!(2)),
                    ("components", "Number of Components (a side)", json!((grid.width - 1) / (2 * quads))),
                ]
            }
            Self::Unity => vec![
                ("depth", "Depth", json!("Bit 16")),
                ("resolution", "Resolution", json!(grid.width)),
                ("byte_order", "Byte Order", json!("Windows")),
                ("flip_vertically", "Flip Vertically", json!(false)),
                ("size_x", "Terrain Size X", number(width)),
                ("size_y", "Terrain Size Y", number(65536.0 * step)),
                ("size_z", "Terrain Size Z", number(length)),
                ("position_y", "Transform Position Y", number(low)),
            ],
            Self::Godot => {
                let mut settings = vec![
                    ("vertex_spacing", "Vertex Spacing", number(dx)),
                    ("import_scale", "Import Scale", json!(1)),
                    ("height_offset", "Height Offset", json!(0)),
                ];
                if ending != "exr" {
                    settings.push(("r16_range", "R16 Range", json!([low, low + range].map(number))));
                    settings.push(("r16_size", "R16 Size", json!([grid.width, grid.height])));
                }
                settings
            }
            Self::Gazebo => {
                // Gazebo gives the brightest pixel the whole height.
                let brightest = raster.range().map_or(0, |[_, high]| band.level(high)).max(1);
                vec![
                    ("size", "<size>", json!([width, length, f64::from(brightest) * step].map(number))),
                    ("pos", "<pos>", json!([0.0, 0.0, low].map(number))),
                ]
            }
        };
        let facts = json!({
            "format_version": 1,
            "engine": self.to_string().to_lowercase(),
            "width": grid.width,
            "height": grid.height,
            "min_height_m": number(low),
            "max_height_m": number(low + range),
            "spacing_m": ([dx, dy].map(number)),
            "crs": grid.crs().map(ToString::to_string),
            "transform": grid.transform(),
        });
        Import { engine: self, settings, facts }
    }
}

/// Ten significant digits: far finer than a 16-bit step, and few enough to type.
fn number(value: f64) -> Value {
    json!(format!("{value:.9e}").parse().unwrap_or(value))
}

impl Import {
    /// The three numbers of a setting.
    pub(super) fn triple(&self, key: &str) -> [f64; 3] {
        let value = self.settings.iter().find(|(own, ..)| *own == key).map(|(.., value)| value);
        [0, 1, 2].map(|k| value.and_then(|value| value[k].as_f64()).unwrap_or(0.0))
    }

    pub(crate) fn json(&self) -> String {
        let mut all: Map<_, _> = self.facts.as_object().cloned().unwrap_or_default();
        all.extend(self.settings.iter().map(|(key, _, value)| (key.to_string(), value.clone())));
        format!("{:#}\n", Value::Object(all))
    }
}

impl fmt::Display for Import {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} x {}, to import into {} with", self.facts["width"], self.facts["height"], self.engine)?;
        self.settings.iter().try_for_each(|(_, label, value)| {
            write!(f, "\n  {label}: {}", value.to_string().replace(['"', '[', ']'], "").replace(',', " "))
        })
    }
}
