//! Operators, and the functions that the language cannot write itself.

use super::builder::{Builder, Scalar};
use super::lower::Value;
use super::noises;
use crate::noise::operation::{Binary, Unary};
use crate::{Error, Result};

const UNARY: [(&str, Unary); 6] = [
    ("abs", Unary::Abs),
    ("floor", Unary::Floor),
    ("sqrt", Unary::Sqrt),
    ("exp", Unary::Exp),
    ("log", Unary::Log),
    ("fract", Unary::Fract),
];
const BINARY: [(&str, Binary); 3] = [("min", Binary::Min), ("max", Binary::Max), ("atan2", Binary::Atan2)];

/// All that may be called without a definition.
pub(super) fn names<'a>() -> impl Iterator<Item = &'a str> {
    let own = UNARY.map(|(name, _)| name).into_iter().chain(BINARY.map(|(name, _)| name));
    noises::KINDS
        .map(|(name, _)| name)
        .into_iter()
        .chain(own)
        .chain(["sin", "vec", "sum", "ramp"])
        .chain(noises::TABLES)
}

/// Pairs the components of two values. A number pairs with each component of a vector.
fn zip(a: &[Scalar], b: &[Scalar], mut pair: impl FnMut(Scalar, Scalar) -> Scalar) -> Result<Value> {
    if a.len() != b.len() && a.len().min(b.len()) > 1 {
        return Err(Error::new(format!("vectors of {} and {} components do not match", a.len(), b.len())));
    }
    Ok((0..a.len().max(b.len())).map(|k| pair(a[k % a.len()], b[k % b.len()])).collect())
}

pub(super) fn operator(
    builder: &mut Builder,
    operator: char,
    left: &[Scalar],
    right: &[Scalar],
) -> Result<Value> {
    zip(left, right, |a, b| match operator {
        '+' => builder.add(a, b),
        '-' => builder.subtract(a, b),
        '*' => builder.multiply(a, b),
        '/' => builder.divide(a, b),
        '<' => builder.binary(Binary::Less, a, b),
        '>' => builder.binary(Binary::Less, b, a),
        _ => power(builder, a, b),
    })
}

/// Small whole powers are products, which also suit a negative base.
fn power(builder: &mut Builder, base: Scalar, power: Scalar) -> Scalar {
    match power.constant() {
        Some(n) if n.fract() == 0.0 && n.abs() <= 32.0 => {
            let product = (0..n.abs() as u32).fold(1.0.into(), |product, _| builder.multiply(product, base));
            if n < 0.0 { builder.divide(1.0.into(), product) } else { product }
        }
        _ => {
            let log = builder.unary(Unary::Log, base);
            let exponent = builder.multiply(log, power);
            let (result, positive) =
                (builder.unary(Unary::Exp, exponent), builder.binary(Binary::Less, 0.0.into(), base));
            builder.multiply(result, positive)
        }
    }
}

pub(super) fn call(builder: &mut Builder, name: &str, arguments: &[Value]) -> Result<Value> {
    let unary = UNARY.iter().find(|(known, _)| *known == name);
    let binary = BINARY.iter().find(|(known, _)| *known == name);
    match (name, arguments, unary, binary) {
        (_, [x], Some((_, op)), _) => Ok(x.iter().map(|x| builder.unary(*op, *x)).collect()),
        (_, [a, b], _, Some((_, op))) => zip(a, b, |a, b| builder.binary(*op, a, b)),
        ("sin", [x], ..) => zip(x, &[std::f64::consts::TAU.recip().into()], |x, per_turn| {
            let turns = builder.multiply(x, per_turn);
            builder.unary(Unary::Sine, turns)
        }),
        ("sum", [v], ..) => Ok(vec![v.iter().fold(0.0.into(), |sum, x| builder.add(sum, *x))]),
        ("vec", ..) => match arguments.concat() {
            all if all.len() == 1 => Ok(vec![all[0]; 3]),
            all if all.len() == 2 || all.len() == 3 => Ok(all),
            all => Err(Error::new(format!("a vector cannot have {} components", all.len()))
                .help("give two or three")),
        },
        ("ramp", [x, stops @ ..], ..) if x.len() == 1 && stops.len() >= 4 && stops.len() % 2 == 0 => {
            ramp(builder, x[0], stops)
        }
        ("ramp", ..) => Err(Error::new("`ramp` takes a number, then two or more pairs of stop and value")
            .help("write ramp(x, 0, #000000, 1, #ffffff)")),
        _ if noises::TABLES.contains(&name) => {
            Err(Error::new(format!("`{name}` can only be a noise's setting")))
        }
        _ => {
            let wanted = if binary.is_some() { "two arguments" } else { "one argument" };
            Err(Error::new(format!("`{name}` takes {wanted}, not {}", arguments.len())))
        }
    }
}

/// Straight lines between the stops, and level beyond them.
fn ramp(builder: &mut Builder, x: Scalar, stops: &[Value]) -> Result<Value> {
    let place = |stop: &Value| if stop.len() == 1 { stop[0].constant() } else { None };
    let mut value = stops[1].clone();
    for span in stops.windows(4).step_by(2) {
        let Some((from, to)) = place(&span[0]).zip(place(&span[2])).filter(|(from, to)| from < to) else {
            return Err(Error::new("a ramp's stops must be constant numbers that rise"));
        };
        let share = builder.subtract(x, from.into());
        let share = builder.divide(share, (to - from).into());
        let share = builder.binary(Binary::Max, share, 0.0.into());
        let share = builder.binary(Binary::Min, share, 1.0.into());
        let rise = operator(builder, '-', &span[3], &span[1])?;
        let rise = operator(builder, '*', &rise, &[share])?;
        value = operator(builder, '+', &value, &rise)?;
    }
    Ok(value)
}
