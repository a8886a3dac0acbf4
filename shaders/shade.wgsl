// The colour of what a ray met, through haze and clouds. Twin: `src/render/shade.rs`.

const UP = vec3f(0.0, 0.0, 1.0);

fn sun_disc(direction: vec3f) -> f32 {
    let apart = dot(direction - job.view.sun, direction - job.view.sun);
    return 40.0 * (1.0 - smoothstep(4e-5, 9e-5, apart)) + 4e-4 / (apart + 3e-4);
}

fn floor_light(point: vec3f) -> vec3f {
    let outside = abs(point.xy) - job.view.half_extent;
    let light = sample_light(job.view.floor_light, point.xy);
    let open = vec3f(min(light.x, job.view.sun.z - 0.1), 1.0, 0.0);
    return mix(light, open, smoothstep(0.25, 0.45, max(outside.x, outside.y)));
}

fn wall(path: Path) -> vec3f {
    let point = at(path, path.t);
    let along = vec2f((point.x + point.y) * 2.5, point.z * 130.0);
    let beds = grain(along).x + 0.6 * grain(along * 3.1 + 17.0).x;
    let albedo = vec3f(0.15, 0.122, 0.095) * (1.0 + 0.13 * beds);
    return lit(path, albedo, path.normal, floor_light(point + path.normal * 0.012));
}

fn ripples(point: vec3f) -> vec3f {
    return normalize(vec3f(bumps(point.xy, 0.002, footprint_at(point) * 1.5).yz * job.view.waves, 1.0));
}

fn water(path: Path, t: f32, bed: vec3f) -> vec3f {
    let point = at(path, t);
    let bottom = at(path, path.t);
    let margin = job.view.half_extent - abs(bottom.xy);
    var shown = select(0.0, smoothstep(0.0, 0.04, min(margin.x, margin.y)), path.kind == GROUND);
    shown = select(shown, 1.0, job.view.pixel_size > 0.0);
    let depth = (point.z - bottom.z) / job.view.water_depth;
    let seen = decay3(vec3f(5.0, 2.0, 1.7) * depth + vec3f(0.5, 0.2, 0.15)) * shown;
    var light: vec3f;
    if all(abs(point.xy) <= job.view.half_extent) {
        light = sample_light(finest(point.xy), point.xy);
    } else {
        light = floor_light(point);
    }
    let open = lit(path, job.view.water_colour, UP, vec3f(-1.0, 1.0, 0.0));
    return mix(mix(open, lit(path, job.view.water_colour, UP, light), 0.6), bed, seen);
}

@compute @workgroup_size(GROUP, GROUP)
fn shade_paths(@builtin(global_invocation_id) id: vec3u) {
    let index = slot(id);
    // The clouds' shadows count as one more layer.
    if !is_at(id, job.layer_count + u32(job.layer_count > 0u)) {
        return;
    }
    let path = slots[index].path;
    let turn = slots[index].turn;
    let is_first = slots[index].bounce == 0u;
    var reflected = false;
    let t = reach(path);
    let map = job.view.pixel_size > 0.0;
    let sky = sky_colour(path.direction);
    var colour: vec3f;
    var clear = vec3f(1.0);
    if path.kind == GROUND {
        colour = ground(path);
    } else if path.kind == WALL {
        colour = wall(path);
    } else if path.kind == FLOOR {
        colour = lit(path, job.view.floor_colour, UP, floor_light(at(path, path.t)));
    } else {
        colour = sky + job.view.sunlight * sun_disc(path.direction);
    }
    if path.kind != SKY {
        clear = transmittance(path, t);
    }
    if path.kind == FLOOR && !map {
        clear *= smoothstep(0.0, 0.004 + 0.8 * job.view.dip, -path.direction.z - job.view.dip);
    }
    if meets_water(path) {
        let normal = ripples(at(path, t));
        let grazing = 1.0 - saturate(-dot(path.direction, normal));
        let fresnel = 0.03 + 0.8 * grazing * grazing * grazing * grazing * grazing;
        colour = water(path, t, colour) * (1.0 - fresnel);
        let mirrored = reflect(path.direction, normal);
        let upwards = normalize(vec3f(mirrored.xy, max(abs(mirrored.z), 1e-3)));
        reflected = is_first && !map;
        slots[index] = Slot(new_path(at(path, t), upwards, fresnel * clear.y * path.clear, path.jitter), turn, REFLECTED, 1u, 0u);
    }
    if !reflected {
        slots[index].state = IDLE;
        slots[index].turn = turn + 1u;
    }
    colour = (sky + (colour - sky) * clear) * path.clear + path.veil;
    colour = max(colour - sky * shafts(path, select(t, path.veil_distance, path.clear < 0.5)), colour * 0.35);

    let ray = ray_at(id, turn);
    let pixel = ray.y * job.size.x + ray.x;
    if map {
        film[pixel] += select(vec4f(), vec4f(colour, 1.0), path.kind == GROUND);
    } else {
        film[pixel] += vec4f(colour * path.weight, 0.0);
        if ray.z == 0u && is_first {
            film[pixel].w = select(select(t, FAR, path.kind == SKY), path.veil_distance, path.clear < 0.5);
        }
    }
}
