//! Coordinate reference systems.

/// The Earth's mean radius in metres.
const EARTH_RADIUS: f64 = 6_371_008.8;

/// A coordinate reference system.
#[derive(Debug, Clone, PartialEq)]
pub struct Crs {
    epsg: u32,
}

impl Crs {
    /// The system with this EPSG code.
    pub fn from_epsg(epsg: u32) -> crate::Result<Self> {
        Ok(Self { epsg })
    }

    /// The length on the ground, in metres, of one unit of x and of y near `at`.
    pub(crate) fn metres_per_unit(&self, at: [f64; 2]) -> [f64; 2] {
        if (4000..5000).contains(&self.epsg) {
            let degree = EARTH_RADIUS.to_radians();
            [degree * at[1].to_radians().cos(), degree]
        } else {
            [1.0; 2]
        }
    }
}
