//! Fractal analysis of elevation data.
