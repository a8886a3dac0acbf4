//! Which of the nodes along a line are pinned.

use crate::surface::lattice::{Datum, Pin};
use rayon::prelude::*;

/// The `pins` of lines, which are in row order, with no two side by side at one height. The nearer to its node stays.
///
/// A slanting contour passes nodes on both of its sides. Pinned together, they would hold the slope across it at zero.
pub(crate) fn thinned(pins: Vec<Datum>) -> Vec<Datum> {
    let (mut order, mut kept): (Vec<usize>, _) = ((0..pins.len()).collect(), vec![false; pins.len()]);
    order.par_sort_by_cached_key(|k| {
        pins[*k].offset.map(|offset| offset * offset).iter().sum::<f32>().to_bits()
    });
    for k in order {
        let (pin, [i, j]) = (pins[k], pins[k].node);
        let is_rival = |node| {
            let found = pins.binary_search_by_key(&Pin { node, ..pin }.rank(), Pin::rank);
            found.is_ok_and(|n| kept[n] && (pins[n].height - pin.height).abs() <= 1e-6 * pin.height.abs())
        };
        kept[k] = pin.offset == [0.0; 2]
            || ![[i - 1, j], [i + 1, j], [i, j - 1], [i, j + 1]].into_iter().any(is_rival);
    }
    pins.into_iter().zip(kept).filter_map(|(pin, kept)| kept.then_some(pin)).collect()
}
