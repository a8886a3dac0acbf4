//! The colours of the sun and of the clear sky, from Rayleigh and Mie scattering in a layered atmosphere.

use super::maths::{decay3, smoothstep};
use super::view::SKY_SIDE;
use glam::{Vec3, Vec4};

/// Optical depths straight up, for red, green and blue.
const RAYLEIGH: Vec3 = Vec3::new(0.034, 0.094, 0.255);
/// A shift that stands for ozone and for blue light scattered twice. Without it a sunset is green.
const OZONE: Vec3 = Vec3::new(0.0, 0.018, -0.06);
const MIE: f32 = 0.012;

/// The light of one position of the sun, exposed so that low and high suns give equally bright pictures.
pub(super) struct Atmosphere {
    pub sunlight: Vec3,
    pub skylight: Vec3,
    /// Columns: the sine of half the azimuth from the sun. Rows: the root of the sine of the elevation.
    pub table: Vec<Vec4>,
}

impl Atmosphere {
    /// With no air the sky is black, and only the lit ground lightens the shadows.
    pub fn vacuum(rise: f32) -> Self {
        let sunlight = Vec3::splat(1.0 / (0.25 + 0.75 * rise));
        Self { sunlight, skylight: sunlight * 0.01, table: vec![Vec4::ZERO; SKY_SIDE * SKY_SIDE] }
    }

    /// `rise` is the sine of the sun's elevation.
    pub fn new(rise: f32) -> Self {
        let sun = Vec3::new((1.0 - rise * rise).max(0.0).sqrt(), 0.0, rise);
        let table: Vec<Vec3> = (0..SKY_SIDE * SKY_SIDE)
            .map(|index| {
                let [u, v] = [index % SKY_SIDE, index / SKY_SIDE].map(|k| k as f32 / (SKY_SIDE - 1) as f32);
                let (cosine, z) = (1.0 - 2.0 * u * u, v * v);
                let out = (1.0 - z * z).sqrt();
                radiance(Vec3::new(cosine * out, (1.0 - cosine * cosine).sqrt() * out, z), sun)
            })
            .collect();
        // Lit ground and clouds add light that is less blue than the sky's.
        let band = &table[SKY_SIDE * SKY_SIDE / 2..][..SKY_SIDE * SKY_SIDE / 4];
        let sunlight = decay3((RAYLEIGH * 0.8 + MIE) * air_mass(rise)) * Vec3::new(1.0, 1.02, 1.12);
        let skylight = band.iter().sum::<Vec3>() / band.len() as f32 * 0.7 + sunlight * 0.05;
        let gain = 1.0 / (sunlight * (0.25 + 0.75 * rise) + skylight).dot(Vec3::new(0.3, 0.6, 0.1));
        let table = table.into_iter().map(|colour| (colour * gain).extend(0.0)).collect();
        Self { sunlight: sunlight * gain, skylight: skylight * gain, table }
    }
}

/// The length of a path out of a round atmosphere, over that of the path straight up.
fn air_mass(rise: f32) -> f32 {
    let radius = 300.0;
    ((radius * rise).powi(2) + 2.0 * radius + 1.0).sqrt() - radius * rise
}

fn radiance(direction: Vec3, sun: Vec3) -> Vec3 {
    let cosine = direction.dot(sun);
    let rayleigh = 0.19 * (1.0 + 0.6 * cosine * cosine) + 0.12;
    let lobe = 1.0 + 0.75 * 0.75 - 1.5 * cosine;
    let mie = 0.25 * (1.0 - 0.75 * 0.75) / (lobe * lobe.sqrt()) + 0.25;
    let extinction = RAYLEIGH + MIE;
    let scattered = (RAYLEIGH * rayleigh + MIE * mie) / extinction;
    // Low in the sky, and most of all towards the sun, the light that is scattered has already come far.
    let low = 1.0 - smoothstep(0.0, 0.55, direction.z.sqrt());
    let reddening =
        0.06 + low * (0.1 + 0.5 * (0.5 + 0.5 * cosine).powi(3)) * (1.0 - smoothstep(0.1, 0.5, sun.z));
    let incoming = decay3((extinction + OZONE) * air_mass(sun.z) * reddening)
        * (0.3 + 0.7 * smoothstep(0.0, 0.35, sun.z));
    let whiteness = Vec3::new(0.9, 1.0, 1.2) * (1.0 + 0.35 * low);
    scattered * incoming * whiteness * (1.0 - decay3(extinction * air_mass(direction.z) * 1.5)) * 1.05
}
