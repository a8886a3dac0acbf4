//! `terrain --cross-validate`.
