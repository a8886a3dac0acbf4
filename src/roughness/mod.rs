//! How rough the data are, by scale, by direction and by place.
//!
//! Every estimate here rests on one tool, [`Neighbourhoods`]: predict points from their nearest neighbours
//! under a trial [`Structure`] function, and see how well that went.

mod cloud;
mod fit;
mod local;
mod minimise;
mod nearest;
mod robust;
mod structure;
mod vecchia;

pub(crate) use cloud::{Barrier, Cloud};
pub(crate) use fit::{Model, fit_anisotropy};
pub(crate) use local::{Amplitude, Mip};
pub(crate) use minimise::minimise;
pub(crate) use nearest::Nearest;
pub(crate) use robust::quantile;
pub(crate) use structure::{Anisotropy, Structure};
pub(crate) use vecchia::{Neighbourhoods, Prediction, Score};
