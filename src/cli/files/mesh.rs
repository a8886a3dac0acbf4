//! The flags for outputs that are meshes.

use super::{names, values};
use crate::io::mesh::{self, Settings};
use crate::tin::simplify::{Goal, MAX_TRIANGLES};
use crate::{Error, Result};
use std::path::PathBuf;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Meshes")]
pub(super) struct MeshFlags {
    /// Simplify a mesh while every cell stays within this height of it [default: keep every cell]
    #[arg(long, value_name = "E", value_parser = distance, allow_negative_numbers = true)]
    max_error: Option<f64>,
    /// Simplify a mesh to this many triangles, besides an STL's base
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=MAX_TRIANGLES as i64))]
    max_triangles: Option<u32>,
    /// The place that becomes a mesh's 0,0 [default: the grid's middle, if 0,0 is far away]
    #[arg(long, value_name = "X,Y", value_parser = values::numbers::<2>, allow_hyphen_values = true)]
    mesh_origin: Option<[f64; 2]>,
    /// The thickness of an STL under its lowest point [default: 2% of its longer side]
    #[arg(long, value_name = "HEIGHT", value_parser = values::positive)]
    base: Option<f64>,
}

fn distance(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|error| (0.0..1e30).contains(error)).ok_or("give a height from 0 up")
}

impl MeshFlags {
    /// Finds flags that none of `outputs` would use.
    pub fn check(&self, outputs: &[PathBuf]) -> Result<()> {
        if self.base.is_some() && !outputs.iter().any(|path| names::has_ending(path, "stl")) {
            return Err(Error::usage("only an STL has a base").help("add -o terrain.stl, or drop --base"));
        }
        if *self != Self::default() && !outputs.iter().any(|path| mesh::is_mesh(path)) {
            return Err(Error::usage("--max-error, --max-triangles and --mesh-origin are for meshes")
                .help("add an output that ends in .glb, .obj, .ply or .stl"));
        }
        Ok(())
    }

    pub fn settings(&self) -> Settings {
        let goal = Goal { error: self.max_error, triangles: self.max_triangles.map(|count| count as usize) };
        Settings { goal, origin: self.mesh_origin, base: self.base, tin: None }
    }
}
