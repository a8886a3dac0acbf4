//! Binary glTF 2.0, whose y is up and whose z is south.

use super::bake;
use super::model::Model;
use crate::io::writers::png;
use crate::render::MaterialMaps;
use crate::{Error, Result};
use glam::Vec3;
use gltf_json::accessor::{ComponentType, GenericComponentType, Type};
use gltf_json::buffer::{Target, View};
use gltf_json::material::{PbrBaseColorFactor, PbrMetallicRoughness, StrengthFactor};
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Accessor, Buffer, Index, Material, Mesh, Node, Root, Scene};
use serde_json::json;
use std::io::Write;

fn y_up([x, y, z]: [f32; 3]) -> [f32; 3] {
    [x, z, -y]
}

/// Describes the next `count` items of the one buffer, of which `length` bytes are taken.
fn append(root: &mut Root, length: &mut usize, count: usize, kind: Type) -> Index<Accessor> {
    let (component, target) = match kind {
        Type::Scalar => (ComponentType::U32, Target::ElementArrayBuffer),
        _ => (ComponentType::F32, Target::ArrayBuffer),
    };
    let bytes = 4 * kind.multiplicity() * count;
    let view = root.push(View {
        buffer: Index::new(0),
        byte_length: bytes.into(),
        byte_offset: Some((*length).into()),
        byte_stride: None,
        target: Some(Valid(target)),
        extensions: None,
        extras: Default::default(),
    });
    *length += bytes;
    root.push(Accessor {
        buffer_view: Some(view),
        byte_offset: None,
        count: count.into(),
        component_type: Valid(GenericComponentType(component)),
        type_: Valid(kind),
        min: None,
        max: None,
        normalized: false,
        sparse: None,
        extensions: None,
        extras: Default::default(),
    })
}

/// The scene, and the length of its buffer.
fn describe(positions: &[[f32; 3]], triangles: usize, has_tangents: bool) -> (Root, usize) {
    let (mut root, mut length) = (Root::default(), 0);
    let kinds = [
        (Semantic::Positions, Type::Vec3),
        (Semantic::Normals, Type::Vec3),
        (Semantic::TexCoords(0), Type::Vec2),
        (Semantic::Tangents, Type::Vec4),
    ];
    let kinds = kinds.into_iter().take(3 + usize::from(has_tangents));
    let attributes = kinds
        .map(|(name, kind)| (Valid(name), append(&mut root, &mut length, positions.len(), kind)))
        .collect();
    let indices = append(&mut root, &mut length, 3 * triangles, Type::Scalar);
    let extreme = |pick: fn(Vec3, Vec3) -> Vec3| {
        positions.iter().map(|p| Vec3::from(*p)).reduce(pick).map(|found| json!(found.to_array()))
    };
    (root.accessors[0].min, root.accessors[0].max) = (extreme(Vec3::min), extreme(Vec3::max));
    root.push(Buffer { byte_length: length.into(), uri: None, extensions: None, extras: Default::default() });

    // The default material is a metal, which viewers show black.
    let matt = PbrMetallicRoughness {
        base_color_factor: PbrBaseColorFactor([0.5, 0.46, 0.38, 1.0]),
        metallic_factor: StrengthFactor(0.0),
        ..Default::default()
    };
    let primitive = Primitive {
        attributes,
        indices: Some(indices),
        material: Some(root.push(Material { pbr_metallic_roughness: matt, ..Default::default() })),
        mode: Valid(Mode::Triangles),
        targets: None,
        extensions: None,
        extras: Default::default(),
    };
    let mesh =
        Mesh { primitives: vec![primitive], weights: None, extensions: None, extras: Default::default() };
    let node = Node { mesh: Some(root.push(mesh)), ..Default::default() };
    let scene = Scene { nodes: vec![root.push(node)], extensions: None, extras: Default::default() };
    root.scene = Some(root.push(scene));
    root.asset.generator = Some("orogen".into());
    (root, length)
}

/// Adds the albedo and the normals of `maps` to the `document`, whose buffer has `length` bytes. Returns their files.
fn texture(
    document: &mut serde_json::Value,
    length: usize,
    model: &Model,
    maps: &MaterialMaps,
) -> Result<Vec<u8>> {
    let (mut files, mut views) =
        (Vec::new(), document["bufferViews"].as_array().cloned().unwrap_or_default());
    for pixels in [&maps.albedo, &bake::normals(model, maps)] {
        let start = files.len();
        png::write_bytes(&mut files, maps.size, pixels)?;
        views.push(json!({ "buffer": 0, "byteOffset": length + start, "byteLength": files.len() - start }));
        files.resize(files.len().next_multiple_of(4), 0);
    }
    const CLAMP_TO_EDGE: u32 = 33_071;
    document["images"] =
        json!([2, 1].map(|back| json!({ "bufferView": views.len() - back, "mimeType": "image/png" })));
    document["samplers"] = json!([{ "wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE }]);
    document["textures"] = json!([0, 1].map(|source| json!({ "source": source, "sampler": 0 })));
    document["materials"][0] = json!({
        "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 }, "metallicFactor": 0 },
        "normalTexture": { "index": 1 },
    });
    (document["bufferViews"], document["buffers"][0]["byteLength"]) =
        (views.into(), (length + files.len()).into());
    Ok(files)
}

pub(super) fn write(out: &mut impl Write, model: &Model, maps: Option<&MaterialMaps>) -> Result<()> {
    let mesh = &model.mesh;
    let positions: Vec<[f32; 3]> = mesh.positions.iter().map(|p| y_up(p.map(|v| v as f32))).collect();
    let (root, length) = describe(&positions, mesh.triangles.len(), maps.is_some());
    let mut document = serde_json::to_value(root).map_err(Error::new)?;
    document["nodes"][0]["name"] = "terrain".into();
    document["nodes"][0]["extras"] = model.place();
    let files = maps.map_or(Ok(Vec::new()), |maps| texture(&mut document, length, model, maps))?;
    let length = length + files.len();
    let mut text = document.to_string().into_bytes();
    text.resize(text.len().next_multiple_of(4), b' ');
    let total = u32::try_from(28 + text.len() + length).map_err(|_| {
        Error::limit("the mesh is larger than glTF's limit of 4 GiB").help("simplify it with --max-triangles")
    })?;

    out.write_all([*b"glTF", 2u32.to_le_bytes(), total.to_le_bytes()].as_flattened())?;
    out.write_all([(text.len() as u32).to_le_bytes(), *b"JSON"].as_flattened())?;
    out.write_all(&text)?;
    out.write_all([(length as u32).to_le_bytes(), *b"BIN\0"].as_flattened())?;
    let vectors = positions.iter().copied().chain(mesh.normals.iter().copied().map(y_up));
    let tangents = mesh
        .normals
        .iter()
        .take_while(|_| maps.is_some())
        .map(|normal| y_up(bake::tangent((*normal).into()).into()));
    let numbers = vectors
        .flatten()
        .chain(model.uvs.iter().flatten().copied())
        .chain(tangents.flat_map(|[x, y, z]| [x, y, z, 1.0]));
    let mut words = numbers.map(f32::to_bits).chain(mesh.triangles.iter().flatten().copied());
    words.try_for_each(|word| out.write_all(&word.to_le_bytes()))?;
    Ok(out.write_all(&files)?)
}
