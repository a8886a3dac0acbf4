//! What a job can make, and what it hands back.

use super::surface::Method;
use crate::analysis::holdout::Scores;
use crate::geo::Raster;
use crate::io::writers::engine::Import;
use crate::render::Picture;
use crate::surface::Layer;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Something that a job can write to a file, or keep in memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Product {
    /// The terrain, which a file may also hold as a mesh. Of an ensemble, the first member, or each if a file's name
    /// holds `{n}`.
    Heights,
    /// The area that drains through each cell, in square metres.
    Flow,
    /// The slope, in degrees.
    Slope,
    /// The curvature, per metre: positive on ridges.
    Curvature,
    /// The height that erosion took away: negative where it left some.
    Wear,
    /// The mean of an ensemble, or Kriging's estimate.
    Mean,
    /// The standard deviation of the true height round that mean.
    Std,
    /// The terrain in perspective.
    Picture,
    /// A TIN's profile along the points, taken in their order as a path.
    Profile,
    /// What was done, and how long it took, as JSON.
    Report,
    /// Each datum, by how much the terrain misses it, and whether it was left out.
    Residuals,
    /// The materials' weights, the albedo, the normals and more, as pictures. Their file is a folder.
    Maps,
}

impl Product {
    /// The layer of one terrain that it is, if any.
    pub(super) fn layer(self) -> Option<Layer> {
        match self {
            Self::Heights => Some(Layer::Height),
            Self::Flow => Some(Layer::Flow),
            Self::Slope => Some(Layer::Slope),
            Self::Curvature => Some(Layer::Curvature),
            Self::Wear => Some(Layer::Wear),
            Self::Mean
            | Self::Std
            | Self::Picture
            | Self::Profile
            | Self::Report
            | Self::Residuals
            | Self::Maps => None,
        }
    }

    pub(super) fn is_raster(self) -> bool {
        self.layer().is_some() || matches!(self, Self::Mean | Self::Std)
    }

    pub(super) fn is_mask(self) -> bool {
        self != Self::Heights && self.layer().is_some()
    }
}

/// One datum, and what became of it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Residual {
    /// Its x, y and height, in the terrain's system.
    pub datum: [f64; 3],
    /// Its height less the terrain's there, unless that is void or was not made.
    pub miss: Option<f64>,
    /// Its standard error, as stated or found.
    pub sigma: f64,
    /// Why it was left out, if it was: `blunder`, `track` or `stray`.
    pub rejected: Option<&'static str>,
}

/// The products that a job was asked to keep, and what it has to tell.
#[derive(Default)]
#[non_exhaustive]
pub struct Outcome {
    /// The heights, masks, mean and standard deviation.
    pub rasters: BTreeMap<Product, Raster>,
    /// The picture.
    pub picture: Option<Picture>,
    /// The maps, by their files' names with no ending: one, three or four bytes for each sample, from the north-west.
    pub maps: BTreeMap<String, Vec<u8>>,
    /// The profile: distance, x, y and height.
    pub profile: Option<Vec<[f64; 4]>>,
    /// The report, with the keys of `--report`.
    pub report: Option<serde_json::Value>,
    /// The points and the vertices of lines, then the known cells of rasters, and last the stray rows.
    pub residuals: Option<Vec<Residual>>,
    /// How each method did, if the job cross-validated.
    pub scores: Vec<(Method, Scores)>,
    /// For each file or set of tiles that an engine imports, the settings to import it with, as text for people.
    pub imports: Vec<(PathBuf, String)>,
}

impl Outcome {
    pub(super) fn add_import(&mut self, path: &Path, import: Option<Import>) {
        self.imports.extend(import.map(|import| (path.to_owned(), import.to_string())));
    }
}
