//! `--method tin`.

use super::Args;
use super::report::Report;
use super::surface::Method;
use crate::geo::shaping::Shaping;
use crate::geo::{Grid, Samples};
use crate::io::{atomic, picture};
use crate::tin::{self, MAX_VERTICES, Rule, Tin};
use crate::{Context, Error, Result, surface};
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
    /// Finds flags that only a TIN would use, or that it would not.
    pub(super) fn check_tin(&self) -> Result<()> {
        if self.surface.method != Method::Tin {
            let error = Error::usage("--points, --tin-rule, --tin-sigma and --profile are for a TIN");
            return if self.tin == TinFlags::default() {
                Ok(())
            } else {
                Err(error.help("add --method tin"))
            };
        }
        if self.samples.is_some() || self.statistics().next().is_some() {
            return Err(Error::usage("a TIN makes no ensemble")
                .help("run it with each --seed, or use --method gibbs"));
        }
        if let Some(sigma) = self.tin.tin_sigma.filter(|sigma| !(0.0..=1e12).contains(sigma)) {
            return Err(
                Error::usage(format!("--tin-sigma cannot be {sigma}")).help("give a height from 0 up")
            );
        }
        if let Some(path) = &self.tin.profile {
            if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv")) {
                return Err(Error::usage("a profile is a table").in_file(path).help("end its name in .csv"));
            }
            if self.shaping.has_lines() && self.output.paths().is_empty() && self.render.is_none() {
                return Err(Error::usage("a profile has no tears or creases").help("refine each part alone"));
            }
            atomic::check_writable(path)?;
        }
        self.surface.for_tin().map(drop)
    }

    pub(super) fn triangulate(
        &self,
        context: &Context,
        samples: &Samples,
        grid: &Grid,
        shaping: &Shaping,
        report: &mut Report,
    ) -> Result<()> {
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
            if self.output.paths().is_empty() && self.render.is_none() {
                return Ok(());
            }
        }

        let Tin { mut mesh, mut raster, dimension, sigma } =
            tin::build(context, samples, grid, shaping, &options)?;
        surface::confine(samples, &self.surface.options()?, &mut raster, None)?;
        if raster.values.iter().any(|z| z.is_nan()) {
            mesh.triangles.retain(|triangle| {
                let centre = [0, 1]
                    .map(|k| triangle.iter().map(|v| mesh.positions[*v as usize][k]).sum::<f64>() / 3.0);
                grid.index_at(centre).is_some_and(|k| !raster.values[k].is_nan())
            });
            mesh = mesh.compacted();
        }
        let (vertices, triangles) = (mesh.positions.len(), mesh.triangles.len());
        log::info!(
            "the TIN has {vertices} vertices, a dimension of {dimension:.2} and a sigma of {sigma:.4}"
        );
        report
            .extras
            .insert("tin".into(), json!({ "vertices": vertices, "triangles": triangles, "sigma": sigma }));
        (report.dimension, report.max_residual) = (Some(dimension), surface::max_residual(samples, &raster));
        let stage = context.stage("write");
        self.output.write_tin(&raster, mesh)?;
        drop(stage);
        self.render
            .iter()
            .try_for_each(|path| picture::write(path, &crate::render::preview(context, &raster, None, None)?))
    }
}
