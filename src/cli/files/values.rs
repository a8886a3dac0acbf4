//! Flag values that take some parsing.

use crate::Error;
use crate::geo::{Bounds, Crs, unit_named};
use crate::io::sidecar;
use std::path::Path;

/// `N` finite numbers between commas.
pub(in crate::cli) fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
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

pub(in crate::cli) fn bounds(text: &str) -> Result<Bounds, String> {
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

/// A code, WKT, or the name of a file that holds either.
pub(super) fn crs(flag: &str, text: &str) -> crate::Result<Crs> {
    if Path::new(text).is_file() {
        return sidecar::read_crs(Path::new(text));
    }
    text.parse()
        .map_err(|error: Error| Error::usage(&error).at(flag).help(error.advice().unwrap_or_default()))
}

/// A unit of length, in metres.
pub(super) fn unit(text: &str) -> Result<f64, String> {
    unit_named(text).ok_or("give m, ft or us-ft".into())
}

pub(super) fn factor(text: &str) -> Result<f64, String> {
    let sane = |factor: &f64| (1e-6..=1e6).contains(&factor.abs());
    numbers(text).ok().map(|[factor]| factor).filter(sane).ok_or("give a factor such as 0.01 or -1".into())
}

/// The lidar classes that a word names: one, or all.
pub(super) fn classes(text: &str) -> Result<[u8; 2], String> {
    match text.trim().parse() {
        Ok(class) => Ok([class; 2]),
        Err(_) if text.eq_ignore_ascii_case("all") => Ok([0, 255]),
        Err(_) => Err("give classes from 0 to 255, such as 2,9, or all".into()),
    }
}
