// Exact ray casting over one tile's pyramid of maxima. Twin: `src/render/cast.rs`.

@group(0) @binding(3) var<storage, read> heights: array<f32>;

const NEVER = 3e38;

fn node(place: vec2i) -> f32 {
    return heights[(place.y + 1) * (job.tile.cells.x + 3) + place.x + 1];
}

fn corners(cell: vec2i) -> vec4f {
    return vec4f(node(cell), node(cell + vec2i(1, 0)), node(cell + vec2i(0, 1)), node(cell + 1));
}

fn maximum(level: u32, place: vec2i) -> f32 {
    let columns = ((job.tile.cells.x - 1) >> level) + 1;
    return heights[job.tile.starts[level / 4u][level % 4u] + u32(place.y * columns + place.x)];
}

fn cell_at(point: vec2f, low: vec2i, high: vec2i) -> vec2i {
    return clamp(vec2i(point), low, high);
}

fn is_void(z: vec4f) -> bool {
    return min(min(z.x, z.y), min(z.z, z.w)) == VOID;
}

fn meet_patch(z: vec4f, start: vec3f, heading: vec3f) -> f32 {
    if is_void(z) {
        return NEVER;
    }
    let east = z.y - z.x;
    let south = z.z - z.x;
    let twist = z.x - z.y + (z.w - z.z);
    // The ray's height above the patch is a s² + b s + c.
    let a = -twist * heading.x * heading.y;
    let b = heading.z - (east + twist * start.y) * heading.x - (south + twist * start.x) * heading.y;
    let c = start.z - z.x - east * start.x - (south + twist * start.x) * start.y;
    let discriminant = b * b - 4.0 * a * c;
    let divisor = sqrt(max(discriminant, 0.0)) - b;
    if c <= 0.0 {
        return 0.0;
    }
    return select(NEVER, 2.0 * c / max(divisor, 1e-20), discriminant >= 0.0 && divisor > 1e-20);
}

fn surface_normal(cell: vec2i, within: vec2f) -> vec3f {
    let nearest = cell + vec2i(within > vec2f(0.5));
    let f = within + vec2f(cell - nearest) + 0.5;
    let across = mat3x2f(0.5 * (1.0 - f) * (1.0 - f), 0.5 + f * (1.0 - f), 0.5 * f * f);
    let along = mat3x2f(f - 1.0, 1.0 - 2.0 * f, f);
    let centre = node(nearest);
    var slope = vec2f();
    var least = 0.0;
    for (var j = 0; j < 3; j++) {
        let first = nearest + vec2i(-1, j - 1);
        let row = vec3f(node(first), node(first + vec2i(1, 0)), node(first + vec2i(2, 0)));
        least = min(least, min(row.x, min(row.y, row.z)));
        slope += vec2f((along * (row - centre)).x * across[j].y, (across * (row - centre)).x * along[j].y);
    }
    if least == VOID {
        let z = corners(cell);
        slope = z.yz - z.x + (z.x - z.y + (z.w - z.z)) * within.yx;
    }
    return normalize(vec3f(-slope * job.tile.scale, 1.0));
}

@compute @workgroup_size(GROUP, GROUP)
fn cast_paths(@builtin(global_invocation_id) id: vec3u) {
    let index = slot(id);
    if is_spare(id) || slots[index].state != FRESH {
        return;
    }
    let start = slots[index].path.origin;
    let direction = slots[index].path.direction;
    let last = job.tile.cells - 1;
    let origin = (start.xy - job.tile.corner) * job.tile.scale;
    let scaled = direction.xy * job.tile.scale;
    let heading = select(scaled, vec2f(1e-12), abs(scaled) < vec2f(1e-12));
    let inverse = 1.0 / heading;
    let climb = direction.z;
    let ahead = vec2i(heading > vec2f());

    let near = (vec2f((last + 1) * (1 - ahead)) - origin) * inverse;
    let far = (vec2f((last + 1) * ahead) - origin) * inverse;
    let end = min(min(far.x, far.y), slots[index].path.t);
    var t = max(max(near.x, near.y), 0.0);
    var crossed_x = near.x > near.y;
    var cell = cell_at(origin + heading * min(t, end), vec2i(), last);
    var level = job.tile.top_level;
    var s = NEVER;
    while t < end {
        let place = cell >> vec2u(level);
        let low = place << vec2u(level);
        let high = min(((place + 1) << vec2u(level)) - 1, last);
        let side = (place + ahead) << vec2u(level);
        let exit = (vec2f(side) - origin) * inverse;
        let leave = min(min(exit.x, exit.y), end);
        if all(high < job.tile.hole.zw) && all(low >= job.tile.hole.xy) {
            // Finer tiles have this ground.
        } else if level == 0u {
            let within = origin + heading * t - vec2f(cell);
            let met = meet_patch(corners(cell), vec3f(within, start.z + climb * t), vec3f(heading, climb));
            if met <= max(leave - t, 0.0) {
                s = met;
                break;
            }
        } else {
            let top = maximum(level, place);
            if start.z + climb * select(t, leave, climb < 0.0) <= top {
                if climb < 0.0 && start.z + climb * t > top {
                    t = max(t, min((top - start.z) / climb, leave) - 1e-6 * leave);
                    cell = cell_at(origin + heading * t, low, high);
                }
                level -= 1u;
                continue;
            }
        }
        crossed_x = exit.x < exit.y;
        t = max(t, leave);
        let reached = cell_at(origin + heading * t, low, high);
        let onwards = select(min(reached, cell), max(reached, cell), ahead == vec2i(1));
        cell = select(onwards, side + ahead - 1, vec2<bool>(crossed_x, !crossed_x));
        if any(cell < vec2i()) || any(cell > last) {
            break;
        }
        level += u32(any(cell >> vec2u(level + 1u) != place >> vec2u(1u)) && level < job.tile.top_level);
    }
    if s == NEVER {
        return;
    }
    let back = (1 - 2 * ahead) * select(vec2i(0, 1), vec2i(1, 0), crossed_x);
    slots[index].path.t = t + s;
    if s == 0.0 && is_void(corners(cell + back)) {
        slots[index].path.kind = WALL;
        slots[index].path.normal = vec3f(f32(back.x), f32(-back.y), 0.0);
    } else {
        slots[index].path.kind = GROUND;
        slots[index].path.normal = surface_normal(cell, origin + heading * t - vec2f(cell) + heading * s);
    }
}
