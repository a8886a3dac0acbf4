//! Which points of a very large survey are worth a close look: those that stand out from a plane through their square.

use super::vicinity::Moments;
use crate::geo::Bounds;
use crate::roughness::Cloud;
use crate::tuning::screening::TRIAGE_MISS;
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use std::ops::Range;

/// The points that a square holds on average, and the counts for which its plane is a fair judge.
const USUAL: f64 = 30.0;
const FAIR: Range<u32> = 12..90;

/// For each point of `cloud`, whether it may be a blunder, or one of a pair that disagrees.
pub(super) fn doubtful(cloud: &Cloud) -> Vec<bool> {
    let (points, bounds) = (&cloud.points, Bounds::of(cloud.points.iter().map(|p| [p[0], p[1]])));
    let most = points.len() as f64 / 4.0;
    let [across, down] = bounds.size();
    let side = (USUAL.sqrt() * cloud.spacing).max((across * down / most).sqrt()).max((across + down) / most);
    let size = bounds.size().map(|length| (length / side) as usize + 1);
    // A point's square, and its place there.
    let locate = |&[x, y, z]: &[f64; 3]| {
        let at = (DVec2::new(x, y) - DVec2::from(bounds.min)) / side;
        let [i, j] = [at.x as usize, at.y as usize];
        (j * size[0] + i, DVec3::new(at.x - i as f64, at.y - j as f64, z - points[0][2]))
    };
    let mut squares = vec![(Moments::default(), 0.0, 0); size[0] * size[1]];
    for (k, point) in points.iter().map(locate) {
        let (moments, squared, count) = &mut squares[k];
        moments.add(point);
        (*squared, *count) = (*squared + point.z * point.z, *count + 1);
    }
    let fit = |(moments, squared, count): &(Moments, f64, u32)| {
        let (plane, _) = moments.plane(1e-9);
        let variance = (squared - plane.dot(moments.sums)) / f64::from(*count);
        FAIR.contains(count).then(|| (plane, TRIAGE_MISS * variance.max(0.0).sqrt()))
    };
    let planes: Vec<_> = squares.par_iter().map(fit).collect();
    let stands_out = |(k, point): (usize, DVec3)| {
        planes[k].is_none_or(|(plane, bound)| (point.z - plane.dot(point.with_z(1.0))).abs() > bound)
    };
    points.par_iter().map(locate).map(stands_out).collect()
}
