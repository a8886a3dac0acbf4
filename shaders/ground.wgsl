// The maps and the noise that the ground is shaded with, and the light on it. Twin: `src/render/ground.rs`.

@group(0) @binding(4) var<storage, read> light_maps: array<u32>;
@group(0) @binding(5) var<storage, read> drape: array<u32>;

struct Texels {
    indices: vec4u,
    share: vec2f,
}

fn locate(chart: Chart, point: vec2f) -> Texels {
    let last = vec2f(chart.size) - 1.0;
    let place = clamp((point - chart.corner) * chart.scale, vec2f(), last);
    let low = min(floor(place), last - 1.0);
    let width = chart.size.x;
    return Texels(chart.start + u32(low.y) * width + u32(low.x) + vec4u(0u, 1u, width, width + 1u), place - low);
}

fn unpack_light(index: u32) -> vec3f {
    let texel = light_maps[index];
    let parts = vec3f(vec3u(texel & 0xffffu, (texel >> 16u) & 0xffu, texel >> 24u));
    return parts / vec3f(32767.5, 255.0, 127.5) - vec3f(1.0, 0.0, 1.0);
}

fn sample_light(chart: Chart, point: vec2f) -> vec3f {
    let near = locate(chart, point);
    let north = mix(unpack_light(near.indices.x), unpack_light(near.indices.y), near.share.x);
    return mix(north, mix(unpack_light(near.indices.z), unpack_light(near.indices.w), near.share.x), near.share.y);
}

fn finest(point: vec2f) -> Chart {
    var chart = job.view.terrain_light;
    for (var level = 0u; level < DETAILS && job.view.detail_light[level].size.x > 0u; level++) {
        let finer = job.view.detail_light[level];
        let place = (point - finer.corner) * finer.scale;
        if all(place > vec2f(-0.5)) && all(place < vec2f(finer.size) - 0.5) {
            chart = finer;
            break;
        }
    }
    return chart;
}

fn blend_bytes(texels: vec4u, share: vec2f) -> vec4f {
    let north = mix(unpack4x8unorm(texels.x), unpack4x8unorm(texels.y), share.x);
    return mix(north, mix(unpack4x8unorm(texels.z), unpack4x8unorm(texels.w), share.x), share.y);
}

fn sample_drape(chart: Chart, point: vec2f) -> vec4f {
    let near = locate(chart, point);
    let k = near.indices;
    return blend_bytes(vec4u(drape[k.x], drape[k.y], drape[k.z], drape[k.w]), near.share);
}

fn sample_canopy(chart: Chart, point: vec2f) -> vec4f {
    let near = locate(chart, point);
    let k = near.indices - chart.start + chart.canopy;
    return blend_bytes(vec4u(light_maps[k.x], light_maps[k.y], light_maps[k.z], light_maps[k.w]), near.share);
}

fn grain(point: vec2f) -> vec3f {
    let place = point * TEXELS_A_WAVE;
    let low = vec2u(vec2i(floor(place))) & vec2u(GRAIN_SIDE - 1u);
    let high = (low + 1u) & vec2u(GRAIN_SIDE - 1u);
    let rows = GRAIN_START + vec2u(low.y, high.y) * GRAIN_SIDE;
    let share = fract(place);
    let north = mix(tables[rows.x + low.x].xyz, tables[rows.x + high.x].xyz, share.x);
    return mix(north, mix(tables[rows.y + low.x].xyz, tables[rows.y + high.x].xyz, share.x), share.y);
}

fn bumps(point: vec2f, longest: f32, footprint: f32) -> vec3f {
    var sum = vec3f();
    var turn = vec2f(0.96, 0.28);
    var strength = 1.0;
    var wavelength = longest;
    for (var octave = 0; octave < 5; octave++) {
        let shown = saturate(wavelength / footprint * 0.8 - 0.4);
        if shown == 0.0 {
            break;
        }
        let noise = grain(rotate(turn, point) / wavelength);
        sum += vec3f(noise.x * strength, rotate(vec2f(turn.x, -turn.y), noise.yz)) * shown;
        wavelength *= 0.43;
        strength *= 0.9;
        turn = rotate(turn, vec2f(0.6, 0.8));
    }
    return sum;
}

fn lit(path: Path, albedo: vec3f, normal: vec3f, light: vec3f) -> vec3f {
    let sun = smoothstep(-job.view.penumbra, job.view.penumbra, job.view.sun.z - light.x) * path.sunlit;
    let direct = job.view.sunlight * (max(dot(normal, job.view.sun), 0.0) * sun);
    let sky = job.view.skylight * (light.y * light.y * (0.65 + 0.35 * normal.z));
    let hidden = 1.0 - light.y * (0.5 + 0.5 * normal.z);
    let bounce = job.view.sunlight * vec3f(0.2, 0.18, 0.12) * (hidden * (job.view.sun.z + 0.1));
    return albedo * (direct + sky + bounce);
}
