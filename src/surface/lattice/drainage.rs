//! Where water goes on a whole level: a priority flood from the edge (Barnes, Lehman and Mulla 2014).

use super::level::Shape;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const STEPS: [[isize; 2]; 8] = [[-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [1, 1], [1, -1], [-1, 1]];

/// A way from every node to the edge or a void, over the lowest pass.
pub(crate) struct Drainage {
    shape: Shape,
    /// The nodes, each after the one that it drains to.
    order: Vec<u32>,
    /// An outlet drains to itself.
    receivers: Vec<u32>,
}

/// Bits that sort as the numbers do.
fn ordered(height: f32) -> u64 {
    u64::from(height.to_bits() ^ if height.is_sign_negative() { u32::MAX } else { 1 << 31 })
}

fn neighbours(Shape([width, height]): Shape, index: usize) -> impl Iterator<Item = (usize, usize)> {
    let (i, j) = (index % width, index / width);
    STEPS.into_iter().enumerate().filter_map(move |(n, [di, dj])| {
        let (i, j) = (i.wrapping_add_signed(di), j.wrapping_add_signed(dj));
        (i < width && j < height).then(|| (n, j * width + i))
    })
}

impl Drainage {
    pub fn new(shape: Shape, heights: &[f32]) -> Self {
        let (mut order, mut receivers) = (Vec::with_capacity(heights.len()), vec![u32::MAX; heights.len()]);
        let (mut front, entry) =
            (BinaryHeap::new(), |index: usize| Reverse(ordered(heights[index]) << 32 | index as u64));
        for index in (0..heights.len()).filter(|index| !heights[*index].is_nan()) {
            if neighbours(shape, index).filter(|(_, next)| !heights[*next].is_nan()).count() < 8 {
                receivers[index] = index as u32;
                front.push(entry(index));
            }
        }
        // By the nodes' own heights, so that the way out of a hollow keeps to its floor.
        while let Some(Reverse(lowest)) = front.pop() {
            order.push(lowest as u32);
            for (_, next) in neighbours(shape, lowest as u32 as usize) {
                if receivers[next] == u32::MAX && !heights[next].is_nan() {
                    receivers[next] = lowest as u32;
                    front.push(entry(next));
                }
            }
        }
        Self { shape, order, receivers }
    }

    /// Cuts through the sill of each hollow. A node is cut by at most its `allowance`, and where that is too little,
    /// the hollow stays.
    pub fn breach(&self, heights: &mut [f32], allowance: &[f32]) {
        // The lowest that the water can be as it leaves each node, given all that lies downstream.
        let mut floor = vec![f32::MIN; heights.len()];
        for &index in &self.order {
            let (index, receiver) = (index as usize, self.receivers[index as usize] as usize);
            floor[index] = (heights[index] - allowance[index]).max(floor[receiver]);
        }
        for &index in self.order.iter().rev() {
            let (index, receiver) = (index as usize, self.receivers[index as usize] as usize);
            let below = heights[index] - 0.02 * allowance[receiver].min(allowance[index]);
            if receiver != index && below >= floor[receiver] {
                heights[receiver] = heights[receiver].min(below);
            }
        }
    }

    /// The cells that drain through each node. Water divides among the ways down by the fourth power of their
    /// slopes, and crosses a hollow by the way out.
    pub fn areas(&self, heights: &[f32], cell: [f64; 2]) -> Vec<f32> {
        let nearness = STEPS.map(|[i, j]| (i as f64 * cell[0]).hypot(j as f64 * cell[1]).recip());
        let (mut areas, mut done) = (vec![1.0f32; heights.len()], vec![false; heights.len()]);
        for index in self.order.iter().rev().map(|index| *index as usize) {
            let (mut weights, receiver) = ([0.0; 8], self.receivers[index] as usize);
            done[index] = true;
            for (n, next) in neighbours(self.shape, index).filter(|(_, next)| !done[*next]) {
                weights[n] = (f64::from(heights[index] - heights[next]).max(0.0) * nearness[n]).powi(4);
            }
            let (total, area): (f64, _) = (weights.iter().sum(), areas[index]);
            if total > 0.0 {
                neighbours(self.shape, index)
                    .for_each(|(n, next)| areas[next] += area * (weights[n] / total) as f32);
            } else if receiver != index {
                areas[receiver] += area;
            }
        }
        areas
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A valley along x that falls to the west, with a dam 3 high across it.
    fn dammed() -> (Shape, Vec<f32>) {
        let height = |k: usize| {
            (k % 20) as f32 * 0.1 + 10.0 * (k / 20).abs_diff(4) as f32 + if k % 20 == 5 { 3.0 } else { 0.0 }
        };
        (Shape([20, 9]), (0..180).map(height).collect())
    }

    #[test]
    fn all_the_water_of_a_valley_crosses_its_dam() {
        let (shape, mut heights) = dammed();
        heights[99] = 50.0;
        let areas = Drainage::new(shape, &heights).areas(&heights, [1.0; 2]);
        assert!((areas[80] - 180.0).abs() < 0.01, "{}", areas[80]);
    }

    #[test]
    fn a_dam_is_breached_only_if_the_allowance_is_enough() {
        for (allowance, breached) in [(3.5, true), (1.0, false)] {
            let (shape, mut heights) = dammed();
            heights[99] = 50.0;
            Drainage::new(shape, &heights).breach(&mut heights, &[allowance; 180]);
            assert_eq!(heights[85] < heights[86], breached);
            assert_eq!(heights[85] == 3.5, !breached);
        }
    }
}
