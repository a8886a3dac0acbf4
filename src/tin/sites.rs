//! What carries a height: a vertex, or for one on a tear or a crease, each of its sides.

use super::barriers::Barriers;
use super::net::{Cdt, vector};
use glam::DVec2;
use spade::Triangulation;
use spade::handles::FixedDirectedEdgeHandle;
use std::collections::HashMap;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Site {
    pub at: DVec2,
    /// A place beside it that is clearly on its side of every line.
    pub probe: DVec2,
    /// NaN until it is drawn.
    pub z: f64,
    /// Whether only a crease parts it from the site before, so that they share a height.
    pub tied: bool,
}

impl Site {
    pub fn new(at: DVec2, z: f64) -> Self {
        Self { at, probe: at, z, tied: false }
    }
}

pub(super) struct Sites {
    /// The data that lie outside the triangulation, and then the sides of each vertex in turn.
    pub all: Vec<Site>,
    /// Where each vertex's sides start, and last where they end.
    pub starts: Vec<u32>,
    /// The tears and creases. No site's height depends on one behind them.
    pub barriers: Barriers,
}

/// The triangles between sites.
pub(super) struct Faces {
    pub triangles: Vec<[u32; 3]>,
    /// The upright quadrilateral along each edge of a tear.
    pub walls: Vec<[u32; 4]>,
}

impl Sites {
    pub fn of(&self, vertex: usize) -> Range<usize> {
        self.starts[vertex] as usize..self.starts[vertex + 1] as usize
    }

    /// The runs of a vertex's sides that share a height.
    pub fn groups(&self, vertex: usize) -> Vec<Range<usize>> {
        let mut end = self.of(vertex).start;
        let run = |group: &[Site]| {
            end += group.len();
            end - group.len()..end
        };
        self.all[self.of(vertex)].chunk_by(|_, next| next.tied).map(run).collect()
    }

    /// Cuts `cdt` along its constrained edges, of which those within `slack` of `tears` are tears.
    /// `outside` are the data beyond its rim, and `beyond` the lines there.
    pub fn cut(
        cdt: &Cdt,
        tears: &Barriers,
        slack: f64,
        outside: Vec<Site>,
        mut beyond: Vec<[DVec2; 2]>,
    ) -> (Self, Faces) {
        let ends = |edge: FixedDirectedEdgeHandle| cdt.directed_edge(edge).positions().map(vector);
        let is_tear = |edge: FixedDirectedEdgeHandle| {
            let [a, b] = ends(edge);
            cdt.is_constraint_edge(edge.as_undirected()) && !tears.near(a.midpoint(b), slack).is_empty()
        };
        let (mut all, mut starts, mut sides) = (outside, Vec::new(), HashMap::new());
        for vertex in cdt.vertices() {
            let (first, at) = (all.len(), vector(vertex.position()));
            starts.push(first as u32);
            let constrained = || vertex.out_edges().filter(|edge| edge.is_constraint_edge());
            if cdt.num_constraints() == 0 || constrained().next().is_none() {
                all.push(Site::new(at, f64::NAN));
                continue;
            }
            // Anticlockwise from the rim, or else from a tear, or else from a crease.
            let mut edges: Vec<_> = vertex.out_edges().collect();
            let rim = edges.iter().position(|edge| edge.rev().is_outer_edge());
            let start = rim.or(edges.iter().position(|edge| is_tear(edge.fix())));
            let start = start.or(edges.iter().position(|edge| edge.is_constraint_edge()));
            edges.rotate_left(start.unwrap_or(0));
            edges.retain(|edge| !edge.is_outer_edge());
            // Each fan of triangles between two lines is one side.
            for fan in edges.chunk_by(|_, next| !next.is_constraint_edge()) {
                let largest = fan
                    .iter()
                    .filter_map(|edge| edge.face().as_inner())
                    .max_by(|a, b| a.area().total_cmp(&b.area()));
                // The end of a line has no side.
                let probe = largest.filter(|_| rim.is_some() || fan.len() < edges.len());
                let probe = probe.map_or(at, |face| vector(face.center()));
                sides.extend(fan.iter().map(|edge| (edge.fix(), all.len() as u32)));
                all.push(Site {
                    probe,
                    tied: all.len() > first && !is_tear(fan[0].fix()),
                    ..Site::new(at, f64::NAN)
                });
            }
        }
        starts.push(all.len() as u32);

        // The site at the start of an edge, on its left.
        let site = |edge: FixedDirectedEdgeHandle| {
            let vertex = cdt.directed_edge(edge).from().index();
            if starts[vertex + 1] - starts[vertex] == 1 { starts[vertex] } else { sides[&edge] }
        };
        let triangles =
            cdt.inner_faces().map(|face| face.adjacent_edges().map(|edge| site(edge.fix()))).collect();
        let mut walls = Vec::new();
        for edge in
            cdt.undirected_edges().filter(|edge| edge.is_constraint_edge()).map(|edge| edge.as_directed())
        {
            beyond.push(ends(edge.fix()));
            if !edge.is_part_of_convex_hull() && is_tear(edge.fix()) {
                walls.push([edge.next(), edge, edge.rev().next(), edge.rev()].map(|edge| site(edge.fix())));
            }
        }
        (Self { all, starts, barriers: Barriers::new(beyond) }, Faces { triangles, walls })
    }
}
