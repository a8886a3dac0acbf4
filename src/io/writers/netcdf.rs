//! A classic netCDF grid by the CF conventions, south row first, as GMT, GDAL and xarray read it.

use crate::geo::{Crs, Raster};
use crate::io::common::sidecar::unit_name;
use crate::{Error, Result};
use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteOptions, VariableId};
use std::io::Write;

fn describe(
    file: &mut NcFileBuilder,
    variable: VariableId,
    texts: &[(&str, Option<&str>)],
) -> netcdf_writer::Result<()> {
    let mut given = texts.iter().filter_map(|(name, text)| Some((*name, (*text)?)));
    given.try_for_each(|(name, text)| {
        file.add_variable_attribute(variable, name, NcAttrValue::Chars(text.into()))
    })
}

fn build(raster: &Raster) -> netcdf_writer::Result<NcFileBuilder> {
    let (mut file, grid, crs) = (NcFileBuilder::new(), raster.grid.flipped(), raster.grid.crs());
    file.add_attribute("Conventions", NcAttrValue::Chars("CF-1.7".into()))?;
    let unit = crs.and_then(|crs| unit_name(crs.metres_in_unit()));
    let axes = match crs.is_some_and(Crs::is_geographic) {
        true => [("lon", "longitude", Some("degrees_east")), ("lat", "latitude", Some("degrees_north"))],
        false => [("x", "projection_x_coordinate", unit), ("y", "projection_y_coordinate", unit)],
    };
    let mut dimensions = Vec::new();
    for (k, ((name, standard, unit), count)) in axes.into_iter().zip([grid.width, grid.height]).enumerate() {
        dimensions.insert(0, file.add_dimension(name, count as u64)?);
        let (variable, places) = (
            file.add_variable::<f64>(name, &dimensions[..1])?,
            Vec::from_iter((0..count).map(|n| grid.to_world([n as f64; 2])[k])),
        );
        describe(
            &mut file,
            variable,
            &[("standard_name", Some(standard)), ("units", unit), ("axis", Some(["X", "Y"][k]))],
        )?;
        // GMT takes the registration from this range.
        file.add_variable_attribute(
            variable,
            "actual_range",
            NcAttrValue::Doubles(vec![places[0], places[count - 1]]),
        )?;
        file.write_variable(variable, &places)?;
    }
    let wkt = crs.and_then(Crs::to_wkt);
    if wkt.is_some() {
        let mapping = file.add_variable::<i32>("crs", &[])?;
        describe(&mut file, mapping, &[("crs_wkt", wkt.as_deref()), ("spatial_ref", wkt.as_deref())])?;
        file.write_variable(mapping, &[0])?;
    }
    let (heights, unit) =
        (file.add_variable::<f32>("z", &dimensions)?, crs.and_then(|crs| unit_name(crs.metres_per_height())));
    describe(&mut file, heights, &[("units", unit), ("grid_mapping", wkt.map(|_| "crs"))])?;
    file.set_variable_fill_value(heights, f32::NAN)?;
    let range = raster.range().unwrap_or_default().map(f64::from);
    file.add_variable_attribute(heights, "actual_range", NcAttrValue::Doubles(range.into()))?;
    file.write_variable(heights, &raster.values.rchunks(grid.width).collect::<Vec<_>>().concat())?;
    Ok(file)
}

/// Writes a raster whose grid is north-up.
pub(super) fn write(out: &mut dyn Write, raster: &Raster) -> Result<()> {
    build(raster)
        .and_then(|file| file.write(out, NcWriteOptions::default()))
        .map(drop)
        .map_err(|error| Error::system(format!("cannot write: {error}")))
}
