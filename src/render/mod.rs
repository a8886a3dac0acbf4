//! Pictures of terrain and clouds.
