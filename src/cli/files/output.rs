//! The flags that name the outputs and say how to encode them.

use super::mesh::MeshFlags;
use super::tiles::{TileFlags, announce};
use super::{names, values};
use crate::geo::fit::Plan;
use crate::geo::mesh::Mesh;
use crate::geo::{Grid, Raster};
use crate::io::engine::Engine;
use crate::io::hints::Encoding;
use crate::io::mesh;
use crate::io::output::{self, Settings};
use crate::{Error, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Writing")]
pub(in crate::cli) struct OutputFlags {
    /// A file to write: .tif, .png, .asc, .r16, .raw, .exr, .csv or .xyz; or a mesh: .glb, .obj, .ply or .stl. May be repeated
    #[arg(long, short, value_name = "OUT")]
    output: Vec<PathBuf>,
    /// Choose a size and encoding that this engine imports, and give its settings, here and in OUT.json
    #[arg(long, value_enum)]
    engine: Option<Engine>,
    /// How a .png holds heights
    #[arg(long, value_enum, default_value_t, conflicts_with = "engine")]
    encoding: Encoding,
    /// The heights of the lowest and highest 16-bit level [default: the terrain's own]
    #[arg(long, value_name = "LOW,HIGH", value_parser = values::range, allow_hyphen_values = true)]
    z_range: Option<[f64; 2]>,
    #[command(flatten)]
    mesh: MeshFlags,
    #[command(flatten)]
    pub tiles: TileFlags,
}

impl OutputFlags {
    pub fn paths(&self) -> &[PathBuf] {
        &self.output
    }

    pub fn settings(&self) -> Settings {
        Settings {
            engine: self.engine,
            encoding: self.encoding,
            range: self.z_range,
            whole: None,
            mesh: self.mesh.settings(),
        }
    }

    /// The names that member `n` of an ensemble is written to: those that hold `{n}`, and for member 0 all.
    pub fn member_paths(&self, n: usize) -> impl Iterator<Item = PathBuf> {
        let wanted = self.output.iter().filter(move |path| n == 0 || names::is_numbered(path));
        wanted.map(move |path| names::member(path, n))
    }

    /// An engine that takes only squares gets as many rows as columns, which then end exactly on the bounds.
    pub(super) fn adapt(&self, plan: Plan) -> Plan {
        let square =
            self.engine.is_some_and(|engine| !engine.sides().is_empty()) && !self.tiles.any(&self.output);
        Plan { size: plan.size.map(|(width, height)| (width, height.or(square.then_some(width)))), ..plan }
    }

    /// `grid`, changed to suit the engine, if the outputs can hold it.
    pub(super) fn fit(&self, mut grid: Grid, plan: &Plan) -> Result<Grid> {
        if let Some(engine) =
            self.engine.filter(|engine| !engine.sides().is_empty() && self.tiles.any(&self.output))
        {
            grid = self.tiles.fit(grid, engine)?;
        } else if let Some(engine) = self.engine {
            let asked = plan.size.map(|(width, height)| width.max(height.unwrap_or(0)));
            let both_sides = plan.size.is_some_and(|(_, height)| height.is_some());
            grid = engine.fit(grid, asked, both_sides || plan.like.is_some() || plan.scale.is_some())?;
        }
        self.output.iter().try_for_each(|path| output::check_grid(path, &grid))?;
        let mut meshes = self.output.iter().filter(|path| mesh::is_mesh(path));
        meshes.try_for_each(|path| mesh::check_grid(path, &grid, self.mesh.settings().goal))?;
        Ok(grid)
    }

    /// Fails now if an output could not be written later.
    pub fn check(&self) -> Result<()> {
        self.mesh.check(&self.output)?;
        if let Some(engine) = self.engine
            && !self.output.iter().any(|path| self.settings().engine_for(path).is_some())
        {
            return Err(Error::usage(format!("no output is a file that {engine} imports"))
                .help(format!("add one that ends in .{}", engine.endings().join(" or ."))));
        }
        self.member_paths(0).try_for_each(|path| self.tiles.check(&path))
    }

    pub fn write_member(&self, raster: &Raster, n: usize) -> Result<()> {
        self.write_with(raster, n, &self.settings())
    }

    fn write_with(&self, raster: &Raster, n: usize, settings: &Settings) -> Result<()> {
        self.member_paths(n).try_for_each(|path| announce(&path, self.tiles.write(&path, raster, settings)?))
    }

    /// Writes a TIN: its own triangles to the meshes, and `raster` to the rest.
    pub fn write_tin(&self, raster: &Raster, tin: Mesh) -> Result<()> {
        let mut settings = self.settings();
        settings.mesh.tin = Some(tin.into());
        self.write_with(raster, 0, &settings)
    }

    /// Whether any output wants more members than the first.
    pub fn wants_each_member(&self) -> bool {
        self.output.iter().any(|path| names::is_numbered(path))
    }
}
