//! The flags for `--method tin`.

use crate::job::{TinRule, TinSettings};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "TIN")]
pub(super) struct TinFlags {
    /// How many vertices to add to the data's [default: one for four cells, and a raster is refined to each cell]
    #[arg(long, value_name = "N")]
    points: Option<usize>,
    /// How a new vertex gets its height [default: conditional]
    #[arg(long, value_enum, value_name = "RULE")]
    tin_rule: Option<TinRule>,
    /// The standard deviation of the difference in height over a metre [default: measured]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    tin_sigma: Option<f64>,
    /// Take the points in their order as a path, refine its profile, and write distance,x,y,z
    #[arg(long, value_name = "F.csv")]
    pub profile: Option<PathBuf>,
}

impl TinFlags {
    pub fn settings(&self) -> TinSettings {
        TinSettings { points: self.points, rule: self.tin_rule, sigma: self.tin_sigma }
    }
}
