//! All that `orogen terrain` and `orogen tile` do: inputs, a method and outputs, in files or in memory.
//!
//! A [`Job`] has a field for each of the command's flags, and gives the command's bytes. Errors name the flags.
//!
//! ```
//! use orogen::geo::Samples;
//! use orogen::job::{Input, Job, Product};
//! use orogen::{Backend, Context};
//!
//! let points = vec![[0.0, 0.0, 12.0], [900.0, 40.0, 55.0], [420.0, 800.0, 31.0], [500.0, 300.0, 78.0]];
//! let mut job = Job::default();
//! job.inputs.push(Input::Memory(Samples::from_points(points)));
//! job.grid.width = Some(129);
//! job.surface.erosion = 1.0;
//! job.keep = vec![Product::Heights, Product::Flow];
//!
//! let outcome = job.run(&Context::new(Backend::Auto, None)?)?;
//! assert_eq!(outcome.rasters[&Product::Flow].grid().width(), 129);
//! # Ok::<(), orogen::Error>(())
//! ```

mod budget;
mod checks;
mod cross_validation;
mod grid;
mod guide;
mod guiding;
mod idle;
mod kriging;
mod observe;
mod outcome;
mod plan;
mod residual;
mod run;
mod settings;
mod shaping;
mod summary;
mod surface;
mod task;
mod tiling;
mod tin;
mod windows;
mod working;
mod works;
mod writing;

pub use crate::analysis::holdout::Scores;
pub use crate::geo::shaping::Footprint;
pub use crate::io::common::hints::{ByteOrder, Decimal, Encoding, Hints, Scanner};
pub use crate::io::common::input::Input;
pub use crate::io::readers::shaping::Area;
pub use crate::io::writers::engine::Engine;
pub use crate::surface::{DetailKind, Support};
pub use crate::tin::Rule as TinRule;
pub use grid::GridSettings;
pub use guide::GuideSettings;
pub use kriging::KrigingSettings;
pub use outcome::{Outcome, Product, Residual};
pub use plan::{Plan, Windows};
pub use settings::Job;
pub use shaping::ShapingSettings;
pub use surface::{Method, Outliers, Setting, SurfaceSettings};
pub use tiling::TileSettings;
pub use tin::TinSettings;
pub use works::WorksSettings;
pub use writing::WriteSettings;
