//! One layer of features in a GeoPackage.

use super::features::{Features, number_in};
use super::wkb;
use crate::geo::Crs;
use crate::io::readers::content::Notes;
use crate::io::readers::names::{listed, named};
use crate::{Error, Result};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use std::path::Path;

fn damaged(error: rusqlite::Error) -> Error {
    Error::new(format!("this is not a whole GeoPackage of features: {error}"))
        .help("export it again; convert a raster GeoPackage to GeoTIFF")
}

/// The name, geometry column and system of the layer to read.
fn layer(database: &Connection, wanted: Option<&str>) -> Result<(String, String, i64)> {
    let query = "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns ORDER BY 1";
    let mut statement = database.prepare(query).map_err(damaged)?;
    let layers = statement.query_map([], |row| row.try_into()).map_err(damaged)?;
    let mut layers: Vec<(String, String, i64)> = layers.collect::<Result<_, _>>().map_err(damaged)?;
    let names: Vec<&String> = layers.iter().map(|layer| &layer.0).collect();
    let chosen = wanted.map_or((names.len() == 1).then_some(0), |wanted| named(&names, wanted));
    let chosen = chosen.ok_or_else(|| match (names.len(), wanted) {
        (0, _) => {
            Error::new("the GeoPackage holds no features").help("convert a raster GeoPackage to GeoTIFF")
        }
        (_, Some(wanted)) => Error::new(format!("no layer {wanted:?} among {}", listed(&names))),
        _ => Error::new(format!("there are several layers: {}", listed(&names)))
            .help("choose with --layer NAME"),
    })?;
    Ok(layers.swap_remove(chosen))
}

fn crs(database: &Connection, id: i64) -> Option<Crs> {
    let query = "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?";
    let (authority, code, wkt): (String, i64, String) =
        database.query_row(query, [id], |row| row.try_into()).ok()?;
    // 0 and -1 stand for "undefined".
    format!("{authority}:{code}").parse().or_else(|_| wkt.parse()).ok().filter(|_| id > 0)
}

pub(crate) fn features(path: &Path, wanted: Option<&str>) -> Result<(Features, Notes)> {
    let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(damaged)?;
    let (table, geometry, system) = layer(&database, wanted)?;
    let mut statement =
        database.prepare(&format!("SELECT * FROM \"{}\"", table.replace('"', "\"\""))).map_err(damaged)?;
    let names: Vec<String> = statement.column_names().map(String::from).collect();
    let geometry = statement.column_index(&geometry).map_err(damaged)?;
    let (mut rows, mut features, mut count) = (statement.query([]).map_err(damaged)?, Features::default(), 0);
    while let Some(row) = rows.next().map_err(damaged)? {
        count += 1;
        let parts = match row.get_ref(geometry).map_err(damaged)? {
            ValueRef::Blob(blob) => wkb::parts(blob).ok_or_else(|| {
                Error::new("the geometry is damaged, or is made of arcs")
                    .at(format!("feature {count}"))
                    .help("straighten arcs with ogr2ogr -nlt CONVERT_TO_LINEAR")
            })?,
            _ => Vec::new(),
        };
        let numbers = names.iter().enumerate().filter_map(|(k, name)| {
            let number = match row.get_ref(k).ok()? {
                ValueRef::Integer(number) => number as f64,
                ValueRef::Real(number) => number,
                other => number_in(other.as_str().ok()?)?,
            };
            Some((name.as_str(), number))
        });
        features.add(parts, numbers);
    }
    Ok((features, Notes { crs: crs(&database, system), heeded: vec!["--layer"], ..Notes::default() }))
}
