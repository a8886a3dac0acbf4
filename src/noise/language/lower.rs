//! A tree to operations. Functions are inlined, and vectors are split into their components.

use super::builder::{Builder, Scalar};
use super::parser::{Body, Expression, Form, Function, Tree};
use super::{Place, calls, noises};
use crate::Result;
use crate::noise::Program;

/// A number, or a vector of two or three.
pub(super) type Value = Vec<Scalar>;

/// How many expressions a program may expand to, and how deep, once its functions are inlined.
const MAX_STEPS: usize = 100_000;
const MAX_DEPTH: usize = 256;

/// The globals that come before the program's own: `p` and `pi`.
const BUILT_IN: usize = 2;

/// The names in sight: the locals, the first `globals` of the program's `let`s, and the first `functions`.
pub(super) struct Scope<'a> {
    locals: Vec<(&'a str, Value)>,
    globals: usize,
    functions: usize,
    /// Inside the library, the place of the user's call.
    caller: Option<Place>,
}

pub(super) struct Lowering<'a> {
    pub builder: Builder,
    functions: &'a [Function<'a>],
    globals: Vec<(&'a str, Value)>,
    steps: usize,
    depth: usize,
}

pub(super) fn lower<'a>(tree: &'a Tree<'a>, builder: Builder) -> Result<Program> {
    let globals = vec![("p", Builder::position().to_vec()), ("pi", vec![std::f64::consts::PI.into()])];
    let mut lowering = Lowering { builder, functions: &tree.functions, globals, steps: 0, depth: 0 };
    let scope = |lets: usize| {
        let functions = tree.functions.partition_point(|f| f.globals.is_none_or(|before| before <= lets));
        Scope { locals: Vec::new(), globals: lets, functions, caller: None }
    };
    for (index, (name, expression)) in tree.main.lets.iter().enumerate() {
        let value = lowering.value(expression, &scope(index))?;
        lowering.globals.push((name, value));
    }
    let result = lowering.value(&tree.main.result, &scope(tree.main.lets.len()))?;
    let place = tree.main.result.place;
    if result.len() == 2 {
        return Err(place
            .error("the result has two components")
            .help("give a number, or a vector or colour of three"));
    }
    lowering.builder.finish(&result).map_err(|error| place.blame(error))
}

impl<'a> Lowering<'a> {
    pub fn value(&mut self, expression: &'a Expression<'a>, scope: &Scope<'a>) -> Result<Value> {
        let place = scope.caller.unwrap_or(expression.place);
        (self.steps, self.depth) = (self.steps + 1, self.depth + 1);
        if self.steps > MAX_STEPS || self.depth > MAX_DEPTH {
            let limit = format!("{MAX_STEPS} expressions, nested {MAX_DEPTH} deep");
            let error = place
                .error(format!("with its functions written out, the program is past the limit of {limit}"));
            return Err(error.help("name repeated parts with `let`"));
        }
        let value = match &expression.form {
            Form::Constant(numbers) => numbers.iter().map(|number| Scalar::from(*number)).collect(),
            Form::Name(name) => {
                let known = || self.globals[..BUILT_IN + scope.globals].iter().chain(&scope.locals);
                let found = known().rfind(|(known, _)| known == name);
                found.ok_or_else(|| place.unknown("value", name, known().map(|(name, _)| *name)))?.1.clone()
            }
            Form::Chain(first, rest) => {
                let mut left = self.value(first, scope)?;
                for (operator, place, right) in rest {
                    let right = self.value(right, scope)?;
                    let result = calls::operator(&mut self.builder, *operator, &left, &right);
                    left = result.map_err(|error| scope.caller.unwrap_or(*place).blame(error))?;
                }
                left
            }
            Form::Components(vector, letters) => components(&self.value(vector, scope)?, letters, place)?,
            Form::Call(name, arguments, settings) => {
                let arguments = self.values(arguments, scope)?;
                let defined = self.functions[..scope.functions].iter().rposition(|f| f.name == *name);
                match (defined, noises::kind(name), settings.first()) {
                    (None, Some(kind), _) => noises::call(self, kind, &arguments, settings, scope, place)?,
                    (_, _, Some((_, at, _))) => {
                        return Err(at.error(format!("`{name}` has no named settings")));
                    }
                    (Some(index), ..) => self.inline(index, arguments, place)?,
                    _ => calls::call(&mut self.builder, name, &arguments)
                        .map_err(|error| place.blame(error))?,
                }
            }
        };
        self.builder.check(&value).map_err(|error| place.blame(error))?;
        self.depth -= 1;
        Ok(value)
    }

    pub fn values(&mut self, expressions: &'a [Expression<'a>], scope: &Scope<'a>) -> Result<Vec<Value>> {
        expressions.iter().map(|expression| self.value(expression, scope)).collect()
    }

    fn inline(&mut self, index: usize, arguments: Vec<Value>, place: Place) -> Result<Value> {
        let Function { name, parameters, body: Body { lets, result }, globals } = &self.functions[index];
        if arguments.len() != parameters.len() {
            let error = place.error(format!(
                "`{name}` takes {} arguments, not {}",
                parameters.len(),
                arguments.len()
            ));
            return Err(error.help(format!("write {name}({})", parameters.join(", "))));
        }
        let mut scope = Scope {
            locals: parameters.iter().copied().zip(arguments).collect(),
            globals: globals.unwrap_or(0),
            functions: index,
            caller: globals.is_none().then_some(place),
        };
        for (name, expression) in lets {
            let value = self.value(expression, &scope)?;
            scope.locals.push((name, value));
        }
        self.value(result, &scope)
    }
}

fn components(vector: &[Scalar], letters: &str, place: Place) -> Result<Value> {
    let component = |letter: char| vector.get("xyzrgb".find(letter)? % 3).copied();
    let picked: Option<Value> = letters.chars().map(component).collect();
    picked.filter(|value| value.len() <= 3).ok_or_else(|| {
        let error = place.error(format!("a value with {} components has no `.{letters:.40}`", vector.len()));
        error.help("name up to three of x, y, z or of r, g, b")
    })
}
