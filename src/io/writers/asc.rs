//! ESRI ASCII grids, and tables of the cells.

use crate::geo::{Grid, Raster};
use crate::{Error, Result};
use rayon::prelude::*;
use std::fmt::Write as _;
use std::io::Write;

/// Adds to a text the row of this number and these heights.
type RowWriter<'a> = dyn Fn(&mut String, usize, &[f32]) -> std::fmt::Result + Sync + 'a;

/// Writes the text that `row` makes of each row of a raster, formatting in parallel.
fn write_rows(out: &mut impl Write, raster: &Raster, row: &RowWriter) -> Result<()> {
    let (width, rows) = (raster.grid.width, (1_usize << 18).div_ceil(raster.grid.width));
    for (band, values) in raster.values.chunks(rows * width).enumerate() {
        let lines = values.par_chunks(width).enumerate().map(|(j, values)| {
            let mut text = String::new();
            row(&mut text, band * rows + j, values).map(|()| text).map_err(Error::new)
        });
        lines.collect::<Result<Vec<_>>>()?.iter().try_for_each(|line| out.write_all(line.as_bytes()))?;
    }
    Ok(())
}

/// Writes a raster whose grid is north-up.
pub(crate) fn write(out: &mut impl Write, raster: &Raster) -> Result<()> {
    let Grid { width, height, .. } = raster.grid;
    let ([west, _, _, north, ..], [dx, dy]) = (raster.grid.transform(), raster.grid.cell());
    let lowest = raster.range().unwrap_or_default()[0];
    let nodata =
        [-9999.0, -99999.0, -999999.0].into_iter().find(|mark| lowest > *mark + 1.0).unwrap_or(-1e38_f32);
    let south = north - height as f64 * dy;
    let cell =
        if (dx - dy).abs() < 1e-12 * dx { format!("cellsize {dx}") } else { format!("dx {dx}\ndy {dy}") };
    writeln!(
        out,
        "ncols {width}\nnrows {height}\nxllcorner {west}\nyllcorner {south}\n{cell}\nNODATA_value {nodata}"
    )?;
    write_rows(out, raster, &|text, _, row| {
        row.iter().try_for_each(|z| write!(text, "{} ", if z.is_nan() { nodata } else { *z }))?;
        text.pop();
        writeln!(text)
    })
}

/// One row of x, y and height for each cell that is not void.
pub(crate) fn write_table(out: &mut impl Write, raster: &Raster, separator: char) -> Result<()> {
    if separator != ' ' {
        writeln!(out, "x{separator}y{separator}z")?;
    }
    write_rows(out, raster, &|text, j, row| {
        row.iter().enumerate().filter(|(_, z)| !z.is_nan()).try_for_each(|(i, z)| {
            let [x, y] = raster.grid.to_world([i as f64, j as f64]);
            writeln!(text, "{x}{separator}{y}{separator}{z}")
        })
    })
}
