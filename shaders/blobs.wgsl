// A blobby: the sum L of weighted, ellipsoidal covariances. Twins: `src/render/clouds/sums.rs` and `near.rs`.

@group(0) @binding(7) var<storage, read> blobs: array<Blob>;
// Two words for each cell of each grid, and then the cells' lists.
@group(0) @binding(8) var<storage, read> bin_words: array<u32>;

// What this invocation may still spend, and where its work stands.
var<private> fuel: i32;
var<private> pause: Pause;

// The blobs of `list` that the fuel buys next: from x, up to y. If they are its first, the sums start afresh.
fn afford(list: vec2u) -> vec2u {
    if pause.cursor == 0u {
        pause.sums = array(vec4f(), vec4f());
    }
    let span = vec2u(pause.cursor, min(pause.cursor + u32(max(fuel, 1)), list.y));
    fuel -= i32(span.y - span.x);
    pause.cursor = select(span.y, 0u, span.y == list.y);
    return list.x + span;
}

// Whether the last sum is over the whole of its list. If not, it must be asked for again with more fuel.
fn is_summed() -> bool {
    return pause.cursor == 0u;
}

fn locate_cell(bins: Bins, point: vec3f) -> vec3i {
    return vec3i(clamp((point - bins.corner) / bins.cell, vec3f(), vec3f(bins.size - 1)));
}

// Where a cell's list starts, and its length.
fn list_of(bins: Bins, cell: vec3i) -> vec2u {
    let number = bins.first + u32((cell.z * bins.size.y + cell.y) * bins.size.x + cell.x);
    return vec2u(bin_words[2u * number], bin_words[2u * number + 1u]);
}

fn stretch(blob: Blob, v: vec3f) -> vec3f {
    let d = blob.diagonal;
    let u = blob.upper;
    return vec3f(d.x * v.x + u.x * v.y + u.y * v.z, d.y * v.y + u.z * v.z, d.z * v.z);
}

fn pull_back(blob: Blob, v: vec3f) -> vec3f {
    let d = blob.diagonal;
    let u = blob.upper;
    return vec3f(d.x * v.x, u.x * v.x + d.y * v.y, u.y * v.x + u.z * v.y + d.z * v.z);
}

// Along a ray r² = least + curve (t - nearest)².
struct Projection {
    least: f32,
    curve: f32,
    nearest: f32,
}

fn project(blob: Blob, origin: vec3f, direction: vec3f) -> Projection {
    let offset = stretch(blob, origin - blob.centre);
    let heading = stretch(blob, direction);
    let curve = dot(heading, heading);
    let nearest = -dot(offset, heading) / curve;
    let miss = offset + heading * nearest;
    return Projection(dot(miss, miss), curve, nearest);
}

// C and its fall -dC/dq at q = r².
fn profile(q: f32) -> vec2f {
    let kind = job.layer.profile;
    let r = sqrt(max(q, 1e-10));
    let e = decay(select(r, q, kind == GAUSSIAN));
    if kind == GAUSSIAN {
        return vec2f(e);
    }
    let s = min(r, 1.0);
    let spherical = vec2f(1.0 - s * (1.5 - 0.5 * s * s), 0.75 * (1.0 - s * s) / s);
    let others = e * select(vec2f(1.0 + r, 0.5), vec2f(1.0, 0.5 / r), kind == EXPONENTIAL);
    return select(others, spherical, kind == SPHERICAL);
}

// The gradient of L, and then L.
fn sample_field(list: vec2u, point: vec3f) -> vec4f {
    let span = afford(list);
    var sum = pause.sums[0];
    for (var k = span.x; k < span.y; k++) {
        let blob = blobs[bin_words[k]];
        let offset = stretch(blob, point - blob.centre);
        let term = blob.weight * profile(dot(offset, offset));
        sum += vec4f(pull_back(blob, offset) * (-2.0 * term.y), term.x);
    }
    pause.sums[0] = sum;
    return sum;
}

struct Probe {
    start: f32,
    end: f32,
    end_slope: f32,
    least_slope: f32,
    most_slope: f32,
    highest: f32,
}

fn probe(list: vec2u, origin: vec3f, direction: vec3f, width: f32) -> Probe {
    let span = afford(list);
    var sum = Probe(pause.sums[0].x, pause.sums[0].y, pause.sums[0].z, pause.sums[0].w, pause.sums[1].x, pause.sums[1].y);
    for (var k = span.x; k < span.y; k++) {
        let blob = blobs[bin_words[k]];
        let ray = project(blob, origin, direction);
        let near = -ray.nearest;
        let far = width - ray.nearest;
        let closest = min(max(0.0, near), far);
        let start = profile(ray.least + ray.curve * near * near);
        let end = profile(ray.least + ray.curve * far * far);
        let gentle = min(start.y, end.y);
        let peak = profile(ray.least + ray.curve * closest * closest);
        let steep = peak.y;
        let gain = -2.0 * blob.weight * ray.curve;
        let one = gain * near * select(gentle, steep, near < 0.0);
        let other = gain * far * select(gentle, steep, far > 0.0);
        sum.start += blob.weight * start.x;
        sum.end += blob.weight * end.x;
        sum.end_slope += gain * far * end.y;
        sum.least_slope += min(one, other);
        sum.most_slope += max(one, other);
        sum.highest += max(blob.weight * peak.x, blob.weight * min(start.x, end.x));
    }
    pause.sums = array(vec4f(sum.start, sum.end, sum.end_slope, sum.least_slope), vec4f(sum.most_slope, sum.highest, 0.0, 0.0));
    return Probe(sum.start - 1.0, sum.end - 1.0, sum.end_slope, sum.least_slope, sum.most_slope, sum.highest - 1.0);
}

// The integral of L from `point` to the sun, and the mean distance at which it gathers.
fn column(list: vec2u, point: vec3f, narrow: f32) -> vec2f {
    let span = afford(list);
    var sum = pause.sums[0].xyz;
    for (var k = span.x; k < span.y; k++) {
        let blob = blobs[bin_words[k]];
        let ray = project(blob, point, job.view.sun);
        let root = sqrt(ray.curve * narrow);
        let peak = max(abs(blob.weight) * decay(ray.least * narrow) - FAINT, 0.0);
        let x = root * ray.nearest;
        let share = 1.0 / (1.0 + decay(x * (2.2567 + 0.2018 * x * x)));
        sum += vec3f(sign(blob.weight), ray.nearest, 1.0) * (peak * share * 1.772454 / root);
    }
    pause.sums[0] = vec4f(sum, 0.0);
    return vec2f(sum.x, sum.y / (sum.z + 1e-20));
}
