//! Where water goes on a whole level: a priority flood from the edge (Barnes, Lehman and Mulla 2014).

use super::level::Shape;
use rayon::prelude::*;

const STEPS: [[isize; 2]; 8] = [[-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [1, 1], [1, -1], [-1, 1]];

/// A way from every node to the edge or a void, over the lowest pass.
pub(crate) struct Drainage {
    shape: Shape,
    /// The nodes, each after the one that it drains to.
    pub order: Vec<u32>,
    /// An outlet drains to itself.
    pub receivers: Vec<u32>,
}

/// Bits that sort as the numbers do.
pub(crate) fn ordered(height: f32) -> u64 {
    u64::from(height.to_bits() ^ if height.is_sign_negative() { u32::MAX } else { 1 << 31 })
}

/// Calls `visit` with the number of each of the [`STEPS`] from `index` that stays on the level, and where it ends.
#[inline(always)]
pub(crate) fn each_neighbour(
    Shape([width, height]): Shape,
    index: usize,
    mut visit: impl FnMut(usize, usize),
) {
    let (i, j) = ((index as u32 % width as u32) as usize, (index as u32 / width as u32) as usize);
    let is_inner = i > 0 && j > 0 && i + 1 < width && j + 1 < height;
    for (n, [di, dj]) in STEPS.into_iter().enumerate() {
        if is_inner || (i.wrapping_add_signed(di) < width && j.wrapping_add_signed(dj) < height) {
            visit(n, index.wrapping_add_signed(dj * width as isize + di));
        }
    }
}

/// The length of each of the [`STEPS`].
pub(crate) fn step_lengths(cell: [f64; 2]) -> [f32; 8] {
    STEPS.map(|[i, j]| (i as f64 * cell[0]).hypot(j as f64 * cell[1]) as f32)
}

/// A set of small numbers that gives up its least. Each bit of a layer says whether a word of the one below has any.
struct Front(Vec<Vec<u64>>);

impl Front {
    fn new(count: usize) -> Self {
        let words = std::iter::successors(Some(count.div_ceil(64).max(1)), |words| {
            (*words > 1).then(|| words.div_ceil(64))
        });
        Self(words.map(|words| vec![0; words]).collect())
    }

    #[inline(always)]
    fn insert(&mut self, mut number: usize) {
        for layer in &mut self.0 {
            layer[number / 64] |= 1 << (number % 64);
            number /= 64;
        }
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<usize> {
        let descend = |word: usize, layer: &Vec<u64>| {
            Some(layer[word]).filter(|bits| *bits != 0).map(|bits| 64 * word + bits.trailing_zeros() as usize)
        };
        let least = self.0.iter().rev().try_fold(0, descend)?;
        let (mut number, mut is_empty) = (least, true);
        for layer in &mut self.0 {
            layer[number / 64] &= !(u64::from(is_empty) << (number % 64));
            (is_empty, number) = (layer[number / 64] == 0, number / 64);
        }
        Some(least)
    }
}

impl Drainage {
    pub fn new(shape: Shape, heights: &[f32]) -> Self {
        Self::with_outlets(shape, heights, &[])
    }

    /// Water also leaves at the nodes that `outlets` marks.
    pub fn with_outlets(shape: Shape, heights: &[f32], outlets: &[bool]) -> Self {
        // A node's key never changes, so sorting them all once makes the queue a set of ranks.
        const REACHED: u32 = u32::MAX;
        let known = (0..).zip(heights).filter(|(_, height)| !height.is_nan());
        let mut keys: Vec<u64> = known.map(|(index, height)| ordered(*height) << 32 | index).collect();
        keys.par_sort_unstable();
        let (sorted, mut ranks) =
            (Vec::from_iter(keys.iter().map(|key| *key as u32)), vec![REACHED; heights.len()]);
        drop(keys);
        (0..).zip(&sorted).for_each(|(rank, index)| ranks[*index as usize] = rank);

        let (mut order, mut receivers) = (Vec::with_capacity(sorted.len()), vec![u32::MAX; heights.len()]);
        let ([width, height], mut front) = (shape.0, Front::new(sorted.len()));
        let mut reach = |front: &mut Front, index: usize, receiver: usize| {
            if ranks[index] != REACHED {
                front.insert(std::mem::replace(&mut ranks[index], REACHED) as usize);
                receivers[index] = receiver as u32;
            }
        };
        let sides = (0..height).flat_map(|j| [j * width, (j + 1) * width - 1]);
        (0..width)
            .flat_map(|i| [i, (height - 1) * width + i])
            .chain(sides)
            .for_each(|index| reach(&mut front, index, index));
        for void in (0..heights.len()).filter(|index| heights[*index].is_nan()) {
            each_neighbour(shape, void, |_, next| reach(&mut front, next, next));
        }
        (0..outlets.len()).filter(|index| outlets[*index]).for_each(|index| reach(&mut front, index, index));
        // By the nodes' own heights, so that the way out of a hollow keeps to its floor.
        while let Some(lowest) = front.pop().map(|rank| sorted[rank]) {
            order.push(lowest);
            each_neighbour(shape, lowest as usize, |_, next| reach(&mut front, next, lowest as usize));
        }
        Self { shape, order, receivers }
    }

    /// Sends each node's water down one of its steeper ways, which `key` picks, so that rivers find every direction and
    /// not just the grid's eight. Returns the length of each node's step, and the cells that drain through it.
    pub fn meander(&mut self, heights: &[f32], cell: [f64; 2], key: u32) -> [Vec<f32>; 2] {
        let (lengths, mut steps) = (step_lengths(cell), vec![f32::NAN; heights.len()]);
        let favour = lengths.map(|length| libm::powf(length, -crate::tuning::guide::STRAIGHTNESS));
        for index in self.order.iter().map(|index| *index as usize) {
            let (mut best, mut step) = (f32::MIN, 0.0);
            if self.receivers[index] as usize != index {
                each_neighbour(self.shape, index, |n, next| {
                    let luck = (crate::hash::chain(key, (8 * index + n) as u32) >> 8) as f32 / 16_777_216.0;
                    let pull = (heights[index] - heights[next]) * favour[n] * (0.1 + luck);
                    if !steps[next].is_nan() && pull > best {
                        (best, step, self.receivers[index]) = (pull, lengths[n], next as u32);
                    }
                });
            }
            steps[index] = step;
        }
        let mut areas = vec![1.0; heights.len()];
        self.links().rev().for_each(|(index, receiver)| areas[receiver] += areas[index]);
        [steps, areas]
    }

    /// Each node that is no outlet, with its receiver: from the outlets upwards.
    pub fn links(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        let link = |index: &u32| (*index as usize, self.receivers[*index as usize] as usize);
        self.order.iter().map(link).filter(|(index, receiver)| index != receiver)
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
            each_neighbour(self.shape, index, |n, next| {
                let fall =
                    f64::from(heights[index] - heights[next]).max(0.0) * f64::from(u8::from(!done[next]));
                weights[n] = fall * nearness[n];
            });
            let weights = weights.map(|slope| (slope * slope) * (slope * slope));
            let (total, area): (f64, _) = (weights.iter().sum(), areas[index]);
            if total > 0.0 {
                let parts = weights.map(|weight| area * (weight / total) as f32);
                each_neighbour(self.shape, index, |n, next| areas[next] += parts[n]);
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
