//! How each point stands to the plane through its nearest neighbours.

use crate::roughness::Cloud;
use glam::{DMat3, DVec2, DVec3};
use rayon::prelude::*;

const NEIGHBOURS: usize = 12;
/// The nearest neighbours, which can support a point, or put it on a track.
const NEAREST: usize = 4;
const RIDGE: f64 = 1e-2;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Vicinity {
    /// Its height over the plane, scaled down by as much as the plane is in doubt there.
    pub miss: f32,
    /// The root mean square of the neighbours' own heights over it.
    pub scatter: f32,
    /// The largest share of its miss that one of the nearest has too.
    pub support: f32,
    /// The distances to the nearest neighbour and to the furthest.
    pub nearest: f32,
    pub reach: f32,
    /// Whether the nearest are those that come just before and after it in the file.
    pub in_line: bool,
    /// The nearest neighbour that has its node, and the nearest that has another: the number of each, its distance,
    /// and how far it lies over the plane through the point.
    pub partners: [Option<(u32, f32, f32)>; 2],
}

/// The sums that fit a plane to points.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    columns: [DVec3; 3],
    pub sums: DVec3,
}

impl Moments {
    pub fn add(&mut self, point: DVec3) {
        let row = point.with_z(1.0);
        self.columns = [self.columns[0] + row * row.x, self.columns[1] + row * row.y, self.columns[2] + row];
        self.sums += row * point.z;
    }

    /// The plane's slopes and its height at 0, 0, and the variance of that height for points of variance 1.
    /// The `ridge` levels it across points that lie on one line.
    pub fn plane(&self, ridge: f64) -> (DVec3, f64) {
        let [x, y, one] = self.columns;
        let inverse =
            (DMat3::from_cols(x, y, one) + DMat3::from_diagonal(DVec3::new(ridge, ridge, 1e-9))).inverse();
        (inverse * self.sums, inverse.z_axis.z)
    }
}

fn plane<'a>(points: impl Iterator<Item = &'a DVec3>) -> (DVec3, f64) {
    let mut moments = Moments::default();
    points.for_each(|point| moments.add(*point));
    moments.plane(RIDGE)
}

impl Vicinity {
    /// That of each point of `cloud` that is `wanted`, and the default for the rest. Its x and y are on a grid with
    /// cells of `cell`.
    pub fn of_all(cloud: &Cloud, cell: [f64; 2], wanted: impl Fn(usize) -> bool) -> Vec<Self> {
        let order: Vec<u32> = cloud.nearest.order().filter(|k| wanted(*k as usize)).collect();
        let measure = |found: &mut Vec<_>, k: &u32| Self::of(cloud, *k, cell.into(), found);
        let measured: Vec<Self> = order.par_iter().with_min_len(256).map_init(Vec::new, measure).collect();
        let mut all = vec![Self::default(); cloud.points.len()];
        order.into_iter().zip(measured).for_each(|(k, vicinity)| all[k as usize] = vicinity);
        all
    }

    /// Whether a fair share of the points of `cloud` lie along lines.
    pub fn are_in_lines(cloud: &Cloud, cell: [f64; 2]) -> bool {
        let (sample, mut found) =
            ((0..cloud.points.len() as u32).step_by((cloud.points.len() / 500) | 1), Vec::new());
        20 * sample.clone().filter(|k| Self::of(cloud, *k, cell.into(), &mut found).in_line).count()
            > sample.count()
    }

    fn of(cloud: &Cloud, point: u32, cell: DVec2, found: &mut Vec<(f64, u32)>) -> Self {
        cloud.visible(&cloud.nearest, point, NEIGHBOURS, |k| k != point, found);
        let reach = found.last().map_or(0.0, |(squared, _)| squared.sqrt());
        if found.len() <= NEAREST + 1 || reach == 0.0 {
            return Self::default();
        }
        let (own, mut near) = (DVec3::from(cloud.points[point as usize]), [DVec3::ZERO; NEIGHBOURS]);
        let (near, unit) = (&mut near[..found.len()], DVec3::new(reach, reach, 1.0).recip());
        for (p, (_, k)) in near.iter_mut().zip(&*found) {
            *p = (DVec3::from(cloud.points[*k as usize]) - own) * unit;
        }
        // One neighbour may be wrong too.
        let over = |plane: DVec3, p: &DVec3| p.z - plane.dot(p.with_z(1.0));
        let (first, _) = plane(near.iter());
        let worst = (0..near.len())
            .max_by(|a, b| over(first, &near[*a]).abs().total_cmp(&over(first, &near[*b]).abs()));
        let others = || near.iter().enumerate().filter(|(k, _)| Some(*k) != worst).map(|(_, p)| p);
        let (plane, doubt) = plane(others());
        let squares: f64 = others().map(|p| over(plane, p).powi(2)).sum();

        let node = |k: u32| (DVec2::from(cloud.place(k)) / cell + 0.5).floor();
        let partner = |apart: bool| {
            let ((squared, k), p) =
                found[..NEAREST].iter().zip(&*near).find(|((_, k), _)| apart == (node(*k) != node(point)))?;
            Some((*k, squared.sqrt() as f32, (over(plane, p) + plane.z) as f32))
        };
        let beside = found[..NEAREST].iter().filter(|(_, k)| k.abs_diff(point) < NEAREST as u32).count();
        Self {
            miss: (-plane.z / (1.0 + doubt).sqrt()) as f32,
            scatter: (squares / (near.len() - 4) as f64).sqrt() as f32,
            support: near[..NEAREST].iter().map(|p| over(plane, p) / -plane.z).fold(0.0, f64::max) as f32,
            nearest: found[0].0.sqrt() as f32,
            reach: reach as f32,
            in_line: beside + 1 >= NEAREST,
            partners: [false, true].map(partner),
        }
    }
}
