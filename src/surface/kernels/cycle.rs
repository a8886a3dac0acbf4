//! The smallest levels of a V-cycle as one kernel, for a backend on which each launch has a cost.

use super::fields::Fields;
use super::gibbs::Operator;
use crate::Result;
use crate::surface::lattice::Level;

pub(crate) trait Cycles: Fields {
    type Fused;

    /// Takes over the last of `levels`, which run from fine to coarse, and says how many it has left. `None` if it
    /// takes none.
    fn fuse(&self, levels: &[(Level, &Operator<Self::Field>)]) -> Result<Option<(usize, Self::Fused)>>;
    /// x = one V-cycle from `rhs`, in which the last level's matrix has this `inverse`.
    fn cycle(&self, fused: &Self::Fused, inverse: &Self::List, x: &mut Self::Field, rhs: &Self::Field);
}
