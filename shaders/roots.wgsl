// Where a ray crosses a blobby's surface. Twin: `src/render/clouds/roots.rs`.

var<private> search: Search;

fn inverse_of(direction: vec3f) -> vec3f {
    return 1.0 / select(direction, vec3f(1e-12), abs(direction) < vec3f(1e-12));
}

fn new_search(origin: vec3f, direction: vec3f, end: f32) -> Search {
    let bins = job.layer.space;
    let one = (bins.corner - origin) * inverse_of(direction);
    let other = (bins.corner + bins.cell * vec3f(bins.size) - origin) * inverse_of(direction);
    let near = min(one, other);
    let far = max(one, other);
    let t = max(max(near.x, near.y), max(near.z, 0.0));
    return Search(t, job.layer.radius, 0.0, 0.0, min(min(far.x, far.y), min(far.z, end)), 0u, vec2u());
}

fn cross_at(root: f32, tolerance: f32) -> bool {
    search.root = root;
    search.t = root + tolerance;
    search.high = 0.0;
    search.inside = 1u - search.inside;
    return true;
}

// Takes one step. True if it has found the next root, and gone on to the other side of it.
fn advance_search(origin: vec3f, direction: vec3f) -> bool {
    let bins = job.layer.space;
    let point = origin + direction * search.t;
    let cell = locate_cell(bins, point);
    let list = list_of(bins, cell);
    let ahead = select(0.5, f32(list.x) - 0.5, list.y == 0u) + NUDGE;
    let inverse = inverse_of(direction);
    let exits = (bins.corner + (vec3f(cell) + 0.5 + sign(inverse) * ahead) * bins.cell - point) * inverse;
    let tolerance = job.layer.tolerance + 5e-7 * search.t;
    let room = max(min(exits.x, min(exits.y, exits.z)), tolerance);
    if list.y == 0u {
        if search.inside == 1u {
            return cross_at(search.t, tolerance);
        }
        search.t += room;
        return false;
    }

    let polishing = search.high > search.t;
    let width = select(min(max(search.width, tolerance), room), search.root - search.t, polishing);
    let found = probe(list, point, direction, width);
    if !is_summed() {
        return false;
    }
    let side = select(1.0, -1.0, search.inside == 1u);
    let start = side * found.start;
    let end = side * found.end;
    let to = search.t + width;
    if polishing {
        if end < 0.0 {
            search.t = to;
        } else {
            search.high = to;
        }
        let newton = to - found.end / select(found.end_slope, 1e-20, abs(found.end_slope) < 1e-20);
        let settled = abs(newton - to) < tolerance;
        let inside = newton > search.t && newton < search.high;
        search.root = select(0.5 * (search.t + search.high), newton, settled || inside);
        return (settled || search.high - search.t < tolerance) && cross_at(search.root, tolerance);
    }
    if start > 0.01 {
        return cross_at(search.t, tolerance);
    }

    let least = min(side * found.least_slope, side * found.most_slope);
    let most = max(side * found.least_slope, side * found.most_slope);
    let monotonic = least >= 0.0 || most <= 0.0 || width <= tolerance;
    let below = search.inside == 0u && found.highest < 0.0;
    if end < 0.0 && (below || monotonic || start + most * (end - start - least * width) / (most - least) < 0.0) {
        search.t = to;
        search.width = max(search.width, 1.6 * width);
    } else if end >= 0.0 && monotonic {
        search.high = to;
        search.root = search.t + width * min(start, 0.0) / (min(start, 0.0) - end - 1e-20);
    } else {
        search.width = 0.5 * width;
    }
    return false;
}
