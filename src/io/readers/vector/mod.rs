//! Features: contours and spot heights, whose height is an attribute or their Z.

pub(crate) mod dbf;
pub(crate) mod features;
pub(crate) mod geojson;
pub(crate) mod geopackage;
pub(crate) mod shapefile;
pub(crate) mod wkb;
