//! `--method tin`.

use super::report::Report;
use super::surface::Method;
use super::{Args, Task};
use crate::cli::files::names;
use crate::geo::shaping::Shaping;
use crate::io::atomic;
use crate::tin::{self, MAX_VERTICES, Rule, Tin};
use crate::{Error, Result, surface};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "TIN")]
pub(super) struct TinFlags {
    /// How many vertices to add to the data's [default: one for four cells, and a raster is refined to each cell]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=MAX_VERTICES as i64))]
    points: Option<u32>,
    /// How a new vertex gets its height [default: conditional]
    #[arg(long, value_enum, value_name = "RULE")]
    tin_rule: Option<Rule>,
    /// The standard deviation of the difference in height over a metre [default: measured]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    tin_sigma: Option<f64>,
    /// Take the points in their order as a path, refine its profile, and write distance,x,y,z
    #[arg(long, value_name = "F.csv")]
    pub profile: Option<PathBuf>,
}

impl Args {
    /// Whether more than a profile is asked of a TIN.
    fn wants_surface(&self) -> bool {
        !self.output.paths().is_empty() || self.render.is_some()
    }

    /// Finds flags that only a TIN would use, or that it would not.
    pub(super) fn check_tin(&self) -> Result<()> {
        if self.surface.method != Method::Tin {
            if self.tin == TinFlags::default() {
                return Ok(());
            }
            return Err(Error::usage("--points, --tin-rule, --tin-sigma and --profile are for a TIN")
                .help("add --method tin"));
        }
        if self.samples.is_some() || self.wants_statistics() {
            return Err(Error::usage("a TIN makes no ensemble")
                .help("run it with each --seed, or use --method gibbs"));
        }
        if let Some(sigma) = self.tin.tin_sigma.filter(|sigma| !(0.0..=1e12).contains(sigma)) {
            return Err(
                Error::usage(format!("--tin-sigma cannot be {sigma}")).help("give a height from 0 up")
            );
        }
        if let Some(path) = &self.tin.profile {
            if !names::has_ending(path, "csv") {
                return Err(Error::usage("a profile is a table").in_file(path).help("end its name in .csv"));
            }
            if self.shaping.has_lines() && !self.wants_surface() {
                return Err(Error::usage("a profile has no tears or creases").help("refine each part alone"));
            }
            atomic::check_writable(path)?;
        }
        self.surface.for_tin().map(drop)
    }

    pub(super) fn triangulate(&self, task: Task, shaping: &Shaping, report: &mut Report) -> Result<()> {
        let Task { context, samples, grid, .. } = task;
        let (dimension, roughness) = self.surface.for_tin()?;
        let options = tin::Options {
            points: self.tin.points.map(|count| count as usize),
            dimension,
            sigma: self.tin.tin_sigma,
            roughness,
            rule: self.tin.tin_rule.unwrap_or_default(),
            seed: self.surface.seed,
        };
        if let Some(path) = &self.tin.profile {
            let rows = tin::profile(samples, shaping.regions.as_ref(), &options)?;
            atomic::write(path, |out| {
                writeln!(out, "distance,x,y,z")?;
                Ok(rows.iter().try_for_each(|[distance, x, y, z]| writeln!(out, "{distance},{x},{y},{z}"))?)
            })?;
            if !self.wants_surface() {
                return Ok(());
            }
        }

        let Tin { mut mesh, mut raster, dimension, sigma } =
            tin::build(context, samples, grid, shaping, &options)?;
        surface::confine(samples, &self.surface.options()?, &mut raster, None)?;
        mesh = tin::without_voids(mesh, &raster);
        let (vertices, triangles) = (mesh.positions.len(), mesh.triangles.len());
        log::info!(
            "the TIN has {vertices} vertices, a dimension of {dimension:.2} and a sigma of {sigma:.4}"
        );
        report
            .extras
            .insert("tin".into(), json!({ "vertices": vertices, "triangles": triangles, "sigma": sigma }));
        (report.dimension, report.max_residual) = (Some(dimension), surface::max_residual(samples, &raster));
        let stage = context.stage("write")?;
        self.output.write_tin(&raster, mesh)?;
        drop(stage);
        self.draw(context, &raster)
    }
}
