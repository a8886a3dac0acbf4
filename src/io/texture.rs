//! Textures and volumes.
