//! A job's settings, and what follows from them alone.

use super::grid::GridSettings;
use super::guide::GuideSettings;
use super::kriging::KrigingSettings;
use super::outcome::Product;
use super::shaping::ShapingSettings;
use super::surface::{Method, SurfaceSettings};
use super::tiling::TileSettings;
use super::tin::TinSettings;
use super::works::WorksSettings;
use super::writing::WriteSettings;
use crate::Cancel;
use crate::geo::Samples;
use crate::io::common::hints::Hints;
use crate::io::common::input::Input;
use crate::io::common::names;
use crate::io::large::Output;
use crate::io::writers::engine::Engine;
use crate::io::writers::output::Settings;
use crate::memory::Allowance;
use std::path::{Path, PathBuf};

/// The terrains behind a mean or a deviation, unless the user says.
pub(super) const ENSEMBLE: usize = 30;

/// One terrain to make, or one ensemble. Start from the default, set what you need, and [run](Self::run) it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Job {
    /// Elevation data of any kinds, which are merged. With none, the terrain is a free fractal.
    pub inputs: Vec<Input<Samples>>,
    /// What the inputs do not say of themselves.
    pub hints: Hints,
    /// Where the terrain's samples are.
    pub grid: GridSettings,
    /// The method, and the settings that shape its surface.
    pub surface: SurfaceSettings,
    /// Cliffs, ridges, rivers, slopes and regions.
    pub shaping: ShapingSettings,
    /// A sketch of the land, and the range of its heights.
    pub guide: GuideSettings,
    /// Pads, roads, lakes, a boundary and drainage.
    pub works: WorksSettings,
    /// For [`Method::Kriging`].
    pub kriging: KrigingSettings,
    /// For [`Method::Tin`].
    pub tin: TinSettings,
    /// How many terrains to build. The default is 1, or 30 for a mean or a standard deviation.
    pub samples: Option<usize>,
    /// Hides some of the data, and scores each method on them.
    pub cross_validate: bool,
    /// What to write, in the formats that the names' endings say. Each file appears whole or not at all.
    pub files: Vec<(Product, PathBuf)>,
    /// What to hand back in the [`Outcome`](super::Outcome).
    pub keep: Vec<Product>,
    /// How the files of heights are encoded.
    pub writing: WriteSettings,
    /// How sets of tiles are cut.
    pub tiles: TileSettings,
    /// The bytes to stay within. The default is 2 GiB.
    pub memory: Option<usize>,
    /// Keep a clone of this to stop the job. A GeoTIFF or a set of tiles that is under way can then be resumed.
    pub cancel: Cancel,
    /// Further files that no output may replace.
    pub(crate) spared: Vec<PathBuf>,
}

impl Job {
    /// The files that `product` is written to.
    pub(super) fn paths(&self, product: Product) -> Vec<&Path> {
        self.files.iter().filter(|(own, _)| *own == product).map(|(_, path)| path.as_path()).collect()
    }

    /// The files that hold heights or their deviations, and so heed the settings for writing.
    pub(super) fn height_paths(&self) -> Vec<&Path> {
        [Product::Heights, Product::Mean, Product::Std]
            .into_iter()
            .flat_map(|product| self.paths(product))
            .collect()
    }

    /// How the files of `product` are encoded. A mask has a scale of its own, and no engine imports a deviation.
    pub(super) fn settings_for(&self, product: Product) -> Settings {
        let mut settings = if product.is_mask() { Settings::default() } else { self.writing.settings() };
        settings.mesh.memory = Allowance(self.memory);
        settings.south_first = self.writing.engine == Some(Engine::Unity);
        Settings { engine: settings.engine.filter(|_| product != Product::Std), ..settings }
    }

    /// All that is written or kept.
    pub(super) fn products(&self) -> impl Iterator<Item = Product> {
        self.files.iter().map(|(product, _)| *product).chain(self.keep.iter().copied())
    }

    pub(super) fn wants(&self, product: Product) -> bool {
        self.products().any(|own| own == product)
    }

    pub(super) fn wants_statistics(&self) -> bool {
        self.wants(Product::Mean) || self.wants(Product::Std)
    }

    /// Whether more than a profile is asked of a TIN.
    pub(super) fn wants_surface(&self) -> bool {
        [Product::Heights, Product::Picture, Product::Residuals, Product::Maps]
            .into_iter()
            .any(|product| self.wants(product))
    }

    /// Whether any file wants more members of the ensemble than the first.
    pub(super) fn wants_each_member(&self) -> bool {
        [Product::Heights, Product::Picture]
            .into_iter()
            .flat_map(|product| self.paths(product))
            .any(names::is_numbered)
    }

    /// The size of the ensemble.
    pub(super) fn members(&self) -> usize {
        self.samples.unwrap_or(if self.wants_statistics() { ENSEMBLE } else { 1 })
    }

    /// How many members, from the first, are written.
    pub(super) fn members_written(&self) -> usize {
        if self.wants_each_member() { self.members() } else { 1 }
    }

    /// The names that `product` of member `n` of an ensemble is written to: those that hold `{n}`, and for member 0 all.
    pub(super) fn member_paths(&self, product: Product, n: usize) -> impl Iterator<Item = PathBuf> {
        let wanted = self.paths(product).into_iter().filter(move |path| n == 0 || names::is_numbered(path));
        wanted.map(move |path| names::member(path, n))
    }

    /// The files of the heights and the masks of one terrain, layer by layer.
    pub(super) fn layer_outputs(&self) -> Vec<Output> {
        let mut files: Vec<_> = self.files.iter().collect();
        files.sort_by_key(|(product, _)| *product);
        let output = |(product, path): &(Product, PathBuf)| {
            let path = if *product == Product::Heights { names::member(path, 0) } else { path.clone() };
            Some(Output { layer: product.layer()?, path })
        };
        files.into_iter().filter_map(output).collect()
    }

    /// Whether the heights are to be cut into tiles.
    pub(super) fn is_tiled(&self) -> bool {
        self.tiles.any(&self.height_paths())
    }

    /// Whether any window of the terrain can be made without the rest.
    pub(super) fn is_local(&self) -> bool {
        matches!(self.surface.method, Method::Gibbs | Method::Spline)
            && self.samples.is_none_or(|count| count == 1)
            && !self.wants_statistics()
            && !self.cross_validate
    }
}
