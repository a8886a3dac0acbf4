// A kernel from a table by distance. Twin: `src/noise/profile.rs`.

fn this_shape(d: vec3f) -> vec4f {
    let r = length(d);
    let row = this_radial_at(r);
    return vec4f(d * (row.y / max(r, 1e-6)), row.x);
}
