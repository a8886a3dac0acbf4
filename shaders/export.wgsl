// A window of a field, as finished heights in plain rows. Twin: `src/surface/finish/heights.rs`.

@group(0) @binding(1) var<storage, read> x: array<f32>;
// At each node of the lakes' level: the nearest water's height, and how far in it the node lies.
@group(0) @binding(2) var<storage, read> lakes: array<vec2f>;
// As bits, since a void's are NaN's.
@group(0) @binding(3) var<storage, read_write> heights: array<u32>;
@group(0) @binding(4) var<storage, read> patches: array<Patch>;
@group(0) @binding(8) var<uniform> crop: Crop;
@group(0) @binding(9) var<uniform> finishing: Finishing;

fn within(gap: f32) -> f32 {
    let left = max(gap + finishing.margin, 0.0);
    return left * left / (4.0 * finishing.margin);
}

fn squeeze(z: f32) -> f32 {
    if z > finishing.limits.y - finishing.margin {
        return finishing.limits.y - within(finishing.limits.y - z);
    }
    if z < finishing.limits.x + finishing.margin {
        return finishing.limits.x + within(z - finishing.limits.x);
    }
    return z;
}

fn flooded(z: f32, place: vec2f) -> f32 {
    let size = finishing.lake_size;
    let at = (place - finishing.lake_origin) / finishing.lake_stride;
    let low = max(min(vec2i(at), size - 2), vec2i());
    let high = min(low + 1, size - 1);
    let share = select(vec2f(), at - vec2f(low), size > vec2i(1));
    let north = mix(lakes[low.y * size.x + low.x].y, lakes[low.y * size.x + high.x].y, share.x);
    let south = mix(lakes[high.y * size.x + low.x].y, lakes[high.y * size.x + high.x].y, share.x);
    let nearest = select(low, high, share > vec2f(0.5));
    let level = lakes[nearest.y * size.x + nearest.x].x;
    let wet = smoothstep(0.0, 1.0, mix(north, south, share.y));
    return select(z, clamp(level + (z - level) * (1.0 - wet), finishing.limits.x, finishing.limits.y), wet > 0.0);
}

@compute @workgroup_size(GROUP)
fn finish(@builtin(global_invocation_id) id: vec3u) {
    let rows = strip(id, i32(id.x));
    for (var j = rows.x; j < rows.y; j++) {
        let at = vec2i(i32(id.x), j) - crop.first;
        if all(at >= vec2i()) && all(at < crop.size) {
            let place = vec2f(at + finishing.first);
            let rise = dot(finishing.slope, place - finishing.centre) + finishing.unit * x[node(dispatch.frame, i32(id.x), j)];
            var z = squeeze(finishing.height + rise);
            if finishing.lake_size.x > 0 {
                z = flooded(z, place);
            }
            heights[at.y * crop.size.x + at.x] = bitcast<u32>(z);
        }
    }
}

@compute @workgroup_size(GROUP)
fn put_patches(@builtin(global_invocation_id) id: vec3u) {
    if id.x < dispatch.items {
        let own = patches[id.x];
        for (var k = 0u; k < own.length; k++) {
            heights[own.start + k] = own.bits;
        }
    }
}
