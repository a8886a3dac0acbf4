//! The flags that name the outputs and say how to encode them.

use crate::cli::values::{self, numbers};
use crate::job::{Encoding, Engine, Product, TileSettings, WriteSettings};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Writing")]
pub(super) struct OutputFlags {
    /// A file to write: .tif, .nc, .npy, .png, .asc, .r16, .raw, .exr, .csv or .xyz; or a mesh: .glb, .obj, .ply or .stl; or DIR/{z}/{x}/{y}.png for a web map. May be repeated
    #[arg(long, short, value_name = "OUT")]
    output: Vec<PathBuf>,
    /// Choose a size and encoding that this engine imports, and give its settings, here and in OUT.json
    #[arg(long, value_enum)]
    engine: Option<Engine>,
    /// How a .png holds heights [default: grey]
    #[arg(long, value_enum)]
    encoding: Option<Encoding>,
    /// The heights of the lowest and highest 16-bit level [default: the terrain's own]
    #[arg(long, value_name = "LOW,HIGH", value_parser = numbers::<2>, allow_hyphen_values = true)]
    z_range: Option<[f64; 2]>,
    /// Also draw the terrain in perspective
    #[arg(long, value_name = "F.png")]
    render: Option<PathBuf>,
    /// Also write what was done, and how long it took
    #[arg(long, value_name = "F.json")]
    report: Option<PathBuf>,
    /// Also list each datum, by how much the terrain misses it, and whether it was left out
    #[arg(long, value_name = "F.csv")]
    residuals: Option<PathBuf>,

    /// Also write the maps that texture it, into this folder: normals, albedo, occlusion, flow, water and the materials' weights
    #[arg(long, value_name = "DIR", help_heading = "Masks")]
    maps: Option<PathBuf>,
    /// Also write the area that drains through each cell, in square metres
    #[arg(long, value_name = "F", help_heading = "Masks")]
    flow: Option<PathBuf>,
    /// Also write the slope, in degrees
    #[arg(long, value_name = "F", help_heading = "Masks")]
    slope: Option<PathBuf>,
    /// Also write the curvature, per metre: positive on ridges
    #[arg(long, value_name = "F", help_heading = "Masks")]
    curvature: Option<PathBuf>,
    /// Also write the height that erosion took away: negative where it left some
    #[arg(long, value_name = "F", help_heading = "Masks")]
    wear: Option<PathBuf>,

    /// Simplify a mesh while every cell stays within this height of it [default: keep every cell]
    #[arg(long, value_name = "E", help_heading = "Meshes", allow_negative_numbers = true)]
    max_error: Option<f64>,
    /// Simplify a mesh to this many triangles, besides an STL's base
    #[arg(long, value_name = "N", help_heading = "Meshes")]
    max_triangles: Option<usize>,
    /// The place that becomes a mesh's 0,0 [default: the grid's middle, if 0,0 is far away]
    #[arg(long, value_name = "X,Y", help_heading = "Meshes", value_parser = numbers::<2>, allow_hyphen_values = true)]
    mesh_origin: Option<[f64; 2]>,
    /// The thickness of an STL under its lowest point [default: 2% of its longer side]
    #[arg(long, value_name = "HEIGHT", help_heading = "Meshes")]
    base: Option<f64>,

    /// Cut N x N tiles that share their edge samples, into each OUT that holds {x} and {y} [default: 1025]
    #[arg(long, value_name = "N", help_heading = "Large terrains")]
    tile_size: Option<usize>,
    /// Make only this tile; 0,0 is in the north-west
    #[arg(long, value_name = "X,Y", help_heading = "Large terrains", value_parser = values::tile)]
    tile: Option<[usize; 2]>,
    /// Make no tiles, but store in DIR what `orogen tile` needs to make any of them, on any machine
    #[arg(long, value_name = "DIR", help_heading = "Large terrains")]
    plan: Option<PathBuf>,
    /// The memory to stay within, such as 512M or 8G [default: 2G]
    #[arg(long, value_name = "SIZE", help_heading = "Large terrains", value_parser = values::bytes)]
    pub memory: Option<usize>,
}

impl OutputFlags {
    /// The files that these flags name, and those of `more`.
    pub fn files(&self, more: &[(Product, &Option<PathBuf>)]) -> Vec<(Product, PathBuf)> {
        let single = [
            (Product::Picture, &self.render),
            (Product::Report, &self.report),
            (Product::Residuals, &self.residuals),
            (Product::Maps, &self.maps),
            (Product::Flow, &self.flow),
            (Product::Slope, &self.slope),
            (Product::Curvature, &self.curvature),
            (Product::Wear, &self.wear),
        ];
        let single =
            single.iter().chain(more).filter_map(|(product, path)| Some((*product, (*path).clone()?)));
        self.output.iter().map(|path| (Product::Heights, path.clone())).chain(single).collect()
    }

    pub fn writing(&self) -> WriteSettings {
        let Self { engine, encoding, z_range, max_error, max_triangles, mesh_origin, base, .. } = *self;
        WriteSettings { engine, encoding, z_range, max_error, max_triangles, mesh_origin, base }
    }

    pub fn tiles(&self) -> TileSettings {
        TileSettings { size: self.tile_size, only: self.tile, plan: self.plan.clone() }
    }
}
