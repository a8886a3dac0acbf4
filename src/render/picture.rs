//! A rendered picture: linear light and depth, and its tone mapping. Twin: `develop` in `shaders/slots.wgsl`.

use super::view::FAR;
use crate::geo::Grid;
use glam::Vec4;
use image::{DynamicImage, Rgb32FImage, RgbImage, RgbaImage};
use rayon::prelude::*;

/// The scale from a kernel's light to a picture's, in which sunlit ground of albedo 0.2 is about mid-grey.
const EXPOSURE: f32 = 0.85;
/// Steps in the table of the tone curve, by the root of the light up to [`WHITE`].
const TONES: usize = 4096;
const WHITE: f32 = 9.0;

/// A rendered picture. Pixels run row by row from the top left.
#[derive(Debug, Clone)]
pub struct Picture {
    size: [u32; 2],
    /// Linear light; then the depth, or on a map 1 where there is ground.
    pixels: Vec<Vec4>,
    /// Where a map's pixels are.
    grid: Option<Grid>,
}

impl Picture {
    /// Develops the sums of `samples` rays. `metres` is the local unit of length.
    pub(super) fn new(
        mut film: Vec<Vec4>,
        size: [u32; 2],
        samples: u32,
        stops: f64,
        metres: f64,
        grid: Option<Grid>,
    ) -> Self {
        let gain = gain(stops, grid.is_some());
        film.par_iter_mut().with_min_len(1 << 14).for_each(|pixel| {
            let (rays, last) = match pixel.w {
                rays if grid.is_some() => (rays.max(1.0), rays.min(1.0)),
                FAR => (samples as f32, f32::INFINITY),
                depth => (samples as f32, depth * metres as f32),
            };
            *pixel = (*pixel * (gain / rays)).max(Vec4::ZERO).with_w(last);
        });
        Self { size, pixels: film, grid }
    }

    /// The number of columns.
    pub fn width(&self) -> u32 {
        self.size[0]
    }

    /// The number of rows.
    pub fn height(&self) -> u32 {
        self.size[1]
    }

    /// Red, green and blue of each pixel in linear light, before tone mapping.
    pub fn linear(&self) -> Vec<f32> {
        self.pixels.iter().flat_map(|pixel| pixel.truncate().to_array()).collect()
    }

    /// Red, green and blue of each pixel, tone-mapped to sRGB.
    pub fn srgb(&self) -> Vec<u8> {
        let table: Vec<u8> =
            (0..TONES).map(|step| tone((step as f32 / TONES as f32).powi(2) * WHITE)).collect();
        let mut bytes = vec![0; self.pixels.len() * 3];
        bytes.par_chunks_mut(3).zip(&self.pixels).with_min_len(1 << 14).for_each(|(rgb, pixel)| {
            for (byte, light) in rgb.iter_mut().zip(pixel.to_array()) {
                *byte = table[(((light / WHITE).sqrt() * TONES as f32 + 0.5) as usize).min(TONES - 1)];
            }
        });
        bytes
    }

    /// The distance in metres from the camera to what each pixel's centre shows; infinite for the sky.
    /// A shaded relief has none.
    pub fn depth(&self) -> Option<Vec<f32>> {
        self.grid.is_none().then(|| self.pixels.iter().map(|pixel| pixel.w).collect())
    }

    /// Where the pixels of a shaded relief are.
    pub fn grid(&self) -> Option<&Grid> {
        self.grid.as_ref()
    }

    /// The tone-mapped picture. A map's voids are transparent.
    pub(crate) fn to_image(&self) -> DynamicImage {
        let ([width, height], rgb) = (self.size, self.srgb());
        let image = if self.grid.is_some() {
            let rgba =
                rgb.chunks(3).zip(&self.pixels).flat_map(|(c, p)| [c[0], c[1], c[2], (p.w * 255.0) as u8]);
            RgbaImage::from_vec(width, height, rgba.collect()).map(DynamicImage::from)
        } else {
            RgbImage::from_vec(width, height, rgb).map(DynamicImage::from)
        };
        image.expect("a pixel for each place")
    }

    pub(crate) fn to_linear_image(&self) -> DynamicImage {
        Rgb32FImage::from_vec(self.size[0], self.size[1], self.linear())
            .expect("a pixel for each place")
            .into()
    }
}

/// What a kernel's light is multiplied by, so many `stops` up. A map has no haze or sky to lighten it.
pub(super) fn gain(stops: f64, is_map: bool) -> f32 {
    EXPOSURE * libm::exp2(stops + if is_map { 0.6 } else { 0.0 }) as f32
}

/// A filmic curve, with a short toe and a long shoulder, and then sRGB.
fn tone(light: f32) -> u8 {
    to_srgb((light * (2.3 * light + 0.2) / (light * (2.26 * light + 0.75) + 0.25)).min(1.0))
}

pub(super) fn to_srgb(shown: f32) -> u8 {
    let srgb =
        if shown <= 0.003_130_8 { 12.92 * shown } else { 1.055 * libm::powf(shown, 1.0 / 2.4) - 0.055 };
    (srgb * 255.0).round() as u8
}
