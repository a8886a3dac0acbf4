// A blur over 3 x 3 nodes, in any direction. Twin: `src/surface/kernels/cpu/blur.rs`.

@group(0) @binding(1) var<storage, read_write> out: array<vec4f>;
@group(0) @binding(2) var<storage, read> x: array<vec4f>;
@group(0) @binding(8) var<uniform> covariance: Covariance;

// Eight columns of a row. Each half holds the nodes to the west of four, those four, and the nodes to their east.
struct Line {
    even: mat3x4f,
    odd: mat3x4f,
}

fn read_line(q: i32, j: i32) -> Line {
    let evens = quad(j & 1, q, j);
    let odds = quad(~j & 1, q, j);
    let even = x[evens];
    let odd = x[odds];
    return Line(mat3x4f(vec4f(x[odds - 1u].w, odd.xyz), even, odd), mat3x4f(even, odd, vec4f(even.yzw, x[evens + 1u].x)));
}

fn blur_quad(colour: i32, q: i32, j: i32, up: mat3x4f, level: mat3x4f, down: mat3x4f) {
    let i = quad_columns(colour, q, j);
    let wide = vec4f(i > vec4i()) * vec4f(on_grid(i + 1));
    let tall = f32(j > 0 && j + 1 < dispatch.frame.size.y);
    let diagonal = abs(covariance.xy) / 2.0;
    let along = covariance.variances / 2.0 - diagonal;
    let rising = covariance.xy < 0.0;
    let centre = level[1];
    let change = wide * along.x * ((level[0] - centre) + (level[2] - centre))
        + tall * along.y * ((up[1] - centre) + (down[1] - centre))
        + wide * tall * diagonal * ((select(up[0], up[2], rising) - centre) + (select(down[2], down[0], rising) - centre));
    out[quad(colour, q, j)] = select(vec4f(), centre + change, on_grid(i));
}

@compute @workgroup_size(GROUP / DEEP, DEEP)
fn blur(@builtin(global_invocation_id) id: vec3u) {
    let q = i32(id.x);
    let rows = strip(id, 8 * q);
    if rows.x >= rows.y { return; }
    var up = read_line(q, rows.x - 1);
    var level = read_line(q, rows.x);
    for (var j = rows.x; j < rows.y; j++) {
        let down = read_line(q, j + 1);
        blur_quad(j & 1, q, j, up.even, level.even, down.even);
        blur_quad(~j & 1, q, j, up.odd, level.odd, down.odd);
        up = level;
        level = down;
    }
}
