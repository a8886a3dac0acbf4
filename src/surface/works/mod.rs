//! What is done to the finished ground: pads, roads, lakes and a boundary, which are local; carving and draining, which
//! need all of it. They run on the CPU, after either backend.

mod banks;
mod drain;
mod earthworks;
mod grading;
mod outline;
mod site;
#[cfg(test)]
mod tests;

pub(crate) use earthworks::{BUILT, Design, Earthworks, WATER};

use super::lattice::Shape;
use super::lattice::drainage::Drainage;
use crate::geo::{Raster, water};
use crate::{Context, Result};

/// About the memory for each cell while all of the ground is drained or carved.
const WHOLE_BYTES: usize = 44;

/// All that is asked for.
#[derive(Default)]
pub(crate) struct Works {
    pub design: Design,
    /// If the ground is to drain, the cells that exact data hold.
    pub drain: Option<Vec<bool>>,
    /// If a heightmap is to be eroded at its own cells, the root mean square of the change, and the seed's key.
    pub carve: Option<(f32, u32)>,
}

/// What the works came to.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    /// The cubic metres that pads, roads and lakes took away, and added.
    pub volumes: [f64; 2],
    /// The hollows that stay, because exact data lie in them.
    pub hollows: usize,
}

impl Works {
    /// Whether they need all of the ground at once.
    pub fn are_global(&self) -> bool {
        self.drain.is_some() || self.carve.is_some()
    }

    pub fn are_none(&self) -> bool {
        !self.are_global() && self.design.is_empty()
    }

    /// Does them all on a whole `terrain`. Returns too what carving took away.
    pub fn apply(&self, context: &Context, terrain: &mut Raster) -> Result<(Tally, Option<Vec<f32>>)> {
        let size = [terrain.grid.width, terrain.grid.height];
        if self.are_global() {
            context.require_grid(size, WHOLE_BYTES)?;
        }
        let wear = self.carve.map(|(depth, key)| drain::carve(context, terrain, depth, key)).transpose()?;
        let (earthworks, volumes) = Earthworks::new(context, &self.design, &terrain.grid, &|first, size| {
            Ok(terrain.crop(first, size)?.values)
        })?;
        earthworks.apply([0; 2], size[0], &mut terrain.values);
        let mut tally = Tally { volumes, hollows: 0 };
        if let Some(exact) = &self.drain {
            let (_stage, marks) = (context.stage("drain")?, self.marks(terrain));
            let fixed = Vec::from_iter(exact.iter().zip(&marks).map(|(exact, mark)| *exact || *mark != 0));
            tally.hollows =
                drain::drain(context, terrain, &fixed, marks.iter().map(|mark| *mark == WATER).collect())?;
        }
        Ok((tally, wear))
    }

    /// For each cell of a whole `terrain` that they were done on: [`BUILT`], [`WATER`] or 0.
    pub fn marks(&self, terrain: &Raster) -> Vec<u8> {
        let mut marks =
            Vec::from_iter(water::lakes(terrain, 0.0).into_iter().map(|wet| if wet { WATER } else { 0 }));
        self.design.mark(&terrain.grid, &mut marks);
        marks
    }
}

/// The area that drains through each cell of `terrain`, in square metres.
pub(crate) fn flow(terrain: &Raster) -> Raster {
    let (grid, heights) = (terrain.grid.clone(), &terrain.values);
    let mut values = Drainage::new(Shape([grid.width, grid.height]), heights).areas(heights, grid.spacing());
    let cell = grid.spacing().iter().product::<f64>() as f32;
    values.iter_mut().zip(heights).for_each(|(area, z)| *area *= if z.is_nan() { *z } else { cell });
    Raster { grid, values }
}
