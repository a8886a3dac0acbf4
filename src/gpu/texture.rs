//! Textures that pictures are drawn into.

use super::Gpu;
use wgpu::TextureUsages as Usage;

impl Gpu {
    /// One of sRGB bytes that a picture can be copied into, and that has a further `usage`.
    pub fn texture(&self, [width, height]: [u32; 2], usage: Usage) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: Usage::COPY_DST | usage,
            view_formats: &[],
            texture_binding_view_dimension: None,
        })
    }

    /// The bytes of one whose rows are a multiple of 64 pixels long.
    #[cfg(test)]
    pub fn read_texture(&self, texture: &wgpu::Texture) -> crate::Result<Vec<u8>> {
        let bytes = self.buffer::<u8>(4 * (texture.width() * texture.height()) as usize)?;
        let layout =
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * texture.width()), ..Default::default() };
        self.flush();
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_texture_to_buffer(
            texture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer: bytes.raw(), layout },
            texture.size(),
        );
        self.queue.submit([encoder.finish()]);
        self.read(&bytes)
    }
}
