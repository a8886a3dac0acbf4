//! Straight segments in the plane.

/// The part of the way between `ends` that lies in the box from `low` to `high`. Empty if the first is the greater.
pub(crate) fn clip([from, to]: [[f64; 2]; 2], low: [f64; 2], high: [f64; 2]) -> [f64; 2] {
    (0..2).fold([0.0, 1.0], |[enter, leave]: [f64; 2], k| {
        if from[k] == to[k] {
            return if (low[k]..=high[k]).contains(&from[k]) { [enter, leave] } else { [1.0, 0.0] };
        }
        let [a, b] = [low[k], high[k]].map(|edge| (edge - from[k]) / (to[k] - from[k]));
        [enter.max(a.min(b)), leave.min(a.max(b))]
    })
}

/// The place `share` of the way between two ends.
pub(crate) fn along([from, to]: [[f64; 2]; 2], share: f64) -> [f64; 2] {
    [0, 1].map(|k| from[k] + share * (to[k] - from[k]))
}

#[test]
fn a_segment_is_clipped_to_the_part_in_the_box() {
    let part = |ends| clip(ends, [0.0; 2], [2.0; 2]);
    assert_eq!(part([[3.0, 1.0], [-1.0, 1.0]]), [0.25, 0.75]);
    for [enter, leave] in [[[-1.0, 3.0], [3.0, 3.0]], [[-3.0, 1.0], [1.0, 5.0]]].map(part) {
        assert!(enter > leave);
    }
}
