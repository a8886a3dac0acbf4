//! Reading and writing files, one module a format.

pub(crate) mod atomic;
pub(crate) mod obj;
pub(crate) mod picture;
pub(crate) mod plot;
pub(crate) mod scene;
pub(crate) mod texture;
