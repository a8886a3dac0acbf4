//! A NumPy array of Float32, north row first, with NaN for voids.

use crate::Result;
use crate::geo::Raster;
use std::io::Write;

const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// Where the numbers start.
const HEADER: usize = 128;

pub(super) fn write(out: &mut impl Write, raster: &Raster) -> Result<()> {
    let (rows, columns, length) = (raster.grid.height, raster.grid.width, HEADER - MAGIC.len() - 2);
    out.write_all(MAGIC)?;
    out.write_all(&(length as u16).to_le_bytes())?;
    let description = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    writeln!(out, "{description:0$}", length - 1)?;
    for row in raster.values.chunks(columns) {
        out.write_all(&row.iter().flat_map(|z| z.to_le_bytes()).collect::<Vec<u8>>())?;
    }
    Ok(())
}
