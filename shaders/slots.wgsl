// How rays share out the work, and developing the film. Twins: `src/render/trace.rs` and `picture.rs`.
//
// A slot traces the rays of every `job.slots`-th pixel, one after another. Each kernel works on the slots that are
// ready for it. So a ray that is long in the clouds goes on in the next round, while others begin their next, and
// the host need not ask which have finished.

@group(0) @binding(1) var<storage, read_write> slots: array<Slot>;
@group(0) @binding(6) var<storage, read_write> film: array<vec4f>;
@group(0) @binding(12) var<storage, read_write> left: atomic<u32>;
@group(0) @binding(13) var<storage, read_write> pixels: array<u32>;

// A slot has no ray; or one that the water has just reflected; or one that is to be cast in this round, or was before.
const IDLE = 0u;
const REFLECTED = 1u;
const FRESH = 2u;
const CAST = 3u;

fn is_spare(id: vec3u) -> bool {
    return any(job.first + id.xy >= job.slots);
}

fn slot(id: vec3u) -> u32 {
    return (job.first.y + id.y) * job.slots.x + job.first.x + id.x;
}

// Whether the slot's ray has met the terrain, and crossed just so many layers of cloud.
fn is_at(id: vec3u, layer: u32) -> bool {
    return !is_spare(id) && slots[slot(id)].state >= FRESH && slots[slot(id)].crossed / 2u == layer;
}

// The columns and rows of the film's pixels that a slot has.
fn own_pixels(id: vec3u) -> vec2u {
    return (job.size - job.first - id.xy + job.slots - 1u) / job.slots;
}

fn turns(id: vec3u) -> u32 {
    return own_pixels(id).x * own_pixels(id).y * job.rays.y;
}

// The film's pixel, and which of its rays, at a slot's `turn`.
fn ray_at(id: vec3u, turn: u32) -> vec3u {
    let n = turn / job.rays.y;
    let across = own_pixels(id).x;
    return vec3u(job.first + id.xy + vec2u(n % across, n / across) * job.slots, job.rays.x + turn % job.rays.y);
}

@compute @workgroup_size(GROUP, GROUP)
fn start_paths(@builtin(global_invocation_id) id: vec3u) {
    if is_spare(id) { return; }
    let index = slot(id);
    let state = slots[index].state;
    let turn = slots[index].turn;
    if state == REFLECTED || state == FRESH {
        slots[index].state = state + 1u;
    } else if state == IDLE && turn < turns(id) {
        let ray = ray_at(id, turn);
        slots[index] = Slot(camera_path(job.corner + ray.xy, ray.z), turn, FRESH, 0u, 0u);
    }
}

@compute @workgroup_size(GROUP, GROUP)
fn count_left(@builtin(global_invocation_id) id: vec3u) {
    if !is_spare(id) && slots[slot(id)].turn < turns(id) {
        atomicMax(&left, turns(id) - slots[slot(id)].turn);
    }
}

@compute @workgroup_size(GROUP, GROUP)
fn develop(@builtin(global_invocation_id) id: vec3u) {
    let at = job.first + id.xy;
    if any(at >= job.size) { return; }
    let sum = film[at.y * job.size.x + at.x];
    let map = job.view.pixel_size > 0.0;
    let light = clamp(sum.xyz * (job.gain / select(f32(job.rays.x + job.rays.y), max(sum.w, 1.0), map)), vec3f(), vec3f(1e3));
    let shown = min(light * (2.3 * light + 0.2) / (light * (2.26 * light + 0.75) + 0.25), vec3f(1.0));
    let srgb = select(1.055 * pow(max(shown, vec3f(1e-3)), vec3f(1.0 / 2.4)) - 0.055, 12.92 * shown, shown <= vec3f(0.0031308));
    pixels[at.y * job.pitch + at.x] = pack4x8unorm(vec4f(srgb, select(1.0, sum.w, map)));
}
