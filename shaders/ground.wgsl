// The ground's colour, its bumps below the cell size, and the light on it. Twin: `src/render/ground.rs`.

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

fn terrain_light(point: vec2f) -> vec3f {
    var chart = job.view.terrain_light;
    for (var level = 0u; level < DETAILS && job.view.detail_light[level].size.x > 0u; level++) {
        let finer = job.view.detail_light[level];
        let place = (point - finer.corner) * finer.scale;
        if all(place > vec2f(-0.5)) && all(place < vec2f(finer.size) - 0.5) {
            chart = finer;
            break;
        }
    }
    return sample_light(chart, point);
}

fn sample_drape(chart: Chart, point: vec2f) -> vec4f {
    let near = locate(chart, point);
    let north = mix(unpack4x8unorm(drape[near.indices.x]), unpack4x8unorm(drape[near.indices.y]), near.share.x);
    let south = mix(unpack4x8unorm(drape[near.indices.z]), unpack4x8unorm(drape[near.indices.w]), near.share.x);
    return mix(north, south, near.share.y);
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

struct Site {
    point: vec3f,
    slope: f32,
    hollow: f32,
    sunny: f32,
    noise: vec3f,
    mask: vec4f,
}

fn ground_cover(site: Site) -> vec4f {
    let noise = site.noise * job.view.mottle;
    let hollow = site.hollow * job.view.mottle;
    let inland = saturate(0.1 + 6.0 * (site.point.z - job.view.water_level) / job.view.top);
    let level = site.point.z / job.view.top + inland * (dot(noise, vec3f(0.02, 0.014, 0.008)) - 0.13 * hollow);
    let place = saturate(level) * (f32(RAMP_STEPS) - 1.001);
    let index = RAMP_START + u32(place);
    let ramp = mix(tables[index], tables[index + 1u], fract(place));
    var soil = ramp.xyz * (1.0 + dot(noise, vec3f(0.04, 0.05, 0.05)));

    let steepness = site.slope / job.view.steep;
    let mask = site.mask * (job.view.mottle * job.view.mottle);
    let patchy = dot(noise, vec3f(0.02, 0.05, 0.09));
    let meadow = smoothstep(0.2, 0.65, mask.x + patchy * saturate(4.0 * mask.x));
    let grass = vec3f(0.105, 0.148, 0.045) * (1.0 + dot(noise, vec3f(0.05, 0.07, 0.04)));
    soil = mix(soil, grass, meadow * saturate(0.45 + ramp.w * 1.5));
    let damp = 0.55 * hollow - 0.45 * site.sunny + 0.5 * saturate(steepness * 2.0) - 0.3;
    let growth = ramp.w + damp + 0.55 * mask.w - 0.5 * meadow - 0.3 * mask.z + dot(noise, vec3f(0.1, 0.09, 0.12));
    let wood = smoothstep(0.38, 0.62, growth) * saturate(ramp.w * 6.0);
    let trees = vec3f(0.033, 0.055, 0.024) * (1.0 + dot(noise, vec3f(0.08, 0.1, 0.16)));
    var surface = mix(vec4f(soil, 0.45), vec4f(trees, 1.1), wood);

    var bare = steepness - 0.35 * hollow + 0.35 * (level - 0.6) + dot(noise, vec3f(0.03, 0.05, 0.06));
    bare += 0.4 * mask.z - 0.4 * mask.x;
    let beds = grain(vec2f(site.noise.x * 0.1, site.point.z / job.view.top * 22.0)).x;
    let rock = job.view.rock * (1.0 + 0.1 * beds + dot(noise, vec3f(0.04, 0.06, 0.09)));
    let scree = job.view.rock * (1.55 + dot(noise, vec3f(0.03, 0.05, 0.12)));
    surface = mix(surface, vec4f(scree, 0.6), 0.85 * smoothstep(0.3, 0.8, mask.y + patchy * saturate(4.0 * mask.y)));
    surface = mix(surface, vec4f(rock, 1.3), smoothstep(0.8, 1.15, bare) * job.view.mottle);

    let cold = (site.point.z - job.view.snow_line) / job.view.top + 0.16 * hollow - 0.1 * site.sunny;
    let lying = cold - 0.3 * max(steepness - 0.6, 0.0) + dot(noise, vec3f(0.012, 0.014, 0.012));
    return mix(surface, vec4f(0.74, 0.76, 0.8, 0.2), smoothstep(-0.015, 0.015, lying));
}

fn ground(path: Path) -> vec3f {
    let point = at(path, path.t);
    let normal = path.normal;
    let light = terrain_light(point.xy);
    let fine = bumps(point.xy, job.view.cell, footprint_at(point)) * job.view.detail;
    let gap = 0.7 * saturate(COPSE / job.view.cell - 1.0) * job.view.detail;
    var copses = vec3f();
    if gap > 0.0 {
        copses = bumps(point.xy, COPSE, footprint_at(point)) * gap;
    }
    var surface: vec4f;
    if job.view.drape.size.x > 0u {
        let root = sample_drape(job.view.drape, point.xy).xyz;
        surface = vec4f(root * root, 0.4);
    } else {
        let broad = grain(point.xy * 17.0).x;
        let field = 0.75 * grain(rotate(vec2f(0.8, 0.6), point.xy) * 61.0).x + 0.65 * grain(point.xy * 173.0).x;
        let sunny = dot(normal.xy, job.view.sun.xy);
        var mask = vec4f();
        if job.view.masks.size.x > 0u {
            mask = sample_drape(job.view.masks, point.xy);
        }
        let slope = length(normal.xy) / normal.z;
        surface = ground_cover(Site(point, slope, light.z, sunny, vec3f(broad, field, fine.x + copses.x), mask));
    }
    let bumpy = fine + copses * saturate(2.0 * surface.w - 1.2);
    let tilt = bumpy.yz * (0.13 * surface.w * mix(0.4, 1.0, saturate(8.0 * (1.0 - normal.z))));
    return lit(path, max(surface.xyz, vec3f()), normalize(normal - vec3f(tilt, 0.0)), light);
}
