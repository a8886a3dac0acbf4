//! Terrain as triangles: a fractal refinement of the data's Delaunay triangulation, and meshes from rasters.
//!
//! After Neves, *Fractais randômicos na simulação de realismo de paisagens*. The places of the new vertices do not
//! depend on any height, so all are found first, and their heights are then drawn in the same order.

mod barriers;
mod cliffs;
mod frame;
mod heights;
mod lattice;
mod law;
mod mesh;
mod net;
mod profile;
mod raster;
pub(crate) mod simplify;
mod sites;
pub(crate) mod solid;
mod stencil;
mod survey;
#[cfg(test)]
mod tests;

pub(crate) use cliffs::find_tears;
pub(crate) use mesh::without_voids;
pub(crate) use profile::profile;

use crate::geo::mesh::Mesh;
use crate::geo::shaping::Shaping;
use crate::geo::{Bounds, Grid, Raster, Samples};
use crate::{Context, Error, Result};
use barriers::Barriers;
use frame::{Datum, Frame};
use glam::DVec2;
use heights::Painter;
use law::{Law, Scales};
use net::Net;
use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use sites::{Site, Sites};

/// The most vertices, which take about 8 GB.
pub(crate) const MAX_VERTICES: usize = 1 << 25;
/// How dense the vertices are, unless the user says.
const CELLS_PER_VERTEX: usize = 4;

/// How a new vertex of a TIN gets its height.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Rule {
    /// As fractional Brownian motion has it, given the 12 nearest heights. The dimension comes out as asked
    #[default]
    Conditional,
    /// The paper's: the mean of the triangle's corners, and a displacement. The dimension does not
    Neves,
}

#[derive(Debug, Clone)]
pub(crate) struct Options {
    /// How many vertices to add to the data's; by default, it depends on the cells.
    pub points: Option<usize>,
    pub dimension: Option<f64>,
    /// The standard deviation of the difference in height over a metre.
    pub sigma: Option<f64>,
    /// Multiplies the displacements.
    pub roughness: f64,
    pub rule: Rule,
    pub seed: u64,
}

impl Options {
    /// Whether each cell of the raster is drawn as a further point of the fractal.
    fn to_the_cell(&self) -> bool {
        self.points.is_none() && self.roughness > 0.0 && self.rule == Rule::Conditional
    }

    /// The vertices to add, if `unknown` cells hold no datum.
    fn added(&self, unknown: usize) -> usize {
        match self.points {
            Some(count) => count,
            None if self.to_the_cell() => unknown / CELLS_PER_VERTEX,
            None if self.roughness > 0.0 => unknown,
            None => 0,
        }
    }
}

pub(crate) struct Tin {
    /// In the grid's coordinates. It covers the grid, and has an upright wall along each tear.
    pub mesh: Mesh,
    /// The mesh's height at each sample. If no count of points was given, the fractal's own, which is rougher.
    pub raster: Raster,
    pub dimension: f64,
    pub sigma: f64,
}

fn check_size(vertices: usize) -> Result<()> {
    if vertices > MAX_VERTICES {
        return Err(Error::new(format!(
            "a TIN of {vertices} points is too large: the limit is {MAX_VERTICES}"
        ))
        .help("use fewer data, a coarser grid or a lower --points; --method gibbs has no such limit"));
    }
    Ok(())
}

/// The data on the grid, in a random order, and those beyond it.
fn gather(frame: &Frame, samples: &Samples) -> Result<[Vec<Datum>; 2]> {
    if frame.grid.width.min(frame.grid.height) < 2 {
        return Err(
            Error::new("a single row or column has no triangles").help("widen the grid, or use --profile")
        );
    }
    if !samples.sheets.is_empty() {
        return Err(Error::limit("the raster is too large to triangulate")
            .help("use --method gibbs; with --max-error it too makes a mesh"));
    }
    let rasters = samples.rasters.iter().map(Raster::grid);
    check_size(samples.points.len() + rasters.map(Grid::cells).sum::<usize>())?;
    let mut data = frame.data(samples);
    // The same for every seed, so that the measurements are.
    data.shuffle(&mut StdRng::seed_from_u64(0));
    let (inside, outside): (Vec<_>, Vec<_>) =
        data.into_iter().partition(|datum| frame.grid.index_at([datum.given[0], datum.given[1]]).is_some());
    if inside.is_empty() && !outside.is_empty() {
        return Err(Error::new("no data lie on the grid").help("check the grid's bounds and the data's CRS"));
    }
    Ok([inside, outside])
}

/// How many of the `count` data over `area` tell of the roughness. Along a contour the height never changes, so
/// only as many of its points count as the gaps would hold.
fn telling(frame: &Frame, samples: &Samples, count: usize, area: f64) -> usize {
    if !samples.points.is_empty() || !samples.rasters.is_empty() {
        return count;
    }
    let traced = samples.line_length() * frame.cell.x / frame.grid.cell()[0];
    count.min((traced * traced / area) as usize + 16)
}

/// The parts of `segments` that lie outside `bounds`.
fn beyond(segments: impl Iterator<Item = [DVec2; 2]>, bounds: &Bounds) -> Vec<[DVec2; 2]> {
    let parts = segments.flat_map(|[a, b]| match frame::clip([a, b], bounds) {
        Some([enter, leave]) => vec![[a, a + enter * (b - a)], [b + (leave - 1.0) * (b - a), b]],
        None => vec![[a, b]],
    });
    parts.filter(|[a, b]| a != b).collect()
}

/// Gives each of the first vertices the height of its datum, unless a tear parts its sides.
fn set_heights(sites: &mut Sites, data: &[Datum]) {
    for (vertex, datum) in data.iter().enumerate() {
        let own = sites.of(vertex);
        if sites.all[own.clone()].iter().skip(1).all(|site| site.tied) {
            sites.all[own].iter_mut().for_each(|site| site.z = datum.given[2]);
        }
    }
}

/// Refines the triangulation of `samples` over `grid`. With no samples it is a free fractal.
pub(crate) fn build(
    context: &Context,
    samples: &Samples,
    grid: &Grid,
    shaping: &Shaping,
    options: &Options,
) -> Result<Tin> {
    let stage = context.stage("triangulate")?;
    let frame = Frame::new(grid);
    let [data, outside] = gather(&frame, samples)?;
    let unknown = grid.cells().saturating_sub(data.len());
    let total = data.len() + options.added(unknown);
    check_size(total + if options.to_the_cell() { unknown } else { 0 })?;
    let places = || data.iter().map(|datum| datum.at);
    let bounds = Bounds::of(places().chain([DVec2::ZERO, frame.far_corner()]).map(Into::into));
    let [width, height] = bounds.size();
    let (area, side) = (width * height, width.max(height));
    let telling = telling(&frame, samples, data.len(), area);
    let spacing = (area / telling.max(1) as f64).sqrt();

    let tears = Barriers::new(frame.segments(&shaping.tears));
    let creases = frame.segments(&shaping.creases);
    let lines = || tears.segments.iter().chain(&creases).copied();
    let mut net = Net::new(places(), bounds)?;
    net.constrain(lines(), frame.slack())?;
    net.subdivide((2.0 * spacing).max(1.5 * frame.cell.max_element()), MAX_VERTICES)?;
    let unsettled = spade::Triangulation::num_vertices(&net.cdt);
    let mut random = StdRng::seed_from_u64(options.seed);
    let stages = net.refine(total, &mut random, &|share| stage.progress(share))?;
    let outside = outside.iter().map(|datum| Site::new(datum.at, datum.given[2])).collect();
    let (mut sites, faces) =
        Sites::cut(&net.cdt, &tears, frame.line_width(), outside, beyond(lines(), &bounds));
    drop((net, stage));

    let stage = context.stage("heights")?;
    set_heights(&mut sites, &data);
    let scales =
        Scales { spacing, side, free_relief: crate::tuning::free::RELIEF * side / grid.metres_per_height() };
    let law = Law::measure(&sites, sites.starts[0] as usize..sites.starts[telling] as usize, options, scales);
    let region =
        |at| shaping.regions.as_ref().map(|regions| regions.at(frame.to_world(at))).unwrap_or_default();
    let painter = Painter { law, options, region: &region, lakes: samples.lines.is_empty() };
    let cut_off =
        painter.settle(&mut sites, unsettled, |vertex| data.get(vertex).map(|d| d.given[2]), &mut random);
    if cut_off > 0 && !data.is_empty() {
        log::warn!(
            "tears cut off {cut_off} of the pieces from all data: each starts from the height of its neighbours"
        );
    }
    for step in &stages {
        painter.draw(&mut sites, step, &mut random, &|done| stage.progress(done as f32 / total as f32))?;
    }
    drop(stage);

    let stage = context.stage("cells")?;
    let mut values = raster::sample(&frame, &sites, &faces);
    let mesh = mesh::mesh(&frame, &sites, faces, &data);
    let exact = raster::exact(&frame, &data, &mut values);
    if options.to_the_cell() {
        let cells = (0..values.len()).filter(|k| !exact[*k]).collect();
        raster::roughen(&frame, &painter, sites, cells, &mut random, &mut values, &|share| {
            stage.progress(share)
        })?;
    }
    let raster = Raster { grid: grid.clone(), values };
    Ok(Tin { mesh, raster, dimension: 3.0 - law.hurst, sigma: law.sigma })
}
