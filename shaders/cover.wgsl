// What covers the ground, and how that looks. Twin: `src/render/cover.rs`.

struct Site {
    point: vec3f,
    slope: f32,
    hollow: f32,
    sunny: f32,
    noise: vec3f,
    mask: vec4f,
    marks: vec2f,
    bumps: vec4f,
}

struct Cover {
    low: vec4f,
    high: vec4f,
    soil: vec3f,
}

fn new_site(point: vec3f, normal: vec3f, hollow: f32, footprint: f32) -> Site {
    let fine = bumps(point.xy, job.view.cell, footprint) * job.view.detail;
    let gap = 0.7 * saturate(COPSE / job.view.cell - 1.0) * job.view.detail;
    var copses = vec3f();
    if gap > 0.0 {
        copses = bumps(point.xy, COPSE, footprint) * gap;
    }
    let broad = grain(point.xy * 17.0).x;
    let field = 0.75 * grain(rotate(vec2f(0.8, 0.6), point.xy) * 61.0).x + 0.65 * grain(point.xy * 173.0).x;
    var mask = vec4f();
    if job.view.masks.size.x > 0u {
        mask = sample_drape(job.view.masks, point.xy);
    }
    var marks = vec2f();
    if job.view.marks.size.x > 0u {
        marks = sample_drape(job.view.marks, point.xy).xy;
    }
    let noise = vec3f(broad, field, fine.x + copses.x);
    let sunny = 0.9 * dot(normal.xy, job.view.noon);
    return Site(point, length(normal.xy) / normal.z, hollow, sunny, noise, mask, marks, vec4f(fine.yz, copses.yz));
}

// The weights of four layers, each of which lies over those before it.
fn stacked(layers: vec4f) -> vec4f {
    let open = 1.0 - layers;
    return layers * vec4f(open.y * open.z * open.w, open.z * open.w, open.w, 1.0);
}

fn cover_of(site: Site) -> Cover {
    let noise = site.noise * job.view.mottle;
    let hollow = site.hollow * job.view.mottle;
    let inland = saturate(0.1 + 6.0 * (site.point.z - job.view.water_level) / job.view.top);
    let level = site.point.z / job.view.top + inland * (dot(noise, vec3f(0.02, 0.014, 0.008)) - 0.13 * hollow);
    let place = saturate(level) * (f32(RAMP_STEPS) - 1.001);
    let index = RAMP_START + u32(place);
    let ramp = mix(tables[index], tables[index + 1u], fract(place));

    let steepness = site.slope / job.view.steep;
    let mask = site.mask * (job.view.mottle * job.view.mottle);
    let patchy = dot(noise, vec3f(0.02, 0.05, 0.09));
    let flat_floor = smoothstep(0.2, 0.65, mask.x + patchy * saturate(4.0 * mask.x));
    let meadow = flat_floor * saturate(0.45 + ramp.w * 1.5) * job.view.life;
    let damp = 0.55 * hollow - 0.45 * site.sunny + 0.5 * saturate(steepness * 2.0) - 0.3;
    let growth = ramp.w + damp + 0.55 * mask.w - 0.5 * flat_floor - 0.3 * mask.z + dot(noise, vec3f(0.1, 0.09, 0.12));
    let wood = smoothstep(0.38, 0.62, growth) * saturate(ramp.w * 6.0) * job.view.life;
    let resting = smoothstep(0.35, 0.75, steepness + 2.0 * patchy) * (1.0 + dot(noise, vec3f(0.1, 0.22, 0.3)));
    let scree = 0.9 * smoothstep(0.38, 0.72, mask.y * resting);
    let bare = steepness - 0.35 * hollow + 0.35 * (level - 0.6) + dot(noise, vec3f(0.03, 0.05, 0.06));
    let rock = smoothstep(0.8, 1.15, bare + 0.4 * mask.z - 0.4 * mask.x) * job.view.mottle;
    let cold = (site.point.z - job.view.snow_line) / job.view.top + 0.16 * hollow - 0.1 * site.sunny;
    let lying = cold - 0.3 * max(steepness - 0.6, 0.0) + dot(noise, vec3f(0.012, 0.014, 0.012));

    let high = stacked(vec4f(rock, smoothstep(-0.015, 0.015, lying), site.marks));
    return Cover(stacked(vec4f(1.0, meadow, wood, scree)) * (1.0 - dot(high, vec4f(1.0))), high, ramp.xyz);
}

fn paint(site: Site, cover: Cover) -> vec4f {
    let noise = site.noise * job.view.mottle;
    let beds = grain(vec2f(site.noise.x * 0.1, site.point.z / job.view.top * 22.0)).x;
    var surface = vec4f(cover.soil * (1.0 + dot(noise, vec3f(0.04, 0.05, 0.05))), 0.45) * cover.low.x;
    surface += vec4f(vec3f(0.105, 0.148, 0.045) * (1.0 + dot(noise, vec3f(0.05, 0.07, 0.04))), 0.45) * cover.low.y;
    surface += vec4f(vec3f(0.033, 0.055, 0.024) * (1.0 + dot(noise, vec3f(0.08, 0.1, 0.16))), 1.1) * cover.low.z;
    surface += vec4f(job.view.rock * 1.3 * (1.0 + dot(noise, vec3f(0.03, 0.05, 0.1))), 0.6) * cover.low.w;
    surface += vec4f(job.view.rock * (1.0 + 0.1 * beds) * (1.0 + dot(noise, vec3f(0.04, 0.06, 0.09))), 1.3) * cover.high.x;
    surface += vec4f(0.74, 0.76, 0.8, 0.2) * cover.high.y;
    surface += vec4f(vec3f(0.25, 0.21, 0.16) * (1.0 + dot(noise, vec3f(0.02, 0.03, 0.03))), 0.1) * cover.high.z;
    return max(surface + vec4f(job.view.water_colour * 1.4, 0.0) * cover.high.w, vec4f());
}

fn ground(path: Path) -> vec3f {
    let point = at(path, path.t);
    let footprint = footprint_at(point);
    let chart = finest(point.xy);
    let light = sample_light(chart, point.xy);
    var canopy = vec4f();
    var level = path.normal;
    if chart.canopy > 0u {
        canopy = sample_canopy(chart, point.xy);
        let lean = canopy.zw * 2.0 - 1.0;
        level = vec3f(lean, sqrt(max(1.0 - dot(lean, lean), 1e-3)));
    }
    let site = new_site(point, level, light.z, footprint);
    var surface: vec4f;
    if job.view.drape.size.x > 0u {
        let root = sample_drape(job.view.drape, point.xy).xyz;
        surface = vec4f(root * root, 0.4);
    } else {
        surface = paint(site, cover_of(site));
    }
    let side = vec2f(select(point.x, point.y, abs(path.normal.x) > abs(path.normal.y)), point.z);
    var tufts = bumps(select(side, point.xy, path.normal.z > 0.6), TUFT * job.view.metre, footprint) * (job.view.detail * job.view.mottle);
    tufts *= saturate(job.view.cell / (TUFT * job.view.metre) - 0.5);
    let tree = smoothstep(0.01, 0.06, canopy.x);
    let leaves = mix(vec3f(0.026, 0.05, 0.02), vec3f(0.085, 0.115, 0.03), canopy.y) * mix(0.4, 1.25, canopy.x);
    surface = mix(surface, vec4f(leaves, 2.5), tree);
    let slopes = site.bumps.xy + site.bumps.zw * saturate(2.0 * surface.w - 1.2);
    let tilt = slopes * ((1.0 - tree) * mix(0.4, 1.0, saturate(8.0 * (1.0 - level.z)))) + tufts.yz * 0.8;
    let albedo = surface.xyz * max(1.0 + tufts.x * (0.05 + 0.06 * surface.w), 0.2);
    return lit(path, albedo, normalize(mix(level, path.normal, tree) - vec3f(tilt * (0.13 * surface.w), 0.0)), light);
}
