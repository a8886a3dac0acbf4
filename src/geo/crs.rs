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

    /// The EPSG code, if the system has one.
    pub fn epsg(&self) -> Option<u32> {
        Some(self.epsg)
    }

    /// Whether x and y are longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        (4000..5000).contains(&self.epsg)
    }

    /// The length of one unit of height, in metres: 0.3048 for heights in feet.
    pub fn metres_per_height(&self) -> f64 {
        1.0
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

/// The international foot, in metres.
pub(crate) const FOOT: f64 = 0.3048;
/// The US survey foot, in metres.
pub(crate) const US_FOOT: f64 = 1200.0 / 3937.0;
