// Runs `program` over a box of samples, or at scattered points. Twin: `src/noise/window.rs`.

@group(0) @binding(0) var<uniform> piece: NoisePiece;
@group(0) @binding(1) var<storage, read> anchored: array<f32>;
@group(0) @binding(2) var<storage, read> octaves: array<NoiseOctave>;
@group(0) @binding(3) var<storage, read> points: array<f32>;
@group(0) @binding(4) var<storage, read_write> results: array<f32>;
@group(0) @binding(5) var<storage, read_write> memo: array<vec4f>;

var<private> sample_index: u32;

fn run(index: u32, point: vec3f) {
    sample_index = index;
    let result = vec3f(program(point, piece.footprint));
    for (var channel = 0u; channel < CHANNELS; channel++) {
        results[piece.results + index * CHANNELS + channel] = result[channel];
    }
}

@compute @workgroup_size(GROUP, GROUP)
fn window(@builtin(global_invocation_id) id: vec3u) {
    if all(id < piece.size) {
        run((id.z * piece.size.y + id.y) * piece.size.x + id.x, vec3f(piece.first + id) * piece.step);
    }
}

@compute @workgroup_size(GROUP * GROUP)
fn scattered(@builtin(global_invocation_id) id: vec3u) {
    if id.x < piece.size.x {
        run(id.x, vec3f(points[3u * id.x], points[3u * id.x + 1u], points[3u * id.x + 2u]));
    }
}
