//! The flags for Kriging.
