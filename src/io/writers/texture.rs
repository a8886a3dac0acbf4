//! Solid noise as textures, volumes and trajectories.

use super::picture;
use crate::geo::{Grid, Raster};
use crate::io::common::atomic;
use crate::noise::Texture;
use crate::{Error, Result};
use image::{DynamicImage, ImageBuffer, Luma, Rgb};
use std::io::Write;
use std::path::Path;

/// Stands for the channel in the name of a TIFF, which holds one.
const CHANNEL: &str = "{c}";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Png,
    Exr,
    Tiff,
    Raw,
    Obj,
    Csv,
}

impl Format {
    /// The format that the ending of `path` names, if it is among `allowed`.
    pub fn of(path: &Path, allowed: &[Self]) -> Result<Self> {
        use Format::{Csv, Exr, Obj, Png, Raw, Tiff};
        let endings = [
            ("png", Png),
            ("exr", Exr),
            ("tif", Tiff),
            ("tiff", Tiff),
            ("raw", Raw),
            ("obj", Obj),
            ("csv", Csv),
        ];
        let endings = endings.iter().filter(|(_, format)| allowed.contains(format));
        let ending = path.extension().unwrap_or_default();
        endings
            .clone()
            .find(|(known, _)| ending.eq_ignore_ascii_case(known))
            .map(|(_, format)| *format)
            .ok_or_else(|| {
                let names: Vec<String> = endings.map(|(name, _)| format!(".{name}")).collect();
                Error::usage("this output cannot have this ending")
                    .in_file(path)
                    .help(format!("use {}", names.join(", ")))
            })
    }

    /// About the memory for a sample of so many `channels`, while it is written.
    pub fn bytes(self, channels: usize) -> usize {
        4 * channels
            + match self {
                Self::Png => 4 * channels,
                Self::Exr => 12,
                Self::Tiff | Self::Obj => 4,
                Self::Raw | Self::Csv => 0,
            }
    }

    /// Fails now if a result of `channels` could not be written to `path` later.
    pub fn check(self, path: &Path, channels: usize) -> Result<()> {
        if self == Self::Tiff && channels > 1 && !path.to_string_lossy().contains(CHANNEL) {
            return Err(Error::usage("a .tif holds one channel, and this result has three")
                .in_file(path)
                .help("put {c} in the name for a file a channel, or write .exr"));
        }
        atomic::check_writable(path)
    }
}

/// The columns and rows of slices in the atlas of a volume `depth` deep.
pub(crate) fn atlas_layout(depth: usize) -> [usize; 2] {
    let columns = (depth - 1).isqrt() + 1;
    [columns, depth.div_ceil(columns)]
}

/// The width and height of the atlas, and its `channels` numbers a pixel, each made by `encode` from a sample.
fn atlas<T: Clone + Default>(
    texture: &Texture,
    channels: usize,
    encode: impl Fn(&[f32], usize) -> T,
) -> ([u32; 2], Vec<T>) {
    let [width, height, depth] = texture.size;
    let [columns, rows] = atlas_layout(depth);
    let mut pixels = vec![T::default(); columns * width * rows * height * channels];
    for (row, samples) in texture.values.chunks(width * texture.channels).enumerate() {
        let (slice, y) = (row / height, row % height);
        let start = ((slice / columns * height + y) * columns + slice % columns) * width * channels;
        for (pixel, sample) in pixels[start..].chunks_mut(channels).zip(samples.chunks(texture.channels)) {
            pixel.iter_mut().enumerate().for_each(|(channel, number)| *number = encode(sample, channel));
        }
    }
    ([columns * width, rows * height].map(|side| side as u32), pixels)
}

fn picture<P: image::Pixel>(
    ([width, height], pixels): ([u32; 2], Vec<P::Subpixel>),
) -> ImageBuffer<P, Vec<P::Subpixel>> {
    ImageBuffer::from_raw(width, height, pixels).expect("an atlas is full")
}

/// Writes a 16-bit PNG that is black at `low` and white at `high`.
pub(crate) fn write_png(path: &Path, texture: &Texture, [low, high]: [f32; 2]) -> Result<()> {
    let pixels = atlas(texture, texture.channels, |sample, k| {
        ((sample[k] - low) / (high - low) * 65535.0 + 0.5) as u16
    });
    let image: DynamicImage = if texture.channels == 1 {
        picture::<Luma<u16>>(pixels).into()
    } else {
        picture::<Rgb<u16>>(pixels).into()
    };
    picture::write(path, &image)
}

/// Writes the values as they are. One channel becomes grey.
pub(crate) fn write_exr(path: &Path, texture: &Texture) -> Result<()> {
    picture::write(path, &picture::<Rgb<f32>>(atlas(texture, 3, |sample, k| sample[k % sample.len()])).into())
}

/// Writes a float TIFF for each channel, placed so that windows from `origin` mosaic.
pub(crate) fn write_tiff(path: &Path, texture: &Texture, origin: [f64; 3]) -> Result<()> {
    (0..texture.channels).try_for_each(|channel| {
        let ([width, height], values) = atlas(texture, 1, |sample, _| sample[channel]);
        let grid = Grid::new(width as usize, height as usize, [origin[0], -origin[1]], [1.0; 2])?;
        let named =
            path.to_str().map_or(path.to_owned(), |name| name.replace(CHANNEL, &channel.to_string()).into());
        super::output::write(&named, &Raster::new(grid, values)?, &Default::default()).map(drop)
    })
}

/// Writes little-endian floats with no header.
pub(crate) fn write_raw(path: &Path, texture: &Texture) -> Result<()> {
    atomic::write(path, |out| {
        for chunk in texture.values.chunks(1 << 14) {
            let bytes: Vec<[u8; 4]> = chunk.iter().map(|value| value.to_le_bytes()).collect();
            out.write_all(bytes.as_flattened())?;
        }
        Ok(())
    })
}

/// Writes a row for each point of each trajectory.
pub(crate) fn write_trajectories(path: &Path, lines: &[Vec<[f64; 3]>]) -> Result<()> {
    atomic::write(path, |out| {
        writeln!(out, "particle,step,x,y,z")?;
        for (particle, line) in lines.iter().enumerate() {
            for (step, [x, y, z]) in line.iter().enumerate() {
                writeln!(out, "{particle},{step},{x:.4},{y:.4},{z:.4}")?;
            }
        }
        Ok(())
    })
}
