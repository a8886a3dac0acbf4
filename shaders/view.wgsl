// What all of the renderer's kernels share, and the camera's rays. Twin: `src/render/view.rs`.

@group(0) @binding(0) var<uniform> job: Job;
@group(0) @binding(2) var<storage, read> tables: array<vec4f>;

fn decay(x: f32) -> f32 {
    return exp(-clamp(x, -60.0, 60.0));
}

fn decay3(x: vec3f) -> vec3f {
    return exp(-min(x, vec3f(60.0)));
}

fn rotate(turn: vec2f, v: vec2f) -> vec2f {
    return vec2f(turn.x * v.x - turn.y * v.y, turn.y * v.x + turn.x * v.y);
}

fn at(path: Path, t: f32) -> vec3f {
    return path.origin + path.direction * t;
}

fn new_path(origin: vec3f, direction: vec3f, weight: f32, jitter: f32) -> Path {
    var path = Path(origin, FAR, direction, SKY, vec3f(0.0, 0.0, 1.0), 1.0, vec3f(), 1.0, FAR, weight, jitter, 0.0);
    if direction.z < -1e-6 - job.view.dip && origin.z > job.view.floor {
        path.t = (job.view.floor - origin.z) / direction.z;
        path.kind = FLOOR;
    }
    return path;
}

fn camera_path(pixel: vec2u, sample: u32) -> Path {
    let samples = f32(job.rays.z);
    let shift = select(0.5, 0.5 / samples, job.view.pixel_size > 0.0);
    let place = vec2f(pixel) + fract(vec2f(f32(sample) / samples, f32(reverseBits(sample)) / 4294967296.0) + shift);
    let across = job.view.right * place.x + job.view.down * place.y;
    let turn = pixel.x * 0xc13fa9a9u + pixel.y * 0x91e10da5u;
    let jitter = f32((turn + reverseBits(sample)) >> 8u) / 16777216.0;
    if job.view.pixel_size > 0.0 {
        return new_path(job.view.eye + across, job.view.corner, 1.0, jitter);
    }
    return new_path(job.view.eye, normalize(job.view.corner + across), 1.0, jitter);
}

// Whether the water lies between the path's origin and its hit.
fn meets_water(path: Path) -> bool {
    let level = job.view.water_level;
    return path.kind != SKY && path.origin.z > level && at(path, path.t).z < level;
}

fn reach(path: Path) -> f32 {
    if meets_water(path) {
        return (job.view.water_level - path.origin.z) / path.direction.z;
    }
    return path.t;
}

fn footprint_at(point: vec3f) -> f32 {
    return job.view.pixel_size + job.view.pixel_angle * distance(point, job.view.eye) + 1e-9;
}

fn transmittance(path: Path, t: f32) -> vec3f {
    let near = max(path.origin.z, 0.0) / job.view.haze_height;
    let far = max(path.origin.z + t * path.direction.z, 0.0) / job.view.haze_height;
    var density = decay(0.5 * (near + far));
    if abs(far - near) >= 0.01 {
        density = (decay(near) - decay(far)) / (far - near);
    }
    return decay3(vec3f(0.62, 0.9, 1.4) * (job.view.haze * t * density));
}

fn sky_colour(direction: vec3f) -> vec3f {
    let sun = job.view.sun.xy;
    let facing = dot(direction.xy, sun) / (length(direction.xy) * length(sun) + 1e-9);
    let lift = (direction.z + job.view.dip) * (1.0 + 24.0 * job.view.dip);
    let place = sqrt(saturate(vec2f(0.5 - 0.5 * facing, lift))) * (f32(SKY_SIDE) - 1.001);
    let index = u32(place.y) * SKY_SIDE + u32(place.x);
    let share = fract(place);
    let north = mix(tables[index].xyz, tables[index + 1u].xyz, share.x);
    let south = mix(tables[index + SKY_SIDE].xyz, tables[index + SKY_SIDE + 1u].xyz, share.x);
    return mix(north, south, share.y);
}
