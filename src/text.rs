//! Numbers as people read them.

/// `value` to three significant digits.
pub(crate) fn rounded(value: f64) -> String {
    let decimals = if value == 0.0 { 0.0 } else { 2.0 - value.abs().log10().floor() };
    if decimals > 8.0 { format!("{value:.2e}") } else { format!("{value:.*}", decimals as usize) }
}
