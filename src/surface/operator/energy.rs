//! The energy of a thin plate under tension: ∫∫ plate (f_xx² + 2 f_xy² + f_yy²) + membrane (f_x² + f_y²).

use crate::surface::kernels::Stencil;
use crate::surface::lattice::{Breaks, Level, Map};

/// The weights of bending and of stretching, in the units of [`Level::cell`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Energy {
    pub plate: f64,
    pub membrane: f64,
}

impl Energy {
    /// A plate over distances shorter than `reach`, and a membrane beyond.
    pub fn with_reach(reach: f64) -> Self {
        Self::with_tension(1.0 / (1.0 + reach * reach))
    }

    pub fn with_tension(tension: f64) -> Self {
        Self { plate: 1.0 - tension, membrane: tension }
    }

    pub fn stencil(self, level: &Level) -> Stencil {
        Stencil::new(self.plate, self.membrane, level.cell)
    }
}

/// The rise that the surface should have for each column and each row of the grid, at a place.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slope {
    pub place: [f64; 2],
    pub rise: [f64; 2],
}

/// All that defines the spline's energy, but for its pins.
#[derive(Clone, Copy)]
pub(crate) struct Functional<'a> {
    pub energy: Energy,
    pub breaks: &'a Breaks,
    pub slopes: &'a [Slope],
    pub tension: Option<&'a Map>,
}

impl<'a> Functional<'a> {
    /// One with no slopes, and the same tension everywhere.
    pub fn plain(energy: Energy, breaks: &'a Breaks) -> Self {
        Self { energy, breaks, slopes: &[], tension: None }
    }
}
