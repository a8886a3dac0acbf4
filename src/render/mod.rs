//! Pictures of terrain and clouds (Stam and Fiume 1991).
//!
//! ```no_run
//! use orogen::render::{CloudKind, Scene};
//!
//! let terrain = orogen::io::read_raster("dem.tif")?;
//! let scene = Scene::new(terrain).with_sky(CloudKind::Cumulus, 0.4).with_sun(250.0, 15.0);
//! scene.render(&orogen::Context::cpu())?.save("view.png")?;
//! # Ok::<(), orogen::Error>(())
//! ```

mod atmosphere;
mod camera;
mod cast;
mod climate;
mod clouds;
mod cover;
mod detail;
mod device;
mod forest;
mod frame;
mod ground;
mod horizon;
mod light;
mod masks;
mod materials;
mod maths;
mod palette;
mod picture;
mod renderer;
pub(crate) mod settings;
mod shade;
mod shadows;
#[cfg(feature = "view")]
mod survey;
mod tables;
#[cfg(test)]
mod tests;
mod tile;
mod trace;
mod view;
mod world;

pub use clouds::CloudKind;
pub(crate) use cover::MATERIALS;
pub(crate) use detail::{BACKDROP, FullTerrain};
pub(crate) use device::SHADERS;
pub(crate) use masks::{MOST_TEXELS, Masks};
pub(crate) use materials::{MaterialMaps, SPLAT, maps};
pub(crate) use maths::from_srgb;
pub use picture::Picture;
pub use renderer::Renderer;
#[cfg(feature = "view")]
pub(crate) use renderer::staged::Staged;
#[cfg(feature = "view")]
pub(crate) use survey::{Pose, Survey};

use crate::geo::{Grid, Raster};
use crate::{Context, Result};
use settings::Settings;
use std::sync::Arc;

/// What to draw, and from where. Settings are checked when it is rendered.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Scene {
    pub(crate) settings: Settings,
    pub(crate) terrain: Option<Arc<Raster>>,
    /// If `terrain` is only a backdrop, where its detail comes from.
    pub(crate) source: Option<FullTerrain>,
    pub(crate) drape: Option<Arc<image::RgbImage>>,
    pub(crate) masks: Masks,
}

impl Scene {
    /// A view of all of `terrain` that needs no other setting. [`Scene::read`] offers every setting.
    pub fn new(terrain: Raster) -> Self {
        Self { terrain: Some(terrain.into()), ..Self::default() }
    }

    /// Sets the picture's size in pixels.
    pub fn with_size(mut self, width: u32, height: u32) -> Self {
        self.settings.picture.size = Some([width, height]);
        self
    }

    /// Puts the camera at `position` and turns it to `target`, both in the terrain's own coordinates.
    pub fn with_camera(mut self, position: [f64; 3], target: [f64; 3]) -> Self {
        (self.settings.camera.position, self.settings.camera.target) = (Some(position), Some(target));
        self
    }

    /// Stands the camera `height` metres above the ground, whatever height its position has.
    pub fn with_eye(mut self, height: f64) -> Self {
        self.settings.camera.eye = Some(height);
        self
    }

    /// Puts the sun `azimuth` degrees clockwise from north, and `elevation` degrees above the horizon.
    pub fn with_sun(mut self, azimuth: f64, elevation: f64) -> Self {
        (self.settings.sun.azimuth, self.settings.sun.elevation) = (Some(azimuth), Some(elevation));
        self
    }

    /// Fills `cover` of the sky, from 0 to 1, with clouds.
    pub fn with_sky(mut self, clouds: CloudKind, cover: f64) -> Self {
        (self.settings.sky.clouds, self.settings.sky.cover) = (Some(clouds), Some(cover));
        self
    }

    /// Draws the scene; of an animation, its first frame.
    pub fn render(&self, context: &Context) -> Result<Picture> {
        context.or_on_cpu(|context| Renderer::new(context, self)?.draw(0))
    }
}

/// An automatically framed perspective view of `terrain`, with sun, shadows and sky.
pub(crate) fn preview(context: &Context, terrain: &Arc<Raster>, masks: Masks) -> Result<Picture> {
    Scene { terrain: Some(terrain.clone()), masks, ..Scene::default() }.render(context)
}

/// A typical job for `orogen bench`: hills under cumulus. The values are the picture's, from 0 to 1.
pub(crate) fn bench(context: &Context) -> Result<Vec<f32>> {
    let hill =
        |at: usize| 300.0 * libm::sinf((at % 257) as f32 / 13.0) * libm::cosf((at / 257) as f32 / 17.0);
    let terrain = Raster::new(Grid::new(257, 257, [0.0; 2], [60.0; 2])?, (0..257 * 257).map(hill).collect())?;
    let picture = Scene::new(terrain).with_sky(CloudKind::Cumulus, 0.2).with_size(160, 90).render(context)?;
    Ok(picture.srgb().into_iter().map(|byte| f32::from(byte) / 255.0).collect())
}
