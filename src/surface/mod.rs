//! Terrain through data.
