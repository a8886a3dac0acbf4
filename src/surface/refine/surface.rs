//! What passes from level to level.

use super::pyramid::Fractal;
use crate::surface::lattice::Level;

/// The solver's heights on a window of one level.
pub(crate) struct Surface<F> {
    pub window: Level,
    pub heights: F,
    /// The unconstrained fractal's part in them, if finer levels will need it.
    pub fractal: Option<Fractal<F>>,
    pub eroded: Option<Eroded<F>>,
    /// The heights that the network sees, if they are other than these.
    pub guide: Option<F>,
}

/// What erosion has left.
pub(crate) struct Eroded<F> {
    /// The drained area, in cells.
    pub area: F,
    /// The normalised height taken away.
    pub wear: F,
}

impl<F> Eroded<F> {
    pub fn try_map<G, E>(&self, map: impl Fn(&F) -> Result<G, E>) -> Result<Eroded<G>, E> {
        Ok(Eroded { area: map(&self.area)?, wear: map(&self.wear)? })
    }
}
