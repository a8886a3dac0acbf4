//! Choosing a patch's data: all that lie in it, and the rest ever more thinly with distance.
//!
//! The plain nearest points would all lie on one ship's track, or on one shore of a void. So each point has a
//! spacing, its distance from the points above it in a k-d tree, and is ranked by spacing² / distance^falloff.

use glam::Vec3;
use std::collections::BinaryHeap;

/// A box.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub low: Vec3,
    pub high: Vec3,
}

impl Bounds {
    fn of(point: Vec3) -> Self {
        Self { low: point, high: point }
    }

    fn distance_squared(&self, other: &Self) -> f32 {
        (self.low - other.high).max(other.low - self.high).max(Vec3::ZERO).length_squared()
    }
}

/// A point, and the subtree that it divides. A subtree is a slice, with its root in the middle.
struct Node {
    at: Vec3,
    index: u32,
    spacing_squared: f32,
    len: u32,
    bounds: Bounds,
    widest_spacing_squared: f32,
}

pub(super) struct Tree(Vec<Node>);

impl Tree {
    /// A tree of fewer than 2³¹ points.
    pub fn new(points: impl Iterator<Item = Vec3>) -> Self {
        let node = |(at, index): (Vec3, u32)| Node {
            at,
            index,
            spacing_squared: f32::MAX,
            len: 0,
            bounds: Bounds::of(at),
            widest_spacing_squared: 0.0,
        };
        let mut nodes: Vec<Node> = points.zip(0..).map(node).collect();
        build(&mut nodes, Vec3::INFINITY);
        Self(nodes)
    }

    /// The points in `region`, unless there are more than `most`.
    pub fn within(&self, region: &Bounds, most: usize) -> Option<Vec<Vec3>> {
        fn visit(nodes: &[Node], region: &Bounds, most: usize, found: &mut Vec<Vec3>) {
            let middle = nodes.len() / 2;
            let reaches = |root: &&Node| found.len() <= most && root.bounds.distance_squared(region) == 0.0;
            let Some(root) = nodes.get(middle).filter(reaches) else { return };
            if Bounds::of(root.at).distance_squared(region) == 0.0 {
                found.push(root.at);
            }
            visit(&nodes[..middle], region, most, found);
            visit(&nodes[middle + 1..], region, most, found);
        }
        let mut found = Vec::with_capacity(most + 1);
        visit(&self.0, region, most, &mut found);
        (found.len() <= most).then_some(found)
    }

    /// The indices of the `count` points that matter most to `region`, or of all if there are fewer.
    pub fn select(&self, count: usize, region: &Bounds, falloff: i32) -> Vec<usize> {
        // Without this, dense data just outside the region would take every place.
        let softening = 0.05 * (region.high - region.low).max_element();
        let rank = |spacing_squared: f32, bounds: &Bounds| {
            let distance = region.distance_squared(bounds).sqrt();
            let rank = if distance > 0.0 {
                spacing_squared / (distance + softening).powi(falloff)
            } else {
                f32::INFINITY
            };
            u64::from(rank.to_bits()) << 32
        };
        // Best first. A key is a rank, a place in the tree, and whether it means that point or its whole subtree.
        let subtree =
            |at: usize| rank(self.0[at].widest_spacing_squared, &self.0[at].bounds) | (at as u64) << 1;
        let mut heap = BinaryHeap::with_capacity(4 * count);
        heap.push(subtree(self.0.len() / 2));
        let mut chosen = Vec::with_capacity(count);
        while let Some(key) = heap.pop().filter(|_| chosen.len() < count) {
            let at = key as u32 as usize >> 1;
            let node = &self.0[at];
            if key & 1 == 1 {
                chosen.push(node.index as usize);
                continue;
            }
            let own = rank(node.spacing_squared, &Bounds::of(node.at));
            if own >> 32 == key >> 32 {
                chosen.push(node.index as usize);
            } else {
                heap.push(own | (at as u64) << 1 | 1);
            }
            let (before, after) = (node.len as usize / 2, (node.len as usize - 1) / 2);
            if before > 0 {
                heap.push(subtree(at - before + before / 2));
            }
            if after > 0 {
                heap.push(subtree(at + 1 + after / 2));
            }
        }
        chosen
    }
}

/// Arranges `nodes` as a subtree under the point `parent`, and returns its widest squared spacing.
fn build(nodes: &mut [Node], parent: Vec3) -> f32 {
    let Some(first) = nodes.first() else { return 0.0 };
    let (len, mut bounds) = (nodes.len(), Bounds::of(first.at));
    for node in nodes.iter_mut() {
        bounds = Bounds { low: bounds.low.min(node.at), high: bounds.high.max(node.at) };
        node.spacing_squared = node.spacing_squared.min(node.at.distance_squared(parent));
    }
    let axis = (bounds.high - bounds.low).max_position();
    let (before, root, after) =
        nodes.select_nth_unstable_by(len / 2, |a, b| a.at[axis].total_cmp(&b.at[axis]));
    let at = root.at;
    let widest = if len > 4096 {
        rayon::join(|| build(before, at), || build(after, at))
    } else {
        (build(before, at), build(after, at))
    };
    (root.len, root.bounds) = (len as u32, bounds);
    root.widest_spacing_squared = root.spacing_squared.max(widest.0).max(widest.1);
    root.widest_spacing_squared
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_selection_has_all_points_inside_and_reaches_the_far_track() {
        let track = |y: f32| (0..5000).map(move |i| Vec3::new(i as f32 * 0.02, y, 0.0));
        let lone = (0..9).map(|i| Vec3::new(46.0 + i as f32, 5.0, 0.0));
        let points: Vec<Vec3> = lone.chain(track(0.0)).chain(track(30.0)).collect();
        let tree = Tree::new(points.iter().copied());
        let region = Bounds { low: Vec3::new(45.0, 1.0, 0.0), high: Vec3::new(55.0, 11.0, 0.0) };
        assert!(tree.within(&region, 8).is_none() && tree.within(&region, 9).unwrap().len() == 9);
        let chosen = tree.select(64, &region, 3);
        assert_eq!(chosen.len(), 64);
        assert!((0..9).all(|index| chosen.contains(&index)));
        assert!(chosen.iter().filter(|&&index| points[index].y == 30.0).count() >= 3);
        assert_eq!(tree.select(20_000, &region, 3).len(), points.len());
    }
}
