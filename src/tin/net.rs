//! Where the vertices go: Neves's refinement of a constrained Delaunay triangulation, seen from above.
//!
//! A place is drawn uniformly, and the triangle under it gets a vertex at its barycentre. The rim and the
//! constrained edges cannot flip, so where one is the triangle's longest side, it is halved instead.

use super::barriers::Barriers;
use super::frame::clip;
use crate::geo::Bounds;
use crate::{Error, Result};
use glam::DVec2;
use rand::RngExt;
use rand::rngs::StdRng;
use spade::handles::FixedVertexHandle;
use spade::{
    ConstrainedDelaunayTriangulation, FloatTriangulation, Point2, PositionInTriangulation, Triangulation,
};
use std::collections::VecDeque;

pub(super) type Cdt = ConstrainedDelaunayTriangulation<Point2<f64>>;

/// The most triangles of a stage that are kept for its statistics.
const CENSUS: usize = 1 << 15;

/// Stands for the parents of a point that is no vertex.
pub(super) const NO_PARENT: u32 = u32::MAX;

/// The insertions that double the number of vertices.
pub(super) struct Stage {
    /// The number of the first vertex.
    pub first: usize,
    /// The corners of the triangle that each one split. Halving an edge repeats the second.
    pub parents: Vec<[u32; 3]>,
    /// A sample of the triangles at the start.
    pub census: Vec<[u32; 3]>,
}

pub(super) fn vector(point: Point2<f64>) -> DVec2 {
    DVec2::new(point.x, point.y)
}

pub(super) fn point(at: DVec2) -> Point2<f64> {
    spade::mitigate_underflow(Point2::new(at.x, at.y))
}

pub(super) fn out_of_range(error: spade::InsertionError) -> Error {
    Error::new(format!("the coordinates cannot be triangulated: {error}")).help("rescale them")
}

/// The triangulation of a rectangle. Vertices are numbered in the order that they came.
pub(super) struct Net {
    pub cdt: Cdt,
    bounds: Bounds,
}

impl Net {
    /// `places` are distinct and within `bounds`.
    pub fn new(places: impl Iterator<Item = DVec2>, bounds: Bounds) -> Result<Self> {
        let all = places.chain(bounds.corners().map(DVec2::from)).map(point).collect();
        Ok(Self { cdt: Cdt::bulk_load_cdt(all, Vec::new()).map_err(out_of_range)?, bounds })
    }

    /// Makes edges of `segments`, as far as they are inside. They pass through what lies within `slack` of them.
    pub fn constrain(&mut self, segments: impl Iterator<Item = [DVec2; 2]>, slack: f64) -> Result<()> {
        let [low, high] = [self.bounds.min, self.bounds.max].map(DVec2::from);
        let onto_rim = |at: DVec2| {
            DVec2::select(at.cmplt(low + slack), low, DVec2::select(at.cmpgt(high - slack), high, at))
        };
        let inside = |[a, b]: [DVec2; 2]| {
            let ends =
                clip([a, b], &self.bounds)?.map(|t| onto_rim(if t == 1.0 { b } else { a + t * (b - a) }));
            (ends[0].distance(ends[1]) > slack).then_some(ends)
        };
        let lines = Barriers::new(segments.filter_map(inside).collect());
        // Lines that overlap, or cross at one place, must share their vertices in spite of rounding.
        for at in lines.segments.as_flattened().iter().copied().chain(lines.crossings(slack)).map(point) {
            if self.cdt.get_vertices_in_circle(at, slack * slack / 4.0).next().is_none() {
                self.cdt.insert(at).map_err(out_of_range)?;
            }
        }
        let mut stops = Vec::new();
        for vertex in self.cdt.vertices() {
            stops.extend(
                lines.near(vector(vertex.position()), slack).into_iter().map(|(k, t)| (k, t, vertex.fix())),
            );
        }
        stops.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for pair in stops.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            self.cdt.add_constraint_and_split(pair[0].2, pair[1].2, |crossing| crossing);
        }
        Ok(())
    }

    /// Halves the rim's edges and the constrained ones until none is longer than `longest`, or there are `most`
    /// vertices. Gives the new ones' parents.
    pub fn subdivide(&mut self, longest: f64, most: usize) -> Result<Vec<[u32; 3]>> {
        let (first, mut parents) = (self.cdt.num_vertices(), Vec::new());
        let fixed =
            self.cdt.undirected_edges().filter(|e| e.is_constraint_edge() || e.is_part_of_convex_hull());
        let mut open: VecDeque<_> = fixed.map(|edge| edge.vertices().map(|vertex| vertex.fix())).collect();
        while let Some([a, b]) = open.pop_front() {
            if self.at(a).distance(self.at(b)) > longest && self.cdt.num_vertices() < most {
                let middle = self.halve(a, b)?;
                parents.resize(self.cdt.num_vertices() - first, [a, b, b].map(|k| k.index() as u32));
                open.extend([[a, middle], [middle, b]]);
            }
        }
        Ok(parents)
    }

    fn at(&self, vertex: FixedVertexHandle) -> DVec2 {
        vector(self.cdt.vertex(vertex).position())
    }

    fn halve(&mut self, a: FixedVertexHandle, b: FixedVertexHandle) -> Result<FixedVertexHandle> {
        // Rounding puts the middle beside a slanting edge, so its constraint is lifted and laid again.
        let edge = self.cdt.get_edge_from_neighbors(a, b).map(|edge| edge.fix().as_undirected());
        let constrained = edge.is_some_and(|edge| self.cdt.remove_constraint_edge(edge));
        let middle = point(self.at(a).midpoint(self.at(b)));
        let middle = self.cdt.insert_with_hint(middle, a).map_err(out_of_range)?;
        if constrained {
            let free = [a, b].iter().all(|end| self.cdt.can_add_constraint(*end, middle));
            for (from, to) in if free { vec![(a, middle), (middle, b)] } else { vec![(a, b)] } {
                self.cdt.try_add_constraint(from, to);
            }
        }
        Ok(middle)
    }

    /// Inserts vertices until there are `total`.
    pub fn refine(
        &mut self,
        total: usize,
        random: &mut StdRng,
        progress: crate::context::Progress,
    ) -> Result<Vec<Stage>> {
        let mut stages = Vec::new();
        while self.cdt.num_vertices() < total {
            let first = self.cdt.num_vertices();
            let faces = self.cdt.inner_faces().step_by(self.cdt.num_inner_faces().div_ceil(CENSUS));
            let census = faces.map(|face| face.vertices().map(|vertex| vertex.index() as u32)).collect();
            // The sliver beside a long edge has too little area to be drawn, and would stay as a steep streak.
            let (end, area) = (total.min(2 * first), DVec2::from(self.bounds.size()).element_product());
            let parents = self.subdivide(1.5 * (area / end as f64).sqrt(), end)?;
            let (mut stage, signposts) = (Stage { first, parents, census }, self.signposts());
            while self.cdt.num_vertices() < end {
                let share = DVec2::new(random.random(), random.random());
                let at = DVec2::from(self.bounds.min) + share * DVec2::from(self.bounds.size());
                if let Some(parents) = self.split(at, signposts(at))? {
                    stage.parents.resize(self.cdt.num_vertices() - first, parents.map(|k| k.index() as u32));
                }
                if self.cdt.num_vertices().is_multiple_of(1 << 14) {
                    progress(self.cdt.num_vertices() as f32 / total as f32)?;
                }
            }
            stages.push(stage);
        }
        Ok(stages)
    }

    /// A vertex near any place, so that the walk to that place takes a few steps however many there are.
    fn signposts(&self) -> impl Fn(DVec2) -> FixedVertexHandle + use<> {
        let (low, size) = (DVec2::from(self.bounds.min), DVec2::from(self.bounds.size()));
        let side = (size.element_product() / self.cdt.num_vertices() as f64).sqrt();
        let counts = (size / side).ceil().as_uvec2();
        let bucket = move |at: DVec2| {
            let place = ((at - low) / side).as_uvec2().min(counts - 1);
            (place.y * counts.x + place.x) as usize
        };
        let mut posts = vec![None; counts.element_product() as usize];
        self.cdt.vertices().for_each(|vertex| posts[bucket(vector(vertex.position()))] = Some(vertex.fix()));
        let fill = |last: &mut FixedVertexHandle, post: Option<_>| {
            *last = post.unwrap_or(*last);
            Some(*last)
        };
        let posts: Vec<_> = posts.into_iter().scan(FixedVertexHandle::from_index(0), fill).collect();
        move |at| posts[bucket(at)]
    }

    /// Splits the triangle under `at`, and gives the new vertex's parents.
    fn split(&mut self, at: DVec2, near: FixedVertexHandle) -> Result<Option<[FixedVertexHandle; 3]>> {
        let PositionInTriangulation::OnFace(face) = self.cdt.locate_with_hint(point(at), near) else {
            return Ok(None);
        };
        let face = self.cdt.face(face);
        let longest = face.adjacent_edges().into_iter().max_by(|a, b| a.length_2().total_cmp(&b.length_2()));
        if let Some(edge) = longest.filter(|edge| edge.is_constraint_edge() || edge.is_part_of_convex_hull())
        {
            let [a, b] = edge.vertices().map(|vertex| vertex.fix());
            return self.halve(a, b).map(|_| Some([a, b, b]));
        }
        let (corners, barycentre) = (face.vertices().map(|vertex| vertex.fix()), face.center());
        self.cdt.insert_with_hint(barycentre, corners[0]).map_err(out_of_range)?;
        Ok(Some(corners))
    }
}
