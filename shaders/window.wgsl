// The window: textured triangles, whose corners are in clip space and whose colours are sRGB times their alpha.

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var blend: sampler;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) uv: vec2f,
    @location(1) colour: vec4f,
}

@vertex
fn place(@location(0) position: vec2f, @location(1) uv: vec2f, @location(2) colour: vec4f) -> Corner {
    return Corner(vec4f(position, 0.0, 1.0), uv, colour);
}

@fragment
fn fill(corner: Corner) -> @location(0) vec4f {
    return corner.colour * textureSample(picture, blend, corner.uv);
}
