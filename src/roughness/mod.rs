//! The roughness of data.
