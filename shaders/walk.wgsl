// A ray's way through one layer of cloud, a bounded number of steps at a time. Twin: `src/render/clouds/walk.rs`.

@group(0) @binding(11) var<storage, read_write> walks: array<Walk>;
@group(0) @binding(12) var<storage, read_write> unfinished: atomic<u32>;

// While the kernel runs, this walk's search is the variable `search`.
var<private> walk: Walk;

fn stride(point: vec3f) -> f32 {
    return max(job.layer.step, min(1.5 * footprint_at(point), 6.0 * job.layer.step)) + 1e-6 * distance(point, job.view.eye);
}

fn is_over() -> bool {
    let open = search.inside == 1u && job.layer.shading != VOLUME;
    return walk.clear < OPAQUE || (search.t >= search.end && !open);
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
    let span = step * (1.0 + clamp(-over * 12.0, 0.0, 4.0) + 2.0 * (1.0 - walk.clear));
    let depth = density(spot.point, over) * min(span, search.end - search.t);
    search.t += span;
    return select(0.0, 1.0 - decay(depth), over > 0.0);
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
    let marching = job.layer.shading == VOLUME && search.inside == 1u;
    if !marching && !seek(path, origin) {
        return;
    }
    let t = select(walk.entry, search.t, marching);
    let point = origin + path.direction * t;
    let field = sample_field(list_of(job.layer.space, locate_cell(job.layer.space, point)), point);
    let spot = Spot(point, field.w, field.xyz, footprint_at(at(path, t)));
    var found: vec2f;
    if marching {
        found = vec2f(march(spot, stride(at(path, t))), 1.0);
    } else {
        found = cover(spot, path.direction);
    }
    if found.x <= 0.0 {
        return;
    }

    if t >= walk.refresh {
        let lift = select(0.0, 0.3 * job.layer.radius, marching);
        walk.shadow = sun_depth(at(path, t) + job.view.sun * lift, 0.0);
        walk.air = transmittance(path, t) * (1.0 - smoothstep(0.1, 1.1, length(point.xy) * job.layer.fade));
        walk.refresh = t + lift;
    }
    var light: vec3f;
    if marching {
        light = volume_light(spot, walk.shadow, dot(path.direction, job.view.sun));
    } else {
        light = surface_light(spot, walk.shadow);
    }
    let share = walk.clear * found.x;
    walk.light += (sky + (light * found.y * job.layer.colour - sky) * walk.air) * share;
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
    paths[index].veil = select(path.veil + light * path.clear, light + path.veil * clear, in_front);
    if covered > 1.0 - path.clear || (in_front && covered > 0.5) {
        paths[index].veil_distance = away;
    }
    paths[index].clear = path.clear * clear;
}

@compute @workgroup_size(GROUP, GROUP)
fn walk_layer(@builtin(global_invocation_id) id: vec3u) {
    let index = slot(id);
    if outside_batch(id) || paths[index].kind == SPENT {
        return;
    }
    let path = paths[index];
    let origin = path.origin - job.view.drift * job.layer.drifts;
    if job.resume == 1u {
        walk = walks[index];
    } else {
        walk = Walk(new_search(origin, path.direction, reach(path)), vec3f(), 1.0, vec3f(1.0), 0.0, -1.0, 0.0, 0.0, 0.0);
    }
    search = walk.search;
    if job.resume == 1u && is_over() {
        return;
    }
    let sky = sky_colour(path.direction);
    for (var step = 0u; step < job.steps && !is_over(); step++) {
        advance(path, origin, sky);
    }
    walk.search = search;
    walks[index] = walk;
    if is_over() {
        finish(path, index);
    } else {
        atomicAdd(&unfinished, 1u);
    }
}
