//! The data as a graph of neighbours: a raster's own lattice, or else their Delaunay triangulation.

use super::frame::Frame;
use super::net::{Cdt, out_of_range, point};
use crate::geo::{Raster, Samples};
use crate::{Error, Result};
use glam::{DVec2, DVec3};
use spade::handles::FixedVertexHandle;
use spade::{PositionInTriangulation, Triangulation};

pub(super) struct Survey<'a> {
    pub frame: &'a Frame<'a>,
    graph: Graph<'a>,
}

enum Graph<'a> {
    Lattice(&'a Raster),
    Scattered(Cdt, Vec<DVec3>),
}

/// A lattice's neighbours, anticlockwise, as steps in column and row.
const STEPS: [[isize; 2]; 6] = [[1, 0], [1, -1], [0, -1], [-1, 0], [-1, 1], [0, 1]];
/// The most points in a neighbourhood: the hub of a fan can have any number.
const MOST_NEAR: usize = 256;

impl<'a> Survey<'a> {
    pub fn new(samples: &'a Samples, frame: &'a Frame<'a>) -> Result<Self> {
        if !samples.sheets.is_empty() {
            return Err(Error::limit("the raster is too large to search for tears")
                .help("cut out the part that you need, or draw them and give --tears"));
        }
        if let ([raster], [], []) = (&samples.rasters[..], &samples.points[..], &samples.lines[..]) {
            // Scattered cells have too few neighbours on the lattice.
            let (values, width) = (&raster.values, raster.grid.width);
            let known = || (0..values.len()).filter(|k| !values[*k].is_nan());
            let surrounded =
                |k: &usize| [1, width].iter().all(|step| values.get(k + step).is_some_and(|z| !z.is_nan()));
            if 10 * known().filter(surrounded).count() > 9 * known().count() && !raster.grid.is_mirrored() {
                return Ok(Self { frame, graph: Graph::Lattice(raster) });
            }
        }
        super::check_size(
            samples.points.len() + samples.rasters.iter().map(|r| r.values.len()).sum::<usize>(),
        )?;
        let points: Vec<DVec3> =
            frame.data(samples).iter().map(|datum| datum.at.extend(datum.given[2])).collect();
        let cdt = Cdt::bulk_load_cdt(points.iter().map(|p| point(p.truncate())).collect(), Vec::new());
        Ok(Self { frame, graph: Graph::Scattered(cdt.map_err(out_of_range)?, points) })
    }

    pub fn count(&self) -> usize {
        match &self.graph {
            Graph::Lattice(raster) => raster.values.len(),
            Graph::Scattered(cdt, _) => cdt.num_vertices(),
        }
    }

    /// A point in the frame, and its height, which is NaN in a void.
    pub fn point(&self, k: usize) -> DVec3 {
        match &self.graph {
            Graph::Lattice(raster) => {
                let cell = self.frame.grid.to_cell(raster.grid.position(k));
                self.frame.at_cell(cell).extend(raster.values[k].into())
            }
            Graph::Scattered(_, points) => points[k],
        }
    }

    /// The neighbours of a point, anticlockwise, with `None` for each gap where the data end.
    pub fn around(&self, k: usize) -> Vec<Option<usize>> {
        match &self.graph {
            Graph::Lattice(Raster { grid, values }) => {
                let step = |[di, dj]: [isize; 2]| {
                    let i = (k % grid.width).checked_add_signed(di).filter(|i| *i < grid.width)?;
                    let j = (k / grid.width).checked_add_signed(dj).filter(|j| *j < grid.height)?;
                    Some(j * grid.width + i).filter(|k| !values[*k].is_nan())
                };
                STEPS.map(step).into()
            }
            Graph::Scattered(cdt, _) => {
                let edges = cdt.vertex(FixedVertexHandle::from_index(k)).out_edges();
                edges
                    .flat_map(|edge| [Some(Some(edge.to().index())), edge.is_outer_edge().then_some(None)])
                    .flatten()
                    .collect()
            }
        }
    }

    /// The points within `rings` edges of `centre`, which comes first.
    pub fn within(&self, centre: usize, rings: usize) -> Vec<usize> {
        let (mut found, mut done) = (vec![centre], 0);
        for _ in 0..rings {
            for k in std::mem::replace(&mut done, found.len())..found.len() {
                for next in self.around(found[k]).into_iter().flatten() {
                    if !found.contains(&next) && found.len() < MOST_NEAR {
                        found.push(next);
                    }
                }
            }
        }
        found
    }

    /// The third corner of the triangle to the left of the edge from `a` to `b`.
    pub fn apex(&self, [a, b]: [usize; 2]) -> Option<usize> {
        let around = self.around(a);
        around[(around.iter().position(|k| *k == Some(b))? + 1) % around.len()]
    }

    /// Whether a place lies among the data.
    pub fn surrounds(&self, at: DVec2) -> bool {
        let Graph::Scattered(cdt, _) = &self.graph else { return self.covers(at) };
        !matches!(cdt.locate(point(at)), PositionInTriangulation::OutsideOfConvexHull(_))
    }

    /// Whether a raster has a height at a place.
    pub fn covers(&self, at: DVec2) -> bool {
        let Graph::Lattice(raster) = &self.graph else { return false };
        raster.grid.index_at(self.frame.to_world(at)).is_some_and(|k| !raster.values[k].is_nan())
    }
}
