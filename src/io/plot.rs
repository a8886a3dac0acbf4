//! Labelled plots, as PNG or SVG.
