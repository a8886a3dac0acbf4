// A ray's way through one layer of cloud, a bounded number of steps at a time. Twins: `src/render/clouds/walk.rs` and `veil.rs`.

@group(0) @binding(11) var<storage, read_write> pauses: array<Pause>;

// While the kernel runs, this walk's search is the variable `search`.
var<private> walk: Walk;

// The parts of a step. Each reads one list of blobs before it changes anything, so it can pause there.
const SEEK = 0u;
const GATHER = 1u;
const LIGHT = 2u;

fn stride(point: vec3f) -> f32 {
    return max(job.layer.step, min(1.5 * footprint_at(point), 6.0 * job.layer.step)) + 1e-6 * distance(point, job.view.eye);
}

fn is_over() -> bool {
    let open = search.inside == 1u && job.layer.shading != VOLUME;
    return pause.phase == SEEK && (walk.clear < OPAQUE || (search.t >= search.end && !open));
}

fn seek(path: Path, origin: vec3f) -> bool {
    if search.t >= search.end {
        search.root = search.end;
        search.inside = 0u;
    } else if !advance_search(origin, path.direction) {
        return false;
    }
    if search.inside == 0u {
        return true;
    }
    if search.root > search.end {
        search.inside = 0u;
        return false;
    }
    walk.entry = search.root;
    walk.sampled = -FAR;
    if job.layer.shading == VOLUME {
        search.t += stride(at(path, search.t)) * (0.02 + 3.0 * path.jitter);
    }
    return job.layer.shading == SOLID && job.layer.extinction >= 1.0;
}

fn march(spot: Spot, step: f32) -> f32 {
    if spot.field < 1.0 {
        search.inside = 0u;
        search.width = 0.5 * job.layer.radius;
        search.t += step;
        return 0.0;
    }
    let over = excess(spot.point, spot.field, spot.footprint);
    let span = step * (1.0 + clamp((0.5 * WISP * job.layer.wisps - over.x) * 12.0, 0.0, 4.0) + 2.0 * (1.0 - walk.clear));
    let depth = density(spot.point, over) * min(span, search.end - search.t);
    search.t += span;
    return select(0.0, 1.0 - decay(depth), over.x > 0.0);
}

// The opacity and brightness of the span that starts at `spot`.
fn cover(spot: Spot, direction: vec3f) -> vec2f {
    if job.layer.shading == SOLID {
        return vec2f(job.layer.extinction, 1.0);
    }
    let facing = select(1.0, dot(unit(spot.gradient), direction), walk.entry > 0.0);
    let depth = (min(search.root, search.end) - walk.entry) / job.layer.radius * facing * facing;
    let limit = threshold(depth);
    let shown = saturate((cloud_texture(job.layer, spot.point, spot.footprint) - limit) / (1.0 - limit + 1e-6));
    let solid = smoothstep(0.0, 1.0, shown * job.layer.sharpness) * smoothstep(0.0, 0.25, job.layer.alpha * depth);
    return vec2f(min(solid * job.layer.extinction, 1.0), 0.6 + 0.55 * shown);
}

fn advance(path: Path, origin: vec3f, sky: vec3f) {
    let marching = job.layer.shading == VOLUME;
    fuel -= STEP_FUEL;
    if pause.phase == SEEK {
        if !(marching && search.inside == 1u) && !seek(path, origin) {
            return;
        }
        pause.t = select(walk.entry, search.t, marching);
        pause.phase = GATHER;
    }
    let t = pause.t;
    let point = origin + path.direction * t;
    let footprint = footprint_at(at(path, t));
    if pause.phase == GATHER && (!marching || t > walk.sampled + RESAMPLE * job.layer.radius) {
        walk.field = sample_field(list_of(job.layer.space, locate_cell(job.layer.space, point)), point);
        if !is_summed() {
            return;
        }
        walk.sampled = t;
    }
    let field = walk.field.w + dot(walk.field.xyz, path.direction) * (t - walk.sampled);
    let spot = Spot(point, field, walk.field.xyz, footprint);
    if pause.phase == GATHER {
        var found: vec2f;
        if marching {
            found = vec2f(march(spot, stride(at(path, t))), 1.0);
        } else {
            found = cover(spot, path.direction);
        }
        pause.opacity = found.x;
        pause.tone = found.y;
        pause.depth = 0.0;
        pause.layer = 0u;
        pause.phase = select(SEEK, LIGHT, found.x > 0.0 && (t >= walk.refresh || walk.clear <= walk.relight));
    }
    if pause.phase == LIGHT {
        let lift = select(0.0, 0.3 * job.layer.radius, marching);
        if !sun_depth(at(path, t) + job.view.sun * lift, 0.0) {
            return;
        }
        pause.depth += 25.0 * in_shadow(at(path, t));
        var light: vec3f;
        if marching {
            light = volume_light(spot, pause.depth, dot(path.direction, job.view.sun));
        } else {
            light = surface_light(spot, pause.depth);
        }
        let air = transmittance(path, t) * (1.0 - smoothstep(0.1, 1.1, length(point.xy) * job.layer.fade));
        walk.tint = sky + (light * pause.tone * job.layer.colour - sky) * air;
        walk.relight = walk.clear - RELIGHT * select(1.0, path.jitter, walk.refresh < 0.0);
        walk.refresh = t + 2.0 * lift;
        fuel -= STEP_FUEL;
        pause.phase = SEEK;
    }
    let share = walk.clear * pause.opacity;
    walk.light += walk.tint * share;
    walk.distance += t * share;
    walk.clear -= share;
}

fn finish(path: Path, index: u32) {
    let covered = 1.0 - walk.clear;
    if covered < 1e-5 {
        return;
    }
    let opaque = walk.clear < OPAQUE;
    let light = select(walk.light, walk.light / covered, opaque);
    let clear = select(walk.clear, 0.0, opaque);
    let away = walk.distance / covered;
    let in_front = away < path.veil_distance;
    slots[index].path.veil = select(path.veil + light * path.clear, light + path.veil * clear, in_front);
    if covered > 1.0 - path.clear || (in_front && covered > 0.5) {
        slots[index].path.veil_distance = away;
    }
    slots[index].path.clear = path.clear * clear;
}

// Takes up the slot's work where it paused. False if it is only starting.
fn resumes(index: u32) -> bool {
    fuel = job.fuel;
    let paused = (slots[index].crossed & 1u) == 1u;
    if paused {
        pause = pauses[index];
    }
    return paused;
}

fn leave(index: u32, is_done: bool) {
    slots[index].crossed = (slots[index].crossed | 1u) + u32(is_done);
    if !is_done {
        pauses[index] = pause;
    }
}

@compute @workgroup_size(GROUP, GROUP)
fn walk_layer(@builtin(global_invocation_id) id: vec3u) {
    if !is_at(id, job.layer_number) {
        return;
    }
    let index = slot(id);
    let path = slots[index].path;
    let origin = path.origin - job.view.drift * job.layer.drifts;
    if resumes(index) {
        walk = pause.walk;
    } else {
        walk = Walk(new_search(origin, path.direction, reach(path)), vec3f(), 1.0, vec3f(), 0.0, -1.0, 0.0, 0.0, -FAR, vec4f());
    }
    search = walk.search;
    let sky = sky_colour(path.direction);
    while fuel > 0 && !is_over() {
        advance(path, origin, sky);
    }
    walk.search = search;
    pause.walk = walk;
    let is_done = is_over() || job.hurry == 1u;
    if is_done {
        finish(path, index);
    }
    leave(index, is_done);
}

@compute @workgroup_size(GROUP, GROUP)
fn shadow_paths(@builtin(global_invocation_id) id: vec3u) {
    if !is_at(id, job.layer_count) {
        return;
    }
    let index = slot(id);
    let path = slots[index].path;
    var is_done = true;
    if resumes(index) || (path.kind != SKY && path.clear > 0.0) {
        let point = at(path, reach(path));
        is_done = sun_depth(point, footprint_at(point)) || job.hurry == 1u;
        slots[index].path.sunlit = 0.74 * decay(pause.depth) + 0.26 / (1.0 + 0.04 * pause.depth);
    }
    leave(index, is_done);
}
