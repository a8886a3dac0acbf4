//! The flags that name a sketch, and what is done to the finished ground.

use crate::job::{GuideSettings, Input, WorksSettings};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Authoring", allow_negative_numbers = true)]
pub(super) struct WorksFlags {
    /// A rough sketch of the heights, which sets only the large forms
    #[arg(long, value_name = "F")]
    guide: Option<PathBuf>,
    /// The size of the least forms that the sketch sets, in metres [default: a tenth of the grid's side]
    #[arg(long, value_name = "LENGTH")]
    guide_scale: Option<f64>,
    /// The range of heights of free or guided terrain
    #[arg(long, value_name = "HEIGHT")]
    relief: Option<f64>,
    /// Polygons that become level pads (at `elevation`, or where cut equals fill), and lines that become roads (`width`; at their Z, if any)
    #[arg(long, value_name = "F")]
    flatten: Option<PathBuf>,
    /// Polygons of level water (at `elevation`, or their shore's)
    #[arg(long, value_name = "F")]
    lakes: Option<PathBuf>,
    /// The angle of the banks of pads, roads and lakes [default: 34]
    #[arg(long, value_name = "DEGREES")]
    bank: Option<f64>,
    /// Polygons outside which all is void
    #[arg(long, value_name = "F")]
    clip: Option<PathBuf>,
    /// Give every cell a way down to the edge, a void, the sea or a lake
    #[arg(long)]
    drain: bool,
}

impl WorksFlags {
    pub fn guide(&self) -> GuideSettings {
        GuideSettings {
            sketch: self.guide.clone().map(Input::File),
            scale: self.guide_scale,
            relief: self.relief,
        }
    }

    pub fn settings(&self) -> WorksSettings {
        let [flatten, lakes, clip] =
            [&self.flatten, &self.lakes, &self.clip].map(|path| path.clone().map(Input::File));
        WorksSettings { flatten, lakes, clip, bank: self.bank, drain: self.drain }
    }
}
