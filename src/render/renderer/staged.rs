//! Drawing one scene from the viewer's threads.

use super::{Backend, Renderer, SAMPLES};
use crate::render::detail::height_on;
use crate::render::device::Rays;
use crate::render::picture::gain;
use crate::render::view::View;
use crate::render::{Pose, Scene};
use crate::{Cancel, Context, Result};

/// A renderer whose first frame's detail is loaded, so that several threads can draw with it.
pub(crate) struct Staged {
    renderer: Renderer,
    view: View,
}

impl Staged {
    pub fn new(context: &Context, scene: &Scene) -> Result<Self> {
        let mut renderer = Renderer::new(context, scene)?;
        let view = renderer.view(0)?;
        // Whatever stops the preparing must not stop the sketches.
        renderer.context = context.for_job(&Cancel::default());
        Ok(Self { view, renderer })
    }

    /// Draws the scene's own picture, unless `context` is cancelled first; or with only so many `samples`.
    pub fn still(&self, context: &Context, samples: Option<u32>, texture: &wgpu::Texture) -> Result<()> {
        let (Backend::Gpu(device), picture) =
            (&self.renderer.backend, &self.renderer.director.settings.picture)
        else {
            return context.own_gpu().map(drop);
        };
        let rays = Rays::Each(samples.or(picture.samples).unwrap_or(SAMPLES));
        device.paint(
            context.own_gpu()?,
            &self.view,
            (rays, gain(picture.exposure, false)),
            texture,
            &context.stage("render")?,
        )
    }

    /// Draws a rough picture from `pose`, with no wait and nothing read back.
    pub fn sketch(&self, pose: &Pose, texture: &wgpu::Texture) -> Result<()> {
        let (Renderer { director, ground, .. }, mut view) = (&self.renderer, self.view);
        let (mut camera, under) =
            (pose.camera(&director.frame, director.size), |place| height_on(ground, place));
        let (place, metre) = (camera.eye.truncate(), view.metre);
        camera.eye.z = match (pose.eye, under(place).max(view.water_level)) {
            (Some(over), ground) if !under(place).is_nan() => ground + over as f32 * metre,
            (_, ground) => camera.eye.z.max(ground + metre),
        };
        director.aim(&mut view, &camera, [texture.width(), texture.height()]);
        self.renderer.paint(&view, Rays::Hurried, texture)
    }
}
