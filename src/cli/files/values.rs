//! Flag values that hold several numbers.

use crate::geo::Bounds;

/// `N` finite numbers between commas.
pub(super) fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|part| part.trim().parse().ok().filter(|v: &f64| v.is_finite())).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| match N {
        1 => "give a number".into(),
        _ => format!("give {N} numbers, with commas between"),
    })
}

pub(super) fn positive(text: &str) -> Result<f64, String> {
    numbers(text).ok().map(|[value]| value).filter(|value| *value > 0.0).ok_or("give a number above 0".into())
}

pub(super) fn range(text: &str) -> Result<[f64; 2], String> {
    Some(numbers(text)?).filter(|[low, high]| low < high).ok_or("LOW must be less than HIGH".into())
}

pub(super) fn bounds(text: &str) -> Result<Bounds, String> {
    let [west, south, east, north] = numbers(text)?;
    if west >= east || south >= north {
        return Err(
            "each minimum must be less than its maximum; across the antimeridian, write 170 to 190".into()
        );
    }
    Ok(Bounds { min: [west, south], max: [east, north] })
}

/// `W` or `WxH`.
pub(super) fn size(text: &str) -> Result<(usize, Option<usize>), String> {
    let side = |text: &str| {
        let side = text.trim().parse().ok().filter(|side| *side >= 2);
        side.ok_or("give a width, or a size such as 2049x1025, with at least 2 samples a side")
    };
    Ok(match text.split_once(['x', 'X', '×']) {
        Some((width, height)) => (side(width)?, Some(side(height)?)),
        None => (side(text)?, None),
    })
}
