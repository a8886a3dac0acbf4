//! Flag values that take some parsing.

use crate::Error;
use crate::geo::{Crs, unit_named};
use crate::io::common::sidecar;
use std::path::Path;

/// `N` finite numbers between commas.
pub(super) fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|part| part.trim().parse().ok().filter(|v: &f64| v.is_finite())).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| match N {
        1 => "give a number".into(),
        _ => format!("give {N} numbers, with commas between"),
    })
}

/// `W` or `WxH`.
pub(super) fn size(text: &str) -> Result<(usize, Option<usize>), String> {
    let side = |text: &str| {
        let side = text.trim().parse().ok();
        side.ok_or("give a width, or a size such as 2049x1025")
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
    unit_named(text).ok_or("give m, cm, mm, km, ft or us-ft".into())
}

/// The lidar classes that a word names: one, or all.
pub(super) fn classes(text: &str) -> Result<[u8; 2], String> {
    match text.trim().parse() {
        Ok(class) => Ok([class; 2]),
        Err(_) if text.eq_ignore_ascii_case("all") => Ok([0, 255]),
        Err(_) => Err("give classes from 0 to 255, such as 2,9, or all".into()),
    }
}

pub(super) fn tile(text: &str) -> Result<[usize; 2], String> {
    let parsed =
        text.split_once(',').and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]));
    parsed.ok_or("give a column and a row from 0, such as 3,1".into())
}

/// A number and a unit such as `M`, `MB` or `MiB`, which all count in 1024s.
pub(super) fn bytes(text: &str) -> Result<usize, &'static str> {
    const ADVICE: &str = "give a size from 1M up, such as 512M or 8G";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_uppercase();
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|name| *name == prefix).ok_or(ADVICE)?;
    let bytes = number.trim().parse::<f64>().map_err(|_| ADVICE)? * 1024f64.powi(power as i32);
    Ok(bytes as usize)
}
