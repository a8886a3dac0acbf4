//! The flags that are allowed, and that would do nothing with these data and the other flags.

use super::settings::Job;
use super::surface::{Method, Setting};
use crate::geo::{Grid, Samples};
use crate::surface::DetailKind;

impl Job {
    pub(super) fn warn_of_idle_flags(&self, samples: &Samples, grid: &Grid) {
        let (surface, shaping, has_rasters) =
            (&self.surface, &self.shaping, samples.grids().next().is_some());
        let has_data = has_rasters || samples.scattered().next().is_some();
        let covers =
            |raster: &crate::geo::Raster| raster.grid == *grid && !raster.values.iter().any(|z| z.is_nan());
        let is_fixed = samples.rasters.iter().any(covers)
            && surface.sigma() <= samples.rounding
            && self.grid.zoom.is_none();
        let of_detail = [
            ("--erosion", surface.erosion > 0.0),
            ("--dimension", surface.dimension.is_some()),
            ("--roughness", surface.roughness.is_some()),
            ("--regions", shaping.regions.is_some()),
            ("--temperature", surface.temperature.is_some()),
            ("--seed", surface.seed != 0),
            ("--detail", surface.detail == DetailKind::Learned),
        ];
        let of_gaps = [
            ("--tension", surface.tension.is_some()),
            ("--tears", shaping.tears.is_some() || shaping.find_tears),
            ("--creases", shaping.creases.is_some()),
            ("--slopes", shaping.slopes.is_some()),
            ("--streams", shaping.streams.is_some()),
            ("--guide", self.guide.sketch.is_some()),
        ];
        let mapped = [
            ("--regions", shaping.regions.is_some()),
            ("a raster of --roughness", matches!(surface.roughness, Some(Setting::Map(_)))),
        ];
        let is_smooth = surface.method != Method::Tin && !surface.is_random();
        let fixed = "every cell of the grid is one of the input's, which stay as they are. --scale makes room for more, and --sigma lets them move";
        let rules: [(bool, &[(_, _)], _); 6] = [
            (is_fixed && !self.cross_validate, &[&of_detail[..], &of_gaps].concat(), fixed),
            (surface.temperature.is_some(), &mapped, "--temperature draws the same detail everywhere"),
            (
                is_smooth && !self.cross_validate,
                &[of_detail[1], of_detail[3], of_detail[5], of_detail[6]],
                "this surface has no random detail",
            ),
            (
                !has_rasters,
                &[("--support", surface.support.is_some()), ("--fill-collar", surface.fill_collar)],
                "it is about the cells of rasters, and no input is one",
            ),
            (
                !has_rasters || samples.provenance.sources.len() < 2,
                &[("--blend", surface.blend.is_some())],
                "it bends a raster to meet another input",
            ),
            (
                !has_data && self.guide.sketch.is_none(),
                &[
                    ("--sigma", surface.sigma.is_some()),
                    ("--z-scale", self.hints.height_scale.is_some()),
                    ("--nodata", self.hints.nodata.is_some()),
                ],
                "there are no data",
            ),
        ];
        for (_, flags, why) in rules.iter().filter(|(holds, ..)| *holds) {
            flags
                .iter()
                .filter(|(_, given)| *given)
                .for_each(|(flag, _)| log::warn!("{flag} does nothing: {why}"));
        }
    }
}
