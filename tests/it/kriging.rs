//! Kriging.
