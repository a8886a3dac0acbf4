//! Frames that stay on the device, and the work that they are cut into.

use super::*;
use crate::gpu::Gpu;

#[test]
fn a_frame_drawn_into_a_texture_has_the_pictures_bytes_and_takes_few_waits() {
    let context = Context::only_on(Gpu::open(None).unwrap());
    let gpu = context.gpu().unwrap();
    for (sky, most_waits) in [("", 0), ("sky = { clouds = 'cumulus' }", 6)] {
        let text = format!(
            "picture = {{ size = [64, 36], samples = 2 }}\nanimation = {{ frames = 2, orbit = 20 }}\n{sky}"
        );
        let mut renderer = Renderer::new(&context, &scene(Some(raster(129, 40.0, hills)), &text)).unwrap();
        let (texture, wanted) =
            (gpu.texture([64, 36], wgpu::TextureUsages::COPY_SRC), renderer.draw(1).unwrap().srgb());
        let before = gpu.counts();
        renderer.draw_into(1, &texture).unwrap();
        let spent = gpu.counts().since(before);
        assert!(
            spent.waits <= most_waits && spent.bytes_down <= 16 * most_waits && spent.bytes_up == 0,
            "{spent:?}"
        );
        let drawn = gpu.read_texture(&texture).unwrap();
        assert!(drawn.chunks(4).flat_map(|rgba| &rgba[..3]).zip(&wanted).all(|(a, b)| a.abs_diff(*b) <= 1));
        assert!(renderer.draw_into(0, &gpu.texture([63, 36], wgpu::TextureUsages::empty())).is_err());
    }
}

/// A dispatch that is charged more than a submission's budget fails the device, so agreeing is enough.
#[test]
fn thousands_of_blobs_over_one_another_are_traced_within_the_budget() {
    let mut random = StdRng::seed_from_u64(3);
    let mut blob = || [0.0, 0.0, 1500.0].map(|middle| middle + random.random_range(-300.0..300.0));
    let blobs = Vec::from_iter((0..4000).map(|_| blob()).map(|[x, y, z]| [x, y, z, 0.002]));
    let text = format!(
        "picture = {{ size = [8, 8], samples = 1 }}\ncamera = {{ position = [0, -2500, 1500], target = [0, 0, 1500], fov = 40 }}\n\
         [[clouds]]\nrange = 400\nthreshold = 0.05\ndensity = 0.1\nblobs = {blobs:?}"
    );
    let pictures = both(&scene(None, &text));
    assert!(psnr(&pictures) > 40.0 && pictures[0].depth().unwrap().iter().any(|depth| *depth < 3000.0));
}
