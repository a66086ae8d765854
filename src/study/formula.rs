//! Arithmetic on named quantities, as in `60 * throughput[batch]` or `lru.miss_ratio < fifo.miss_ratio`.

use crate::{Error, Result, names};

/// The characters of a formula, which also bounds how deeply it nests.
const MAX_LENGTH: usize = 500;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: &[(&str, Unary)] =
    &[("abs", f64::abs), ("sqrt", f64::sqrt), ("round", f64::round), ("floor", f64::floor), ("ceil", f64::ceil)];
const BINARY: &[(&str, Binary)] = &[("min", f64::min), ("max", f64::max)];
const SUMS: &[(&str, Binary)] = &[("+", |a, b| a + b), ("-", |a, b| a - b)];
const PRODUCTS: &[(&str, Binary)] = &[("*", |a, b| a * b), ("/", |a, b| a / b)];
/// Longer signs first, since `<` begins `<=`.
const RELATIONS: &[&str] = &["<=", ">=", "<", ">", "="];

/// A quantity that the caller looks up.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Name {
    /// It may have dots.
    pub(crate) word: String,
    /// What stands in square brackets after it.
    pub(crate) subjects: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Number(f64),
    Name(Name),
    Unary(Unary, Box<Formula>),
    Binary(Binary, Box<[Formula; 2]>),
}

/// Formulas with a relation between each and the next.
#[derive(Clone, Debug)]
pub(crate) struct Chain {
    pub(crate) terms: Vec<Formula>,
    pub(crate) relations: Vec<&'static str>,
}

impl Formula {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let mut parser = Parser::new(text)?;
        let formula = parser.sum()?;
        parser.end().map(|()| formula)
    }

    pub(crate) fn names(&self) -> Vec<&Name> {
        match self {
            Self::Number(_) => Vec::new(),
            Self::Name(name) => vec![name],
            Self::Unary(_, inner) => inner.names(),
            Self::Binary(_, pair) => pair.iter().flat_map(Self::names).collect(),
        }
    }

    pub(crate) fn evaluate(&self, look_up: &mut dyn FnMut(&Name) -> Result<f64>) -> Result<f64> {
        Ok(match self {
            Self::Number(number) => *number,
            Self::Name(name) => look_up(name)?,
            Self::Unary(apply, inner) => apply(inner.evaluate(look_up)?),
            Self::Binary(apply, pair) => match (pair[0].evaluate(look_up)?, pair[1].evaluate(look_up)?) {
                // `min` and `max` would hide it.
                (a, b) if a.is_nan() || b.is_nan() => f64::NAN,
                (a, b) => apply(a, b),
            },
        })
    }
}

impl Chain {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let mut parser = Parser::new(text)?;
        let mut chain = Self { terms: vec![parser.sum()?], relations: Vec::new() };
        while let Some(relation) = RELATIONS.iter().find(|sign| parser.take(sign)) {
            chain.relations.push(relation);
            chain.terms.push(parser.sum()?);
        }
        if chain.relations.is_empty() {
            return Err(parser.expected("one of <, <=, =, >= and >"));
        }
        parser.end().map(|()| chain)
    }

    /// Whether these values of the terms keep every relation, and the least relative room that any has to spare.
    pub(crate) fn judge(&self, values: &[f64]) -> (bool, f64) {
        /// Equality allows for rounding alone.
        const ROUNDING: f64 = 1e-9;
        let link = |(pair, relation): (&[f64], &&str)| {
            let rise = (pair[1] - pair[0]) / pair[0].abs().max(pair[1].abs()).max(f64::MIN_POSITIVE);
            let room = match *relation {
                "<" => rise,
                ">" => -rise,
                "<=" => rise + ROUNDING,
                ">=" => ROUNDING - rise,
                _ => ROUNDING - rise.abs(),
            };
            if room.is_nan() { f64::NEG_INFINITY } else { room }
        };
        let room = values.windows(2).zip(&self.relations).map(link).fold(f64::INFINITY, f64::min);
        (room > 0.0, room)
    }
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Result<Self> {
        if text.chars().count() > MAX_LENGTH {
            return Err(Error::limit(format!("a formula is longer than the limit of {MAX_LENGTH} characters")));
        }
        Ok(Self { rest: text.trim() })
    }

    fn expected(&self, what: &str) -> Error {
        let place = if self.rest.is_empty() { "at its end".to_owned() } else { format!("before `{}`", self.rest) };
        Error::input(format!("the formula needs {what} {place}"))
    }

    fn end(&self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.expected("one of +, -, *, / and ^")) }
    }

    fn take(&mut self, sign: &str) -> bool {
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn need(&mut self, sign: &str) -> Result<()> {
        if self.take(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    fn take_while(&mut self, mut belongs: impl FnMut(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        self.rest = rest.trim_start();
        taken
    }

    fn joined(&mut self, signs: &[(&str, Binary)], operand: fn(&mut Self) -> Result<Formula>) -> Result<Formula> {
        let mut left = operand(self)?;
        while let Some((_, apply)) = signs.iter().find(|(sign, _)| self.take(sign)) {
            left = Formula::Binary(*apply, Box::new([left, operand(self)?]));
        }
        Ok(left)
    }

    fn sum(&mut self) -> Result<Formula> {
        self.joined(SUMS, |parser| parser.joined(PRODUCTS, Self::power))
    }

    fn power(&mut self) -> Result<Formula> {
        if self.take("-") {
            return Ok(Formula::Unary(|x| -x, Box::new(self.power()?)));
        }
        let base = self.atom()?;
        Ok(if self.take("^") { Formula::Binary(f64::powf, Box::new([base, self.power()?])) } else { base })
    }

    fn atom(&mut self) -> Result<Formula> {
        if self.take("(") {
            let inner = self.sum()?;
            return self.need(")").map(|()| inner);
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let mut last = ' ';
            let digits = self.take_while(|c| {
                let after_e = matches!(std::mem::replace(&mut last, c), 'e' | 'E');
                c.is_alphanumeric() || c == '.' || (after_e && matches!(c, '+' | '-'))
            });
            return Ok(Formula::Number(crate::scenario::amount(digits)?.0));
        }
        let word = self.take_while(|c| c.is_alphanumeric() || matches!(c, '_' | '.'));
        if word.is_empty() {
            return Err(self.expected("a number or a name"));
        } else if self.take("(") {
            return self.call(word);
        }
        let mut subjects = Vec::new();
        if self.take("[") {
            subjects = self.take_while(|c| c != ']').split(',').map(|subject| subject.trim().to_owned()).collect();
            self.need("]")?;
        }
        Ok(Formula::Name(Name { word: word.to_owned(), subjects }))
    }

    fn call(&mut self, function: &str) -> Result<Formula> {
        let mut result = self.sum()?;
        if let Ok(apply) = names::find("function", function, UNARY) {
            result = Formula::Unary(apply, Box::new(result));
        } else if let Ok(apply) = names::find("function", function, BINARY) {
            while self.take(",") {
                result = Formula::Binary(apply, Box::new([result, self.sum()?]));
            }
        } else {
            let known = UNARY.iter().map(|(name, _)| *name).chain(BINARY.iter().map(|(name, _)| *name));
            return Err(names::unknown("function", function, known));
        }
        self.need(")").map(|()| result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> Result<f64> {
        Formula::parse(text)?.evaluate(&mut |name| Ok(name.subjects.len() as f64 + 10.0))
    }

    #[test]
    fn arithmetic_has_its_usual_order() {
        let cases = [
            ("1 + 2 * 3 - 4 / 8", 6.5),
            ("8 - 2 - 1", 5.0),
            ("-2^2", -4.0),
            ("2^3^2", 512.0),
            ("2^-1 * (1e+1 - 250ms)", 4.875),
            ("max(1, abs(-7), 3) + min(2, 5)", 9.0),
            ("a.b[x y, z] - a", 2.0),
        ];
        cases.iter().for_each(|(text, wanted)| assert_eq!(value(text).unwrap(), *wanted, "{text}"));
        assert!(value("max(0/0, 1)").unwrap().is_nan());
    }

    #[test]
    fn a_broken_formula_is_refused() {
        for text in ["", "1 +", "(1", "1 2", "a[b", "sin(1)", "abs(1, 2)", "1 < 2", "1x", &"(".repeat(499)] {
            assert!(value(text).is_err(), "{text}");
        }
        assert!(Chain::parse("1 + 2").is_err());
    }

    #[test]
    fn a_chain_holds_only_if_every_link_does() {
        let chain = Chain::parse("a < b <= c = d").unwrap();
        assert!(chain.judge(&[1.0, 2.0, 2.0, 2.0]).0);
        for values in [[2.0, 2.0, 2.0, 2.0], [1.0, 3.0, 2.0, 2.0], [1.0, 2.0, 2.0, 2.1], [f64::NAN, 2.0, 2.0, 2.0]] {
            assert!(!chain.judge(&values).0, "{values:?}");
        }
    }
}
