//! Solid noises.
