//! How heights are encoded in files.

use crate::geo::Raster;
use crate::io::common::hints::{Encoding, is_range};
use crate::io::common::names::has_ending;
use crate::io::writers::engine::Engine;
use crate::io::writers::{mesh, output};
use crate::tin::simplify::{Goal, MAX_TRIANGLES};
use crate::{Error, Result};
use std::path::Path;

/// The choices that the formats of the heights leave.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct WriteSettings {
    /// Chooses a size and an encoding that this engine imports, and writes its settings beside each such file.
    pub engine: Option<Engine>,
    /// How a PNG holds heights. The default is 16-bit grey.
    pub encoding: Option<Encoding>,
    /// The heights of the lowest and highest 16-bit level. The default is the terrain's own.
    pub z_range: Option<[f64; 2]>,
    /// Simplifies a mesh while every cell stays within this height of it.
    pub max_error: Option<f64>,
    /// Simplifies a mesh to this many triangles, besides an STL's base.
    pub max_triangles: Option<usize>,
    /// The place that becomes a mesh's 0, 0. The default is the grid's middle, if 0, 0 is far away.
    pub mesh_origin: Option<[f64; 2]>,
    /// The thickness of an STL under its lowest point. The default is 2% of its longer side.
    pub base: Option<f64>,
}

impl WriteSettings {
    /// Writes `raster` as it is, in the format that the ending of `path` names. Returns an engine's settings, as text for people.
    pub fn write(&self, path: &Path, raster: &Raster) -> Result<Option<String>> {
        self.check(&[path], false).and_then(|()| output::check(path))?;
        let [width, height] = [raster.grid.width, raster.grid.height];
        if let Some(engine) = self.engine.filter(|engine| {
            !engine.sides().is_empty() && (width != height || !engine.sides().contains(&width))
        }) {
            return Err(Error::usage(format!("{engine} cannot import {width} x {height} samples"))
                .help("name the engine when the terrain is made"));
        }
        Ok(output::write(path, raster, &self.settings())?.map(|import| import.to_string()))
    }

    pub(super) fn settings(&self) -> output::Settings {
        let goal = Goal { error: self.max_error, triangles: self.max_triangles };
        output::Settings {
            engine: self.engine,
            encoding: self.encoding.unwrap_or_default(),
            range: self.z_range,
            south_first: false,
            whole: None,
            mesh: mesh::Settings { goal, origin: self.mesh_origin, base: self.base, ..Default::default() },
        }
    }

    /// Finds values out of range, and settings that none of the files at `paths` would use. An engine may choose the size of
    /// what `is_kept`.
    pub(super) fn check(&self, paths: &[&Path], is_kept: bool) -> Result<()> {
        Error::if_together(("--encoding", self.encoding.is_some()), &[("--engine", self.engine.is_some())])?;
        Error::unless("--z-range", self.z_range, is_range, "LOW must be less than HIGH")?;
        Error::unless(
            "--max-error",
            self.max_error,
            |error| (0.0..1e30).contains(error),
            "give a height from 0 up",
        )?;
        let advice = format!("give 2 to {MAX_TRIANGLES}");
        Error::unless(
            "--max-triangles",
            self.max_triangles,
            |count| (2..=MAX_TRIANGLES).contains(count),
            &advice,
        )?;
        Error::unless(
            "--mesh-origin",
            self.mesh_origin,
            |at| at.iter().all(|v| v.abs() <= 1e12),
            "give X,Y",
        )?;
        Error::unless(
            "--base",
            self.base,
            |base| *base > 0.0 && *base <= 1e12,
            "give a number above 0, up to 1e12",
        )?;
        if self.base.is_some() && !paths.iter().any(|path| has_ending(path, "stl")) {
            return Err(Error::usage("only an STL has a base").help("add -o terrain.stl, or drop --base"));
        }
        let for_meshes =
            self.max_error.is_some() || self.max_triangles.is_some() || self.mesh_origin.is_some();
        if for_meshes && !paths.iter().any(|path| mesh::is_mesh(path)) {
            return Err(Error::usage("--max-error, --max-triangles and --mesh-origin are for meshes")
                .help("add an output that ends in .glb, .obj, .ply or .stl"));
        }
        if self.encoding.is_some() && !paths.iter().any(|path| has_ending(path, "png")) {
            log::warn!("--encoding does nothing: it is for a .png of heights");
        }
        if self.z_range.is_some()
            && self.engine.is_none()
            && !paths.iter().any(|path| self.settings().has_levels(path))
        {
            log::warn!(
                "--z-range does nothing: it is for the 16-bit levels of a grey .png, an .r16 or a .raw"
            );
        }
        match self
            .engine
            .filter(|_| !is_kept && !paths.iter().any(|path| self.settings().engine_for(path).is_some()))
        {
            Some(engine) => Err(Error::usage(format!("no output is a file that {engine} imports"))
                .help(format!("add one that ends in .{}", engine.endings().join(" or .")))),
            None => Ok(()),
        }
    }
}
