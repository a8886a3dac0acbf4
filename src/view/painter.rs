//! Drawing the picture and egui's meshes onto the window's surface.

use crate::gpu::Gpu;
use egui::epaint::{ClippedPrimitive, ImageData, Mesh, Primitive};
use egui::{Color32, Rect, TextureId, TexturesDelta};
use std::collections::HashMap;
use wgpu::util::DeviceExt;

/// The picture's name among the textures.
const PICTURE: TextureId = TextureId::User(0);

pub(super) struct Painter {
    pipeline: wgpu::RenderPipeline,
    sampler: wgpu::Sampler,
    textures: HashMap<TextureId, wgpu::Texture>,
}

impl Painter {
    /// `format` takes sRGB bytes as they are.
    pub fn new(gpu: &Gpu, format: wgpu::TextureFormat) -> Self {
        let (device, _) = gpu.parts();
        let module = &device.create_shader_module(wgpu::include_wgsl!("../../shaders/window.wgsl"));
        let attributes = &wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32x2, 2 => Unorm8x4];
        let buffers = &[Some(wgpu::VertexBufferLayout {
            array_stride: 20,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes,
        })];
        let targets = &[Some(wgpu::ColorTargetState {
            blend: Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING),
            ..format.into()
        })];
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers,
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets,
            }),
            multiview_mask: None,
            cache: None,
        });
        let linear = wgpu::FilterMode::Linear;
        let sampler = device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: linear,
            min_filter: linear,
            ..Default::default()
        });
        Self { pipeline, sampler, textures: HashMap::new() }
    }

    /// Takes up egui's new textures, and drops those that the last frame freed.
    pub fn update(&mut self, gpu: &Gpu, changes: &mut TexturesDelta) {
        for (id, change) in
            changes.set.drain().flat_map(|(id, changes)| changes.into_iter().map(move |change| (id, change)))
        {
            let ImageData::Color(image) = &change.image;
            let size @ [width, height] = image.resolution().map(|n| n as u32);
            if change.pos.is_none() {
                self.textures.insert(id, gpu.texture(size, wgpu::TextureUsages::TEXTURE_BINDING));
            }
            let (Some(texture), [x, y]) =
                (self.textures.get(&id), change.pos.unwrap_or_default().map(|n| n as u32))
            else {
                continue;
            };
            gpu.parts().1.write_texture(
                wgpu::TexelCopyTextureInfo {
                    origin: wgpu::Origin3d { x, y, z: 0 },
                    ..texture.as_image_copy()
                },
                bytemuck::cast_slice(image.pixels()),
                wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * width), ..Default::default() },
                wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            );
        }
        changes.free.drain().for_each(|id| drop(self.textures.remove(&id)));
    }

    /// Fills `target` with `picture`, and draws the `shapes` over it. A point has so many pixels as `scale` says.
    pub fn paint(
        &mut self,
        gpu: &Gpu,
        target: &wgpu::Texture,
        picture: Option<&wgpu::Texture>,
        shapes: Vec<ClippedPrimitive>,
        scale: f32,
    ) {
        let ((device, queue), pixels) =
            (gpu.parts(), egui::vec2(target.width() as f32, target.height() as f32));
        let (screen, mut whole) =
            (Rect::from_min_size(egui::Pos2::ZERO, pixels / scale), Mesh::with_texture(PICTURE));
        whole.add_rect_with_uv(
            screen,
            Rect::from_min_max(egui::Pos2::ZERO, egui::pos2(1.0, 1.0)),
            Color32::WHITE,
        );
        self.textures.extend(picture.map(|picture| (PICTURE, picture.clone())));

        let (mut encoder, view) =
            (device.create_command_encoder(&Default::default()), &target.create_view(&Default::default()));
        let ops =
            wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLACK), store: wgpu::StoreOp::Store };
        let color_attachments =
            &[Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })];
        let mut pass = encoder
            .begin_render_pass(&wgpu::RenderPassDescriptor { color_attachments, ..Default::default() });
        pass.set_pipeline(&self.pipeline);
        for shape in [ClippedPrimitive { clip_rect: screen, primitive: Primitive::Mesh(whole) }]
            .into_iter()
            .chain(shapes)
        {
            let Primitive::Mesh(mesh) = shape.primitive else { continue };
            let [left, top, right, bottom] = {
                let Rect { min, max } = shape.clip_rect.intersect(screen);
                [min.x, min.y, max.x, max.y].map(|points| (points * scale).round() as u32)
            };
            let Some(texture) = self
                .textures
                .get(&mesh.texture_id)
                .filter(|_| left < right && top < bottom && !mesh.is_empty())
            else {
                continue;
            };
            let corners = Vec::from_iter(mesh.vertices.iter().map(|corner| {
                let at = 2.0 * corner.pos.to_vec2() / screen.size();
                let [x, y, u, v] = [at.x - 1.0, 1.0 - at.y, corner.uv.x, corner.uv.y].map(f32::to_bits);
                [x, y, u, v, u32::from_le_bytes(corner.color.to_array())]
            }));
            let buffer = |contents, usage| {
                device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage })
            };
            let (view, layout) =
                (&texture.create_view(&Default::default()), &self.pipeline.get_bind_group_layout(0));
            let resources =
                [wgpu::BindingResource::TextureView(view), wgpu::BindingResource::Sampler(&self.sampler)];
            let entries = &Vec::from_iter(
                (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }),
            );
            pass.set_bind_group(
                0,
                &device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries }),
                &[],
            );
            pass.set_scissor_rect(left, top, right - left, bottom - top);
            pass.set_vertex_buffer(
                0,
                buffer(bytemuck::cast_slice(&corners), wgpu::BufferUsages::VERTEX).slice(..),
            );
            pass.set_index_buffer(
                buffer(bytemuck::cast_slice(&mesh.indices), wgpu::BufferUsages::INDEX).slice(..),
                wgpu::IndexFormat::Uint32,
            );
            pass.draw_indexed(0..mesh.indices.len() as u32, 0, 0..1);
        }
        drop(pass);
        queue.submit([encoder.finish()]);
    }
}
