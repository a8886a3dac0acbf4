//! The flags that choose a grid.

use crate::Result;
use crate::cli::values;
use crate::job::{GridSettings, Input};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Grid")]
pub(super) struct GridFlags {
    /// Take this raster's grid and CRS
    #[arg(long, value_name = "RASTER")]
    like: Option<PathBuf>,
    /// Samples across, and down. W alone keeps cells square
    #[arg(long, value_name = "W[xH]", value_parser = values::size)]
    size: Option<(usize, Option<usize>)>,
    /// The distance between samples, in the coordinates' unit
    #[arg(long, value_name = "SIZE")]
    cell: Option<f64>,
    /// The centres of the outermost samples [default: the data's extent]
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", value_parser = values::numbers::<4>, allow_hyphen_values = true)]
    bounds: Option<[f64; 4]>,
    /// Refine the grid K times: W samples become (W-1)K+1
    #[arg(long, value_name = "K")]
    scale: Option<usize>,
    /// Reproject the data into this system: EPSG:N, a .prj file, or "utm" for the zone of their middle [default: the first raster's, or input's]
    #[arg(long, value_name = "EPSG:N")]
    to_crs: Option<String>,
    /// Make only this window of the terrain, at finer cells. It agrees with the whole at the whole's samples
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", value_parser = values::numbers::<4>, allow_hyphen_values = true)]
    zoom: Option<[f64; 4]>,
    /// How many times as fine the window's cells are [default: 4]
    #[arg(long, value_name = "K")]
    zoom_by: Option<usize>,
}

impl GridFlags {
    pub fn crs_file(&self) -> Option<PathBuf> {
        self.to_crs.as_ref().map(PathBuf::from)
    }

    pub fn settings(&self) -> Result<GridSettings> {
        let Self { size, cell, bounds, scale, zoom, zoom_by, .. } = *self;
        let to_utm = self.to_crs.as_ref().is_some_and(|text| text.eq_ignore_ascii_case("utm"));
        Ok(GridSettings {
            like: self.like.clone().map(Input::File),
            width: size.map(|(width, _)| width),
            height: size.and_then(|(_, height)| height),
            to_utm,
            to_crs: self
                .to_crs
                .as_deref()
                .filter(|_| !to_utm)
                .map(|text| values::crs("--to-crs", text))
                .transpose()?,
            cell,
            bounds,
            scale,
            zoom,
            zoom_by,
        })
    }
}
