//! Timing frames, for `benches/frames.rs`. This is no part of the library's interface.

use super::Subject;
use super::document::Look;
use super::session::COARSENESS;
use super::workers::Source;
use crate::render::{CloudKind, Pose, Staged};
use crate::{Backend, Cancel, Context, Result};
use std::path::Path;
use std::time::Instant;

/// The seconds of a frame while the camera moves, and of a still, each with its wait for the device.
pub fn frame_seconds(file: &Path, clouds: Option<CloudKind>) -> Result<[f64; 2]> {
    let context = Context::new(Backend::Gpu, None)?;
    let loaded =
        Source::new(Subject::File(file.into()))?.load(&context, None, ".".as_ref(), &Cancel::default())?;
    let first = loaded.document.first;
    let look = Look { clouds, pose: Pose { pitch: -8.0, ..first.pose }, ..first };
    let (staged, gpu) = (Staged::new(&context, &loaded.scene(&look)?)?, context.own_gpu()?);
    let [small, full] = [COARSENESS, 1]
        .map(|by| gpu.texture(look.size.map(|n| n.div_ceil(by)), wgpu::TextureUsages::empty()));
    let seconds = |draw: &dyn Fn() -> Result<()>| {
        let start = Instant::now();
        draw().and_then(|()| gpu.finish()).map(|()| start.elapsed().as_secs_f64())
    };
    // The first compiles the shaders.
    let moving = || seconds(&|| staged.sketch(&look.pose, &small));
    Ok([moving().and_then(|_| moving())?, seconds(&|| staged.still(&context, None, &full))?])
}
