//! Tokens to a tree, by recursive descent.

use super::lexer::{Token, tokens};
use super::{Place, calls};
use crate::Result;

/// The version of the language. A program may open with `version 1;`, and one that does not is version 1.
const VERSION: f64 = 1.0;

/// How deep brackets, calls, signs and powers may nest.
const MAX_NESTING: usize = 64;

/// The functions that are written in the language itself.
const LIBRARY: &str = include_str!("library.noise");

pub(super) struct Expression<'a> {
    pub place: Place,
    pub form: Form<'a>,
}

pub(super) enum Form<'a> {
    Constant(Vec<f64>),
    Name(&'a str),
    /// Operators of one rank, applied from the left. It is a list so that a long sum is not a deep tree.
    Chain(Box<Expression<'a>>, Vec<(char, Place, Expression<'a>)>),
    Components(Box<Expression<'a>>, &'a str),
    /// A function, its arguments and its named settings.
    Call(&'a str, Vec<Expression<'a>>, Vec<(&'a str, Place, Expression<'a>)>),
}

pub(super) struct Body<'a> {
    pub lets: Vec<(&'a str, Expression<'a>)>,
    pub result: Expression<'a>,
}

pub(super) struct Function<'a> {
    pub name: &'a str,
    pub parameters: Vec<&'a str>,
    pub body: Body<'a>,
    /// How many of the program's `let`s come before it, and so are in its sight. `None` in the library.
    pub globals: Option<usize>,
}

pub(super) struct Tree<'a> {
    pub functions: Vec<Function<'a>>,
    pub main: Body<'a>,
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Place)>,
    next: usize,
    depth: usize,
    functions: Vec<Function<'a>>,
}

pub(super) fn parse(text: &str) -> Result<Tree<'_>> {
    let mut parser = Parser { tokens: tokens(LIBRARY)?, next: 0, depth: 0, functions: Vec::new() };
    while parser.peek(0) != Token::End {
        parser.function(None)?;
    }
    let mut parser = Parser { tokens: tokens(text)?, next: 0, ..parser };
    if let (Token::Name("version"), Token::Number(version)) = (parser.peek(0), parser.peek(1)) {
        if version != VERSION {
            let error = parser.place().error(format!("this orogen reads version {VERSION}, not {version}"));
            return Err(error.help("use a newer orogen"));
        }
        parser.next = 2;
        parser.expect(';')?;
    }
    let main = parser.body(true)?;
    if parser.peek(0) != Token::End {
        return Err(parser
            .expected("an operator or the end")
            .help("a program ends with one expression, its result"));
    }
    Ok(Tree { functions: parser.functions, main })
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.next + ahead).map_or(Token::End, |(token, _)| *token)
    }

    fn place(&self) -> Place {
        self.tokens[self.next].1
    }

    fn expected(&self, what: &str) -> crate::Error {
        self.place().error(format!("expected {what}, but found {}", self.peek(0)))
    }

    fn take(&mut self, symbol: char) -> bool {
        let found = self.peek(0) == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, symbol: char) -> Result<()> {
        if self.take(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn name(&mut self) -> Result<&'a str> {
        match self.peek(0) {
            Token::Name(name) if name != "let" && name != "fn" => {
                self.next += 1;
                Ok(name)
            }
            _ => Err(self.expected("a name")),
        }
    }

    /// Items between commas, up to a closing bracket.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        while !self.take(')') {
            item(self)?;
            if !self.take(',') && self.peek(0) != Token::Symbol(')') {
                return Err(self.expected("`,` or `)`"));
            }
        }
        Ok(())
    }

    fn body(&mut self, outermost: bool) -> Result<Body<'a>> {
        let mut lets = Vec::new();
        loop {
            match self.peek(0) {
                Token::Name("fn") if outermost => self.function(Some(lets.len()))?,
                Token::Name("let") => {
                    self.next += 1;
                    let name = self.name()?;
                    self.expect('=')?;
                    lets.push((name, self.chain(0)?));
                    self.expect(';')?;
                }
                _ => {
                    let result = self.chain(0)?;
                    self.take(';');
                    return Ok(Body { lets, result });
                }
            }
        }
    }

    fn function(&mut self, globals: Option<usize>) -> Result<()> {
        self.next += 1;
        let (place, name) = (self.place(), self.name()?);
        if self.functions.iter().any(|function| function.name == name && function.globals.is_some()) {
            return Err(place.error(format!("`{name}` is defined twice")));
        }
        let mut parameters = Vec::new();
        self.expect('(')?;
        self.list(|parser| parser.name().map(|name| parameters.push(name)))?;
        self.expect('{')?;
        let body = self.body(false)?;
        self.expect('}')?;
        self.functions.push(Function { name, parameters, body, globals });
        Ok(())
    }

    fn chain(&mut self, rank: usize) -> Result<Expression<'a>> {
        let Some(operators) = ["<>", "+-", "*/"].get(rank) else { return self.signed() };
        let (first, mut rest) = (self.chain(rank + 1)?, Vec::new());
        while let Token::Symbol(operator) = self.peek(0)
            && operators.contains(operator)
        {
            let place = self.place();
            self.next += 1;
            rest.push((operator, place, self.chain(rank + 1)?));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            Expression { place: first.place, form: Form::Chain(first.into(), rest) }
        })
    }

    /// Every way to nest passes through here, once a level.
    fn signed(&mut self) -> Result<Expression<'a>> {
        let place = self.place();
        if self.depth == MAX_NESTING {
            let error = place.error(format!("this is nested more than {MAX_NESTING} deep"));
            return Err(error.help("name the inner parts with `let`"));
        }
        self.depth += 1;
        let pair = |left: Expression<'a>, operator, right| Expression {
            place,
            form: Form::Chain(left.into(), vec![(operator, place, right)]),
        };
        let expression = if self.take('-') {
            pair(Expression { place, form: Form::Constant(vec![-1.0]) }, '*', self.signed()?)
        } else {
            let mut base = self.atom()?;
            if self.take('.') {
                base = Expression { place: self.place(), form: Form::Components(base.into(), self.name()?) };
            }
            if self.take('^') { pair(base, '^', self.signed()?) } else { base }
        };
        self.depth -= 1;
        Ok(expression)
    }

    fn atom(&mut self) -> Result<Expression<'a>> {
        let (place, token) = (self.place(), self.peek(0));
        if matches!(token, Token::End | Token::Name("let" | "fn"))
            || matches!(token, Token::Symbol(s) if s != '(')
        {
            return Err(self.expected("a value"));
        }
        self.next += 1;
        let form = match token {
            Token::Number(number) => Form::Constant(vec![number]),
            Token::Colour(colour) => Form::Constant(colour.to_vec()),
            Token::Name(name) if self.take('(') => self.call(name, place)?,
            Token::Name(name) => Form::Name(name),
            _ => {
                let inner = self.chain(0)?;
                self.expect(')')?;
                return Ok(inner);
            }
        };
        Ok(Expression { place, form })
    }

    fn call(&mut self, name: &'a str, place: Place) -> Result<Form<'a>> {
        // A function sees only those that are complete before it, which rules out all recursion.
        let known = || self.functions.iter().map(|function| function.name).chain(calls::names());
        if !known().any(|known| known == name) {
            let defines =
                |pair: &[(Token, Place)]| pair[0].0 == Token::Name("fn") && pair[1].0 == Token::Name(name);
            if self.tokens.windows(2).any(defines) {
                let error = place.error(format!("`{name}` is called before its definition is complete"));
                return Err(
                    error.help("functions cannot be recursive, and each must stand above its callers")
                );
            }
            return Err(place.unknown("function", name, known()));
        }
        let (mut arguments, mut settings) = (Vec::new(), Vec::new());
        self.list(|parser| {
            if parser.peek(1) == Token::Symbol('=') {
                let (place, name) = (parser.place(), parser.name()?);
                parser.next += 1;
                settings.push((name, place, parser.chain(0)?));
            } else {
                arguments.push(parser.chain(0)?);
            }
            Ok(())
        })?;
        Ok(Form::Call(name, arguments, settings))
    }
}
