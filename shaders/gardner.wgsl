// Gardner's shading of a blobby, and clouds' shadows. Twin: `src/render/clouds/gardner.rs`.

@group(0) @binding(9) var<storage, read> layers: array<Layer>;
@group(0) @binding(10) var<storage, read> noise_cells: array<vec2u>;

fn noise(layer: Layer, place: vec3f) -> f32 {
    let cell = vec3u(vec3i(floor(place))) & vec3u(NOISE_SIDE - 1u);
    let share = fract(place);
    let words = noise_cells[layer.noise_start + (cell.z * NOISE_SIDE + cell.y) * NOISE_SIDE + cell.x];
    let square = mix(unpack4x8unorm(words.x), unpack4x8unorm(words.y), share.z);
    let line = mix(square.xz, square.yw, share.x);
    return (255.0 * mix(line.x, line.y, share.y) - 128.0) / 32.0;
}

fn cloud_texture(layer: Layer, point: vec3f, footprint: f32) -> f32 {
    let turned = vec3f(rotate(layer.turn, point.xy), point.z);
    var place = turned * layer.frequency * TEXELS_A_WAVE;
    if layer.warp > 0.0 {
        place += vec3f(0.0, 1.0, 0.4) * (layer.warp * noise(layer, turned * layer.frequency.x * 3.0));
    }
    var sum = 0.5;
    var size = 1.0 / (layer.frequency.y * footprint);
    var amplitudes = layer.amplitudes;
    for (var octave = 0u; octave < OCTAVES; octave++) {
        let amplitude = amplitudes[octave / 4u][octave % 4u] * saturate(size - 0.6);
        if amplitude == 0.0 {
            break;
        }
        let value = noise(layer, place);
        sum += amplitude * mix(value, 1.75 * abs(value) - 1.3, layer.billow);
        place = vec3f(place.x + 11.3, rotate(vec2f(0.8, 0.6), place.yz)) * LACUNARITY;
        size /= LACUNARITY;
    }
    return sum;
}

fn threshold(depth: f32) -> f32 {
    return mix(job.layer.core, job.layer.edge, decay(job.layer.alpha * depth));
}

fn height(point: vec3f) -> f32 {
    return (point.z - job.layer.base + job.layer.sag * dot(point.xy, point.xy)) / (job.layer.top - job.layer.base);
}

fn density(point: vec3f, over: vec2f) -> f32 {
    let veil = WISP * job.layer.wisps;
    let crisp = mix(0.2, 1.0, smoothstep(0.1, 0.9, height(point)));
    let solid = 1.0 - 0.95 * job.layer.wisps * smoothstep(0.4, 0.72, over.y);
    return (saturate((over.x - veil) * job.layer.sharpness * crisp) * solid + 0.18 * clamp(over.x, 0.0, veil)) * job.layer.extinction;
}

fn excess(point: vec3f, field: f32, footprint: f32) -> vec2f {
    let above_base = smoothstep(0.0, 0.6 * job.layer.radius, height(point) * (job.layer.top - job.layer.base));
    let limit = threshold(max(field - 1.0, 0.0) * above_base);
    let rim = saturate(3.0 * (field - 1.0) * above_base);
    return vec2f(min(cloud_texture(job.layer, point, footprint) - limit + WISP * job.layer.wisps, rim - 0.02), limit);
}

// Adds the optical depth from `place` to the sun to `pause.depth`. False if the fuel runs out first.
fn sun_depth(place: vec3f, footprint: f32) -> bool {
    for (; pause.layer < job.layer_count && fuel > 0; pause.layer++) {
        let layer = layers[pause.layer];
        let point = place - job.view.drift * layer.drifts;
        let across = vec3f(dot(point, layer.sun_x), dot(point, layer.sun_y), 0.0);
        let found = column(list_of(layer.sun, locate_cell(layer.sun, across)), point, layer.narrow);
        if !is_summed() {
            return false;
        }
        fuel -= STEP_FUEL;
        var amount = found.x / layer.radius;
        if footprint > 0.0 && layer.shading != SOLID && amount > 0.3 * layer.shadow_start {
            amount *= 2.0 * cloud_texture(layer, point + job.view.sun * found.y, max(footprint, 0.015 * found.y));
        }
        let over = max(amount - layer.shadow_start, 0.0);
        pause.depth += layer.shadow_gain * over * over / (over + layer.shadow_start);
    }
    return pause.layer == job.layer_count;
}

fn scattered(depth: f32, cosine: f32) -> f32 {
    let lobe = 1.0 + 0.7 * 0.7 - 1.4 * cosine;
    let forward = (1.0 - 0.7 * 0.7) / (lobe * sqrt(lobe));
    return (0.36 + 0.16 * forward) * decay(depth) + (0.27 + 0.04 * forward) * decay(0.35 * depth)
        + (0.16 + 0.01 * forward) * decay(0.1 * depth) + 0.12 / (1.0 + 0.1 * depth);
}

struct Spot {
    point: vec3f,
    field: f32,
    gradient: vec3f,
    footprint: f32,
}

fn unit(v: vec3f) -> vec3f {
    return v / (length(v) + 1e-20);
}

fn excess_near(spot: Spot, way: vec3f, ahead: f32) -> vec2f {
    let field = spot.field * decay(-min(dot(spot.gradient, way) * ahead / spot.field, 0.7));
    return excess(spot.point + way * ahead, field, max(spot.footprint, 0.6 * ahead));
}

fn volume_light(spot: Spot, shadow: f32, cosine: f32) -> vec3f {
    let sun = job.view.sun;
    var depth = shadow;
    var ahead = 0.08 * job.layer.radius;
    for (var k = 0; k < 2; k++) {
        depth += density(spot.point + sun * ahead, excess_near(spot, sun, ahead)) * (0.12 * job.layer.radius + 0.8 * ahead);
        ahead *= 3.4;
    }
    let outwards = -unit(spot.gradient);
    let crease = smoothstep(-0.3, 0.25, excess_near(spot, outwards, 0.2 * job.layer.radius).x);
    let open = (0.62 + 0.5 * saturate(height(spot.point)) + 0.22 * outwards.z) * (1.15 - 0.65 * crease);
    let direct = job.view.sunlight * (scattered(depth, cosine) * (1.05 - 0.3 * crease));
    return direct + (job.view.skylight * 1.15 + job.view.sunlight * (0.07 * sun.z)) * open;
}

fn surface_light(spot: Spot, shadow: f32) -> vec3f {
    let normal = -unit(spot.gradient);
    let wrap = select(0.45, 0.0, job.layer.shading == SOLID);
    let diffuse = saturate((dot(normal, job.view.sun) + wrap) / (1.0 + wrap));
    let sun = diffuse * mix(decay(shadow), 1.0, 0.5 * wrap) + 0.06;
    return job.view.sunlight * sun + job.view.skylight * (0.9 + 0.4 * normal.z);
}
