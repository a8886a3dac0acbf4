//! What programs mean, and what is said of wrong ones.

use super::{ASSETS, compiled, largest_difference};
use crate::Context;
use crate::noise::{Compiler, Kind, Noise, Window, dispatch};

fn at(text: &str, point: [f64; 3]) -> Vec<f32> {
    compiled(text).evaluate(&Context::cpu(), &[point]).unwrap()
}

#[test]
fn expressions_have_their_usual_values_whether_constant_or_not() {
    let cases: [(&str, &[f32]); 16] = [
        ("1 + X * 3 - 8 / X / 2", &[5.0]),
        ("-X ^ 2 + X ^ 3 ^ 0 + (-X) ^ 3 + X ^ -1", &[-9.5]),
        ("pow(X + 7, 0.5) + pow(-X, 0.5) + 3 ^ X", &[12.0]),
        ("1 / (X - 2) + sqrt(-X)", &[0.0]),
        ("(X < 3) + 2 * (X > 3) + step(2, X) + sign(-X)", &[1.0]),
        ("vec(1, X, 3).zyx * X", &[6.0, 4.0, 2.0]),
        ("mix(#ff0000, #0000ff, X / 8)", &[0.75, 0.0, 0.25]),
        ("ramp(X, 0, 5, 1, 10, 5, #000000)", &[7.5; 3]),
        ("vec(mod(-X, 3), floor(-X / 4), fract(X / 8))", &[1.0, -1.0, 0.25]),
        ("vec(sin(pi / X), cos(pi * X), tan(pi / X / 2))", &[1.0; 3]),
        ("atan2(X, -X) / pi + log(exp(X)) + tanh(99 * X)", &[3.75]),
        ("cross(vec(X, 0, 0), normalize(vec(0, X, 0)))", &[0.0, 0.0, 2.0]),
        ("rotate(vec(X, 0, 1), 90) + length(vec(3, 2 * X))", &[5.0, 7.0, 6.0]),
        ("smoothstep(0, 4, X) + clamp(X, 0, 1) + select(X, 10, 20)", &[11.5]),
        ("version 1; let a = X; fn f(b) { let c = a * b; c + 1 } let a = 0; f(3) + a; // end", &[7.0]),
        ("fn mix(a) { a * 2 } fn abs(a) { abs(a) + 1 } mix(abs(-X))", &[6.0]),
    ];
    for (text, expected) in cases {
        for x in ["2", "p.x", "max(p.x, 0)"] {
            let found = at(&text.replace('X', x), [2.0, 0.0, 0.0]);
            assert!(largest_difference(&found, expected) < 1e-4, "{text} with {x}: {found:?}");
        }
    }
}

#[test]
fn a_noise_in_a_program_is_the_librarys() {
    let field = Noise::new(Kind::Wiener).octaves(3).wavelength(0.7).field().unwrap();
    let expected = field.at([0.6, 1.4, 2.0], 0.0);
    let call = |field: &str| {
        at(&format!("wiener(2 * p, octaves = 3, wavelength = 0.7, field = {field})"), [0.3, 0.7, 1.0])
    };
    assert!(largest_difference(&[call("gradient"), call("value")].concat(), &expected) < 1e-3);
}

#[test]
fn vector_components_are_independent_and_a_curl_has_no_divergence() {
    let window = Window::new([256, 256, 1]).wavelength(0.7);
    let vectors = compiled("sparse(p, field = vector)").sample(&Context::cpu(), &window).unwrap().values;
    for (a, b) in [(0, 1), (1, 2), (0, 2)] {
        assert!((vectors.chunks(3).map(|v| v[a] * v[b]).sum::<f32>() / 65_536.0).abs() < 0.02);
    }
    let text = "fn v(q) { sparse(q, field = curl) } fn d(e) { dot(v(p + e / 200) - v(p - e / 200), e) * 100 }
                vec(d(vec(1, 0, 0)), d(vec(0, 1, 0)), d(vec(0, 0, 1)))";
    let slopes = at(text, [0.3, 0.4, 0.5]);
    assert!(
        slopes.iter().sum::<f32>().abs() < 0.02 * slopes.iter().map(|x| x.abs()).sum::<f32>(),
        "{slopes:?}"
    );
}

#[test]
fn a_warped_program_is_smooth_a_billion_samples_out() {
    let bend = |origin: f64| {
        let window = Window::new([20_000, 1, 1]).origin([origin; 3]);
        let line =
            compiled("sparse(warp(3 * p + 1, 0.2, 2))").sample(&Context::cpu(), &window).unwrap().values;
        line.windows(3).map(|v| (v[0] - 2.0 * v[1] + v[2]).abs()).sum::<f32>()
    };
    assert!((bend(1e9) / bend(0.0) - 1.0).abs() < 0.1);
}

#[test]
fn wrong_programs_get_a_place_and_a_reason() {
    let doubling: String = (1..40).map(|k| format!("fn f{k}(x) {{ f{0}(x) + f{0}(x) }}\n", k - 1)).collect();
    let calling: String = (1..400).map(|k| format!("fn f{k}(x) {{ f{}(x) }}\n", k - 1)).collect();
    let many: String = (0..70).map(|k| format!("perlin(p + {k}) + ")).collect();
    let cases = [
        ("", "line 1, column 1: expected a value"),
        ("1 +\n  * 2", "line 2, column 3: expected a value, but found `*`"),
        ("let a = 1\na", "line 2, column 1: expected `;`"),
        ("(1 + 2", "line 1, column 7: expected `)`"),
        ("// old Mac\r1 +", "line 2, column 4: expected a value"),
        ("1 2", "line 1, column 3: expected an operator"),
        ("\u{a0}1 × 2", "line 1, column 4: the character '×'"),
        ("2p", "line 1, column 1: `2p` is not a number"),
        ("#12", "six hexadecimal digits"),
        ("sprase(p)", "did you mean `sparse`?"),
        ("1 + q", "line 1, column 5: there is no value named `q`"),
        ("sparse(p, octave = 2)", "did you mean `octaves`?"),
        ("sparse(p, octaves = 99)", "octaves cannot be 99"),
        ("sparse(p, octaves = p.x)", "line 1, column 11: `octaves` must be a constant"),
        ("perlin(p, kernel = cosine)", "perlin noise has no kernel"),
        ("sparse(p, kernel = table(0, 1, 0, 1))", "does not rise in row 2"),
        ("\n mix(p, p.xy, 1)", "line 2, column 2: vectors of 2 and 3 components"),
        ("mix(1, 2)", "takes 3 arguments, not 2"),
        ("p.xy", "two components"),
        ("p.w", "has no `.w`"),
        ("ramp(p.x, 1, 0, 0, 1)", "stops must be constant numbers that rise"),
        ("1e30 * 1e30", "grows past"),
        ("version 2; 1", "reads version 1, not 2"),
        ("fn f(x) { f(x) } f(1)", "line 1, column 11: `f` is called before its definition is complete"),
        ("fn f(x) { g(x) } fn g(x) { f(x) } f(1)", "cannot be recursive"),
        (&"(".repeat(100_000), "line 1, column 65: this is nested more than 64 deep"),
        (&"-".repeat(100_000), "nested more than 64 deep"),
        (&"2^".repeat(100_000), "nested more than 64 deep"),
        (&format!("fn f0(x) {{ x }}\n{doubling}f39(1)"), "past the limit"),
        (&format!("fn f0(x) {{ x }}\n{calling}f399(1)"), "past the limit"),
        (&format!("{many}1"), "at most 64 noises"),
        (&format!("{}1", "p.x * ".repeat(9000)), "at most 4096 operations"),
        (&" ".repeat(300_000), "at most 262144 bytes"),
    ];
    for (text, expected) in cases {
        let error = Compiler::new().compile(text).unwrap_err();
        let said = format!("{error}; {}", error.advice().unwrap_or_default());
        assert!(said.contains(expected), "{text:.60}: {said}");
    }
}

#[test]
fn damaged_programs_never_panic_and_those_that_compile_give_valid_wgsl() {
    let small = [
        "version 1; fn f(a, b) { let c = a ^ b; select(c < 2, -c, atan2(a, b)) } f(p.x, 2.5) / vec(1, p.yz)",
        "ramp(gardner(p.xy, octaves = 2), -1, #102030, 1e0, 0.5) + weierstrass(p, density = 2, field = curl)",
        "wiener(rotate(p, 3), kernel = table(0, 1, 0.5, 0.2, 1, 0), support = 3, flat = true) > mod(p.x, 3)",
        "tan(log(p.x)) * perlin(cross(p, vec(1, 2, 3)), lacunarity = 3, seed = 4, stretch = 2, angle = 9)",
    ];
    let context = Context::cpu();
    crate::fuzz::run(&[&ASSETS[..], &small].concat(), |bytes| {
        if let Ok(program) = Compiler::new().compile(&String::from_utf8_lossy(bytes)) {
            // Overflow is an error, and no panic.
            program.sample(&context, &Window::new([2, 1, 1])).ok();
            let source = dispatch::source(&program);
            let module = naga::front::wgsl::parse_str(&source).unwrap();
            naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default())
                .validate(&module)
                .unwrap();
        }
    });
}

/// Sums, differences and products with no more brackets than they need: each one's text, rank and value at x = 2.
fn expressions() -> impl proptest::strategy::Strategy<Value = (String, u8, f64)> {
    use proptest::prelude::*;
    let leaf =
        (0..4_u8).prop_map(|n| if n == 0 { ("p.x".into(), 2, 2.0) } else { (n.to_string(), 2, n.into()) });
    leaf.prop_recursive(3, 8, 2, |inner| {
        (inner.clone(), 0..3_usize, inner).prop_map(|((left, first, a), kind, (right, second, b))| {
            let (sign, rank, value) = [('+', 0, a + b), ('-', 0, a - b), ('*', 1, a * b)][kind];
            let bracket = |text: String, needed: bool| if needed { format!("({text})") } else { text };
            (
                format!("{} {sign} {}", bracket(left, first < rank), bracket(right, second <= rank)),
                rank,
                value,
            )
        })
    })
}

proptest::proptest! {
    #![proptest_config(crate::fuzz::seeded())]

    #[test]
    fn any_arithmetic_has_its_value((text, _, value) in expressions()) {
        proptest::prop_assert_eq!(at(&text, [2.0, 0.0, 0.0]), [value as f32]);
    }
}
