//! The flags that name cliffs, ridges, rivers, slopes and regions.

use crate::job::{Input, ShapingSettings};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Shaping")]
pub(super) struct ShapingFlags {
    /// Cliffs and faults: lines across which the height may jump (GeoJSON, shapefile, GeoPackage, or CSV of x,y,id)
    #[arg(long, value_name = "F")]
    tears: Option<PathBuf>,
    /// Look for cliffs in the data, and make tears of them
    #[arg(long)]
    find_tears: bool,
    /// Ridges and breaks of slope: lines across which the slope may jump
    #[arg(long, value_name = "F")]
    creases: Option<PathBuf>,
    /// Lines with heights, such as a bank's crest and toe: data and creases at once (as --tears, or CSV of x,y,z,id)
    #[arg(long, value_name = "F")]
    breaklines: Option<PathBuf>,
    /// Known slopes: x,y,dzdx,dzdy, in units of height a metre
    #[arg(long, value_name = "F")]
    slopes: Option<PathBuf>,
    /// Polygons, or points that own what is nearest to them, each with a `dimension`, a `roughness` or both
    #[arg(long, value_name = "F")]
    regions: Option<PathBuf>,
    /// Known rivers: lines
    #[arg(long, value_name = "F")]
    streams: Option<PathBuf>,
}

impl ShapingFlags {
    pub fn settings(&self) -> ShapingSettings {
        ShapingSettings {
            tears: self.tears.clone().map(Input::File),
            find_tears: self.find_tears,
            creases: self.creases.clone().map(Input::File),
            breaklines: self.breaklines.clone().map(Input::File),
            slopes: self.slopes.clone().map(Input::File),
            regions: self.regions.clone().map(Input::File),
            streams: self.streams.clone().map(Input::File),
        }
    }
}
