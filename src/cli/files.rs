//! The flags for inputs, the grid and outputs.
