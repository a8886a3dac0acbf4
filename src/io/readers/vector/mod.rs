//! Features: contours and spot heights, whose height is an attribute or their Z.

pub(crate) mod dbf;
pub(crate) mod dxf;
pub(crate) mod features;
pub(crate) mod geojson;
pub(crate) mod geopackage;
pub(crate) mod gpx;
pub(crate) mod kml;
pub(crate) mod landxml;
pub(crate) mod shapefile;
pub(crate) mod wkb;
pub(crate) mod wkt;
pub(crate) mod xml;
