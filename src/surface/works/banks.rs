//! The ground round pads and roads: cut and filled at one slope, until that meets the ground as it was.

use super::outline::Outline;
use super::site::Site;
use crate::Result;
use glam::DVec2;

/// The height at `place`, which was `z`, and whether it is on one of the `outlines`. Of those the first wins.
fn graded(outlines: &[Outline], slope: f64, place: DVec2, z: f64) -> (f64, bool) {
    if let Some(own) = outlines.iter().find_map(|outline| outline.height_at(place)) {
        return (own, true);
    }
    // The lowest cut and the highest fill that any of them asks for, each with how far from it this is.
    let [(upper, to_cut), (lower, to_fill)] = [1.0, -1.0].map(|sign| {
        let (mut least, mut away) = (f64::MAX, 0.0);
        for outline in outlines {
            let (half, mut best) = (outline.half_width.unwrap_or(0.0), [least, 0.0, 0.0]);
            outline.least(
                place,
                &(sign / slope, |distance: f64, height: f64| sign * height + slope * (distance - half)),
                &mut best,
            );
            if best[0] < least {
                (least, away) = (best[0], best[1] - half + 1e-9);
            }
        }
        (sign * least, away)
    });
    // Two that are too close for their banks are joined by a steeper one.
    (
        if lower <= upper {
            z.clamp(lower, upper)
        } else {
            (upper * to_fill + lower * to_cut) / (to_cut + to_fill)
        },
        false,
    )
}

/// Calls `change` with each node that the `outlines` and their banks take, and its old and new height.
pub(super) fn build(
    site: &mut Site,
    outlines: &[Outline],
    slope: f64,
    change: &mut dyn FnMut([usize; 2], f32, f32),
) -> Result<()> {
    let (step, last) = (site.spacing.min_element(), site.last());
    // One that covers all of the grid has no edge on it.
    let corner =
        outlines.iter().any(|outline| outline.height_at(DVec2::ZERO).is_some()).then_some(DVec2::ZERO);
    site.walk(
        outlines.iter().flat_map(|outline| outline.stations(step, last)).chain(corner),
        &mut |node, place, old| {
            let (new, is_on) = graded(outlines, slope, place, old.into());
            let is_taken = !old.is_nan() && (is_on || new as f32 != old);
            if is_taken {
                change(node, old, new as f32);
            }
            is_taken || is_on
        },
    )
}
