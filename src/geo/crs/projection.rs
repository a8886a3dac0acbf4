//! Map projections and their parameters, under the names that WKT, GeoTIFF and PROJ give them.

use super::squeezed;
use std::fmt::Write;

#[derive(Debug, PartialEq)]
pub(super) struct Method {
    /// The OGC's name, then others' for the same.
    pub names: &'static str,
    /// The value of GeoTIFF's ProjMethodGeoKey.
    pub code: u16,
    pub proj: &'static str,
}

const fn method(code: u16, proj: &'static str, names: &'static str) -> Method {
    Method { names, code, proj }
}

const LAMBERT_1SP: u16 = 9;
const LAMBERT_2SP: u16 = 8;
const POLAR: u16 = 15;

static METHODS: [Method; 23] = [
    method(1, "etmerc", "Transverse_Mercator Gauss_Kruger"),
    method(
        3,
        "omerc +no_uoff",
        "Hotine_Oblique_Mercator HotineObliqueMercatorVariantA HotineObliqueMercatorAzimuthNaturalOrigin",
    ),
    method(9815, "omerc", "Hotine_Oblique_Mercator_Azimuth_Center HotineObliqueMercatorVariantB"),
    method(7, "merc", "Mercator_1SP Mercator_2SP Mercator MercatorVariantA MercatorVariantB"),
    method(
        LAMBERT_2SP,
        "lcc",
        "Lambert_Conformal_Conic_2SP Lambert_Conformal_Conic LambertConicConformal2SP",
    ),
    method(LAMBERT_1SP, "lcc", "Lambert_Conformal_Conic_1SP LambertConicConformal1SP"),
    method(10, "laea", "Lambert_Azimuthal_Equal_Area"),
    method(11, "aea", "Albers_Conic_Equal_Area Albers AlbersEqualArea"),
    method(12, "aeqd", "Azimuthal_Equidistant"),
    method(13, "eqdc", "Equidistant_Conic"),
    method(14, "stere", "Stereographic"),
    method(
        POLAR,
        "stere",
        "Polar_Stereographic PolarStereographicVariantA PolarStereographicVariantB StereographicNorthPole StereographicSouthPole",
    ),
    method(16, "sterea", "Oblique_Stereographic Double_Stereographic"),
    method(17, "eqc", "Equirectangular Equidistant_Cylindrical Plate_Carree"),
    method(18, "cass", "Cassini_Soldner Cassini"),
    method(19, "gnom", "Gnomonic"),
    method(20, "mill", "Miller_Cylindrical"),
    method(21, "ortho", "Orthographic"),
    method(22, "poly", "Polyconic AmericanPolyconic"),
    method(23, "robin", "Robinson"),
    method(24, "sinu", "Sinusoidal"),
    method(25, "vandg", "VanDerGrinten Van_der_Grinten_I"),
    method(26, "nzmg", "New_Zealand_Map_Grid"),
];

/// Whether `name` is among the blank-separated `names`.
fn among(names: &str, name: &str) -> bool {
    let name = squeezed(name);
    names.split(' ').any(|known| squeezed(known) == name)
}

impl Method {
    pub fn named(name: &str) -> Option<&'static Self> {
        METHODS.iter().find(|method| among(method.names, name))
    }

    pub fn coded(code: u16) -> Option<&'static Self> {
        METHODS.iter().find(|method| method.code == code)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Parameter {
    Latitude,
    Longitude,
    Parallel1,
    Parallel2,
    Scale,
    Easting,
    Northing,
    Azimuth,
    Skew,
}

use Parameter::{Azimuth, Easting, Latitude, Longitude, Northing, Parallel1, Parallel2, Scale, Skew};

impl Parameter {
    pub const ALL: [Self; 9] =
        [Latitude, Longitude, Parallel1, Parallel2, Scale, Easting, Northing, Azimuth, Skew];

    /// The OGC's name, then others' for the same.
    pub fn names(self) -> &'static str {
        match self {
            Latitude => {
                "latitude_of_origin latitude_of_center LatitudeOfNaturalOrigin LatitudeOfFalseOrigin \
                 LatitudeOfProjectionCentre"
            }
            Longitude => {
                "central_meridian longitude_of_center LongitudeOfOrigin LongitudeOfNaturalOrigin \
                 LongitudeOfFalseOrigin LongitudeOfProjectionCentre"
            }
            Parallel1 => "standard_parallel_1 LatitudeOf1stStandardParallel LatitudeOfStandardParallel",
            Parallel2 => "standard_parallel_2 LatitudeOf2ndStandardParallel",
            Scale => {
                "scale_factor ScaleFactorAtNaturalOrigin ScaleFactorOnInitialLine ScaleFactorAtProjectionCentre"
            }
            Easting => "false_easting EastingAtFalseOrigin EastingAtProjectionCentre",
            Northing => "false_northing NorthingAtFalseOrigin NorthingAtProjectionCentre",
            Azimuth => "azimuth AzimuthOfInitialLine AzimuthAtProjectionCentre",
            Skew => "rectified_grid_angle AngleFromRectifiedToSkewGrid",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|parameter| among(parameter.names(), name))
    }

    /// The GeoTIFF keys that may hold it. Readers take the first for any method.
    pub fn keys(self) -> &'static [u16] {
        match self {
            Latitude => &[3081, 3085, 3089],
            Longitude => &[3080, 3084, 3088, 3095],
            Parallel1 => &[3078],
            Parallel2 => &[3079],
            Scale => &[3092, 3093],
            Easting => &[3082, 3086, 3090],
            Northing => &[3083, 3087, 3091],
            Azimuth => &[3094],
            Skew => &[3096],
        }
    }

    pub fn is_length(self) -> bool {
        matches!(self, Easting | Northing)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Projection {
    pub method: &'static Method,
    /// In degrees and metres, in the order of [`Parameter::ALL`].
    values: [Option<f64>; 9],
}

impl Projection {
    /// Puts the dialects' ways to say one thing into the OGC's form.
    pub fn new(method: &'static Method, given: impl IntoIterator<Item = (Parameter, f64)>) -> Option<Self> {
        let mut values = [None; 9];
        for (parameter, value) in given {
            values[parameter as usize] = Some(value);
        }
        let [latitude, _, first, second, scale, _, _, azimuth, skew] = &mut values;
        let mut method = method;
        match method.code {
            POLAR => *latitude = first.take().or(*latitude),
            LAMBERT_2SP if second.is_none() => {
                (method, *latitude) = (Method::coded(LAMBERT_1SP)?, first.take().or(*latitude));
            }
            _ => *skew = skew.or(*azimuth),
        }
        let sane =
            scale.is_none_or(|k| (1e-3..1e3).contains(&k)) && values.iter().flatten().all(|v| v.is_finite());
        sane.then_some(Self { method, values })
    }

    pub fn get(&self, parameter: Parameter) -> f64 {
        self.values[parameter as usize].unwrap_or(if parameter == Scale { 1.0 } else { 0.0 })
    }

    pub fn given(&self) -> impl Iterator<Item = (Parameter, f64)> {
        Parameter::ALL.into_iter().zip(self.values).filter_map(|(parameter, value)| Some((parameter, value?)))
    }

    pub fn wkt_name(&self) -> &'static str {
        let secant = self.method.proj == "merc" && self.get(Parallel1) != 0.0;
        self.method.names.split(' ').nth(usize::from(secant)).unwrap_or_default()
    }

    pub fn matches(&self, other: &Self) -> bool {
        let same =
            |a, b: Parameter| (self.get(a) - other.get(b)).abs() < if b.is_length() { 1e-3 } else { 1e-8 };
        let swapped = same(Parallel1, Parallel2) && same(Parallel2, Parallel1);
        self.method == other.method
            && Parameter::ALL
                .into_iter()
                .all(|p| same(p, p) || (swapped && matches!(p, Parallel1 | Parallel2)))
    }

    /// The projection's part of a PROJ string.
    pub fn proj(&self) -> String {
        let mut text = format!("+proj={}", self.method.proj);
        let mut put = |name: &str, value: f64| write!(text, " +{name}={value}").unwrap_or_default();
        for (parameter, value) in self.given() {
            match parameter {
                Latitude if self.method.code == POLAR => {
                    put("lat_0", 90_f64.copysign(value));
                    put("lat_ts", value);
                }
                Latitude if self.method.code == LAMBERT_1SP => {
                    put("lat_0", value);
                    put("lat_1", value);
                }
                Latitude => put("lat_0", value),
                Longitude => put(if self.method.proj.starts_with("omerc") { "lonc" } else { "lon_0" }, value),
                Parallel1 => {
                    put(if matches!(self.method.proj, "merc" | "eqc") { "lat_ts" } else { "lat_1" }, value)
                }
                Parallel2 => put("lat_2", value),
                Scale => put("k_0", value),
                Easting => put("x_0", value),
                Northing => put("y_0", value),
                Azimuth => put("alpha", value),
                Skew => put("gamma", value),
            }
        }
        text
    }
}
