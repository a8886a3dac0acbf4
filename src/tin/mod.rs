//! Terrain as triangles.

mod lattice;
pub(crate) mod simplify;
pub(crate) mod solid;
