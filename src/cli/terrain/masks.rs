//! The flags that name the masks to write.

use crate::io::large::Output;
use crate::surface::Layer;
use crate::{Error, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Masks")]
pub(super) struct MaskFlags {
    /// Also write the area that drains through each cell, in square metres
    #[arg(long, value_name = "F")]
    flow: Option<PathBuf>,
    /// Also write the slope, in degrees
    #[arg(long, value_name = "F")]
    slope: Option<PathBuf>,
    /// Also write the curvature, per metre: positive on ridges
    #[arg(long, value_name = "F")]
    curvature: Option<PathBuf>,
    /// Also write the height that erosion took away: negative where it left some
    #[arg(long, value_name = "F")]
    wear: Option<PathBuf>,
}

impl MaskFlags {
    fn named(&self) -> impl Iterator<Item = (Layer, &PathBuf)> {
        let all = [
            (Layer::Flow, &self.flow),
            (Layer::Slope, &self.slope),
            (Layer::Curvature, &self.curvature),
            (Layer::Wear, &self.wear),
        ];
        all.into_iter().filter_map(|(layer, path)| Some((layer, path.as_ref()?)))
    }

    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.named().map(|(_, path)| path)
    }

    pub fn outputs(&self) -> impl Iterator<Item = Output> {
        self.named().map(|(layer, path)| Output { layer, path: path.clone() })
    }

    /// `single` says whether the job makes one terrain, by a method that has masks.
    pub fn check(&self, single: bool, eroded: bool) -> Result<()> {
        if !single && self.paths().next().is_some() {
            return Err(Error::usage("masks are of one terrain, by --method gibbs or spline")
                .help("write the terrain first, then run orogen terrain on that file for its masks"));
        }
        if self.wear.is_some() && !eroded {
            return Err(Error::usage("nothing is worn away with no erosion").help("add --erosion 1"));
        }
        self.paths().try_for_each(|path| match crate::io::large::Pattern::of(path)? {
            Some(_) => Ok(()),
            None => crate::io::output::check(path),
        })
    }
}
