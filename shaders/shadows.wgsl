// The shadows that mountains cast on clouds, and that clouds cast in the haze. Twin: `src/render/shadows.rs`.

fn look_up_shade(place: vec2f) -> vec2f {
    let near = locate(job.view.shade, place);
    let north = mix(tables[near.indices.x].xy, tables[near.indices.y].xy, near.share.x);
    return mix(north, mix(tables[near.indices.z].xy, tables[near.indices.w].xy, near.share.x), near.share.y);
}

fn in_shadow(point: vec3f) -> f32 {
    return smoothstep(-0.04, 0.04, (look_up_shade(2.0 * point.xy).x - point.z) / max(job.view.top, 1e-6));
}

fn shafts(path: Path, t: f32) -> vec3f {
    let ceiling = job.view.ceiling;
    if ceiling <= path.origin.z || ceiling == 0.0 {
        return vec3f();
    }
    let end = min(min(t, SHAFT_REACH), (ceiling - path.origin.z) / max(path.direction.z, 1e-6));
    var dark = 0.0;
    for (var step = 0u; step < SHAFT_STEPS; step++) {
        let point = at(path, end * (f32(step) + path.jitter) / f32(SHAFT_STEPS));
        let above = point - job.view.drift + job.view.sun * ((ceiling - point.z) / max(job.view.sun.z, 0.02));
        dark += 1.0 - look_up_shade(above.xy).y;
    }
    return (1.0 - transmittance(path, end)) * (dark / f32(SHAFT_STEPS) * (0.55 + 0.4 * dot(path.direction, job.view.sun)));
}
