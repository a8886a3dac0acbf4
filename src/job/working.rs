//! Checking and reading the works that a job asks for, and telling what they came to.

use super::settings::Job;
use super::works::WorksSettings;
use crate::geo::{Grid, Raster, Samples};
use crate::io::readers::shaping::footprints;
use crate::surface::Support;
use crate::surface::works::{Design, Tally, Works};
use crate::text::rounded;
use crate::{Error, Result};
use serde_json::{Map, Value};

/// The usual angle of a bank: 2 up for 3 across.
const BANK: f64 = 34.0;

impl Job {
    pub(super) fn check_works(&self) -> Result<()> {
        let WorksSettings { flatten, lakes, bank, drain, .. } = &self.works;
        Error::unless("--bank", *bank, |angle| (1.0..=89.0).contains(angle), "give 1 to 89 degrees")?;
        if bank.is_some() && flatten.is_none() && lakes.is_none() {
            return Err(Error::usage("--bank has no banks to slope").help("add --flatten or --lakes"));
        }
        let moving = [("--flatten", flatten.is_some()), ("--lakes", lakes.is_some()), ("--drain", *drain)];
        Error::if_together(("--mean or --std", self.wants_statistics()), &moving)
    }

    /// Whether `--erosion` is to cut into a heightmap at its own cells, which `--sigma` lets move.
    pub(super) fn carves(&self, samples: &Samples, grid: &Grid) -> bool {
        let is_fine = |own: &Grid| own.cell()[0] < 1.5 * grid.cell()[0];
        let is_heightmap = samples.scattered().next().is_none()
            && samples.grids().next().is_some()
            && samples.grids().all(is_fine);
        is_heightmap
            && self.is_local()
            && self.surface.erosion > 0.0
            && self.surface.sigma() > samples.rounding
    }

    pub(super) fn load_works(&self, samples: &Samples, grid: &Grid) -> Result<Works> {
        let WorksSettings { flatten, lakes, bank, clip, drain } = &self.works;
        let read = |input: &Option<_>, role| {
            input.as_ref().map_or(Ok(Vec::new()), |input| footprints(input, role, &self.hints, grid))
        };
        let design = Design {
            flatten: read(flatten, ("flatten", true))?,
            lakes: read(lakes, ("lakes", false))?,
            clip: read(clip, ("clip", false))?,
            bank: bank.unwrap_or(BANK),
        };
        let cell = grid.spacing()[0].max(grid.spacing()[1]);
        if let Some(width) =
            design.flatten.iter().filter_map(|road| road.width).find(|width| *width < 1.5 * cell)
        {
            log::warn!(
                "a road {width} m wide cannot show on cells of {} m; --scale or --cell makes them finer",
                rounded(cell)
            );
        }
        if clip.is_some()
            && !design.kept(grid).iter().flatten().any(|[start, end]| start < end && *start < grid.width)
        {
            return Err(Error::new("--clip would leave no cell")
                .help(format!("check its coordinates: the grid spans {}", grid.bounds())));
        }
        let depth = (self.surface.sigma() * self.surface.erosion.min(1.0)) as f32;
        Ok(Works {
            design,
            drain: drain.then(|| self.exact_cells(samples, grid)).transpose()?,
            carve: self.carves(samples, grid).then(|| (depth, crate::hash::seed_key(self.surface.seed))),
        })
    }

    /// The cells of `grid` that must stay for the exact data to.
    fn exact_cells(&self, samples: &Samples, grid: &Grid) -> Result<Vec<bool>> {
        let mut exact = crate::io::common::limits::filled(false, grid.cells())?;
        let mut hold = |place: [f64; 2]| {
            let [columns, rows] =
                grid.to_cell(place).map(|at| (at + 1e-3).floor() as i64..=(at - 1e-3).ceil() as i64);
            for (i, j) in rows.flat_map(|j| columns.clone().map(move |i| (i as usize, j as usize))) {
                if i < grid.width && j < grid.height {
                    exact[j * grid.width + i] = true;
                }
            }
        };
        let is_exact =
            |k: &usize| samples.verdict(*k).fault.is_none() && samples.error(*k, self.surface.sigma) == 0.0;
        (0..samples.points.len())
            .filter(is_exact)
            .for_each(|k| hold([samples.points[k][0], samples.points[k][1]]));
        if self.surface.sigma() > 0.0 {
            return Ok(exact);
        }
        samples.lines.iter().flatten().for_each(|&[x, y, _]| hold([x, y]));
        if self.surface.support != Some(Support::Area) {
            let mut hold_cells = |Raster { grid, values }: &Raster| {
                (0..values.len()).filter(|k| !values[*k].is_nan()).for_each(|k| hold(grid.position(k)))
            };
            samples.rasters.iter().skip(usize::from(self.guide.sketch.is_some())).for_each(&mut hold_cells);
            samples.sheets.iter().try_for_each(|sheet| sheet.visit(grid, |piece| hold_cells(&piece)))?;
        }
        Ok(exact)
    }
}

/// Says what `works` came to, and adds that to the `report`.
pub(super) fn tell(
    works: &Works,
    Tally { volumes: [cut, fill], hollows }: Tally,
    report: &mut Map<String, Value>,
) {
    if works.design.moves_earth() {
        log::info!("earthworks: {cut:.0} m³ of cut, and {fill:.0} m³ of fill");
        report.extend([("cut".into(), cut.into()), ("fill".into(), fill.into())]);
    }
    if works.drain.is_some() {
        report.insert("hollows".into(), hollows.into());
    }
    if hollows > 0 {
        let count = if hollows == 1 { "1 hollow stays".into() } else { format!("{hollows} hollows stay") };
        log::warn!(
            "--drain: {count}, where exact data or pads lie under all the ways out; --sigma lets data move"
        );
    }
}
