//! The flags that choose a grid.

use super::values;
use crate::Result;
use crate::geo::Bounds;
use crate::geo::fit::Plan;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Grid")]
pub(in crate::cli) struct GridFlags {
    /// Take this raster's grid and CRS
    #[arg(long, value_name = "RASTER", conflicts_with_all = ["size", "cell", "bounds"])]
    like: Option<PathBuf>,
    /// Samples across, and down. W alone keeps cells square
    #[arg(long, value_name = "W[xH]", value_parser = values::size)]
    size: Option<(usize, Option<usize>)>,
    /// The distance between samples, in the coordinates' unit
    #[arg(long, value_name = "SIZE", value_parser = values::positive)]
    cell: Option<f64>,
    /// The centres of the outermost samples [default: the data's extent]
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", value_parser = values::bounds, allow_hyphen_values = true)]
    bounds: Option<Bounds>,
    /// Refine the grid K times: W samples become (W-1)K+1
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..), conflicts_with_all = ["size", "cell"])]
    scale: Option<u32>,
    /// Reproject the data into this system: EPSG:N or a .prj file [default: the first raster's, or input's]
    #[arg(long, value_name = "EPSG:N", conflicts_with = "like")]
    to_crs: Option<String>,
}

impl GridFlags {
    pub(super) fn plan(&self) -> Result<Plan> {
        Ok(Plan {
            like: self.like.as_ref().map(|path| crate::io::read_grid(path)).transpose()?,
            crs: self.to_crs.as_deref().map(|text| values::crs("--to-crs", text)).transpose()?,
            size: self.size,
            cell: self.cell,
            bounds: self.bounds,
            scale: self.scale.map(|k| k as usize),
        })
    }
}
