//! Steps: chains of steep, narrow triangles whose slope, carried across the gap beside them, would leave the ground.

use crate::geo::screening::Steps;
use crate::tuning::screening::*;
use glam::{DVec2, DVec3};
use spade::handles::{FaceHandle, InnerTag};
use spade::{DelaunayTriangulation, HasPosition, Point2, Triangulation};

/// A place on the ground and its height, and its number among the points, unless it is on a line.
pub(super) struct Vertex {
    pub at: DVec3,
    pub point: Option<u32>,
}

impl HasPosition for Vertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        spade::mitigate_underflow(Point2::new(self.at.x, self.at.y))
    }
}

type Face<'a> = FaceHandle<'a, InnerTag, Vertex, (), (), ()>;

/// The gradient of `face`, if it may be part of a step.
fn steep(face: Face) -> Option<DVec2> {
    let corners @ [a, b, c] = face.vertices().map(|vertex| vertex.data().at);
    let normal = (b - a).cross(c - a);
    let gradient = -normal.truncate() / normal.z;
    let (slope, up) = (gradient.length(), gradient.try_normalize()?);
    let (mut low, mut high, mut gap) = (f64::MAX, f64::MIN, 0f64);
    for edge in face.vertices().into_iter().flat_map(|vertex| vertex.out_edges()) {
        let [from, to] = edge.vertices().map(|vertex| vertex.data().at);
        (low, high, gap) = (low.min(to.z), high.max(to.z), gap.max((to - from).truncate().dot(up).abs()));
    }
    if slope * gap < STEP_SWING * (high - low) {
        return None;
    }
    // The height of one corner over the most level side, so that a slope along the step counts for nothing.
    let sides = [0, 1, 2].map(|k| (corners[(k + 1) % 3] - corners[k]).truncate());
    let tilt = |side: &DVec2| side.normalize().dot(up).abs();
    let level = sides.into_iter().min_by(|a, b| tilt(a).total_cmp(&tilt(b)))?;
    let jump = (gradient.perp_dot(level) * normal.z).abs() / level.length_squared();
    // The slivers along the rim are steep by chance.
    (jump > STEP_SHARE * (high - low) && face.circumcircle().1 < gap * gap).then_some(gradient)
}

/// The steps among `vertices`, in their coordinates, and the points on them. A triangle that a known tear has `parted`
/// is no part of one.
pub(super) fn find(vertices: Vec<Vertex>, parted: &dyn Fn([f64; 2], [f64; 2]) -> bool) -> (Steps, Vec<u32>) {
    let Ok(net) = DelaunayTriangulation::<Vertex>::bulk_load(vertices) else { return Default::default() };
    let is_whole = |face: &Face| {
        let [a, b, c] = face.vertices().map(|vertex| vertex.data().at.truncate().to_array());
        !(parted(a, b) || parted(b, c) || parted(c, a))
    };
    let mut gradients = vec![None; net.num_all_faces()];
    net.inner_faces().for_each(|face| gradients[face.index()] = steep(face).filter(|_| is_whole(&face)));

    let (mut steps, mut on_step) = (Steps::default(), vec![false; net.num_vertices()]);
    for face in net.inner_faces() {
        let mut chain: Vec<(Face, DVec2)> =
            gradients[face.index()].take().map(|g| (face, g)).into_iter().collect();
        let mut done = 0;
        while let Some(&(face, gradient)) = chain.get(done) {
            for next in face.adjacent_edges().into_iter().filter_map(|edge| edge.rev().face().as_inner()) {
                let alike = |other: &mut DVec2| other.normalize().dot(gradient.normalize()) > STEP_TURN;
                chain.extend(gradients[next.index()].take_if(alike).map(|other| (next, other)));
            }
            done += 1;
        }
        for (face, gradient) in chain.iter().filter(|_| chain.len() >= SHORTEST_STEP) {
            face.vertices().iter().for_each(|vertex| on_step[vertex.index()] = true);
            let mut corners = face.vertices().map(|vertex| vertex.data().at);
            corners.sort_by(|a, b| a.z.total_cmp(&b.z));
            // The corner that is alone on its side is the one further in height from the middle one.
            let [low, middle, high] = corners;
            let [alone, far] = if middle.z - low.z > high.z - middle.z { [low, high] } else { [high, low] };
            let ends = [middle, far].map(|corner| corner.midpoint(alone).truncate().to_array());
            steps.creases.push([middle, far].map(|corner| corner.truncate().to_array()).into());
            steps.traces.push((ends, (middle.z - alone.z).abs() / gradient.length()));
        }
    }
    let touching =
        net.inner_faces().filter(|face| face.vertices().iter().any(|vertex| on_step[vertex.index()]));
    steps.triangles =
        touching.filter(is_whole).map(|face| face.vertices().map(|v| v.data().at.to_array())).collect();
    (
        steps,
        net.vertices()
            .filter(|vertex| on_step[vertex.index()])
            .filter_map(|vertex| vertex.data().point)
            .collect(),
    )
}
