//! Stage 5: a level becomes the next finer one, by a list of steps that each know their halo.
//!
//! Every step is local, and its random numbers come from the nodes' own indices. So a window with a fixed halo has
//! the bits of the whole.

mod correction;
mod drawing;
mod erosion;
mod learned;
mod level;
mod prolongation;
mod pyramid;
mod refiner;
mod step;
mod surface;

pub(super) use correction::Correction;
pub(super) use learned::Learned;
pub(super) use level::{LevelInputs, Texture};
pub(super) use pyramid::{Fractal, Pyramid};
pub(super) use refiner::{Realisation, Refiner};
pub(super) use step::Step;
pub(super) use surface::{Eroded, Surface};
