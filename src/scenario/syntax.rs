//! TOML text to a tree, with the likely cause of a syntax error.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::quantity;
use super::source::Source;
use super::tree::{Node, Origin, Value};
use super::{limits, path};
use crate::{Error, Result};

pub(super) fn document(source: &Source) -> Result<Node> {
    if source.text.len() > limits::TOML_BYTES {
        let limit = limits::TOML_BYTES >> 20;
        return Err(Error::limit(format!("{} is larger than the limit of {limit} MiB for a scenario", source.name)));
    }
    if structure(&source.text) > limits::TOML_PARTS {
        let limit = limits::TOML_PARTS;
        return Err(Error::limit(format!("{} has more keys, tables and lists than the limit of {limit}", source.name)));
    }
    parse(&source.text, BOOLEANS_MENDED).map_err(|error| {
        let span = error.span().unwrap_or(0..0);
        let error = Error::input(format!("not valid TOML: {}", quantity::brief(error.message())));
        let error = match likely_cause(source.line_at(span.start)) {
            Some(help) => error.with_help(help),
            None => error,
        };
        source.show(error, &Origin::File(span))
    })?
}

/// About how many keys, tables and lists a text has. Each costs the parser far more memory than its few bytes.
fn structure(text: &str) -> usize {
    // One dot may be a decimal point.
    let dotted = text.split([',', '=', '\n']).map(|piece| piece.matches('.').count().saturating_sub(1));
    text.matches(['=', '[', '{']).count() + dotted.sum::<usize>()
}

/// More than a scenario has keys for.
const BOOLEANS_MENDED: u32 = 8;

/// TOML knows only `true` and `false`, but `True` and `FALSE` can mean nothing else, so `mends` of them are put right.
fn parse(text: &str, mends: u32) -> Result<Result<Node>, toml::de::Error> {
    let error = match DeTable::parse(text) {
        Ok(table) => {
            let value = convert(&DeValue::Table(table.into_inner()), &Origin::File, 0);
            return Ok(value.map(|value| value.at(Origin::Code)));
        }
        Err(error) => error,
    };
    let mut mended = text.to_owned();
    match error.span().and_then(|span| mended.get_mut(span)) {
        Some(word) if mends > 0 && matches!(&*word, "True" | "TRUE" | "False" | "FALSE") => word.make_ascii_lowercase(),
        _ => return Err(error),
    }
    parse(&mended, mends - 1)
}

fn likely_cause(line: &str) -> Option<&'static str> {
    let line = line.split('#').next().unwrap_or_default();
    let values = || line.split('=').skip(1).filter_map(|rest| rest.split([',', '}', ']']).next()).map(str::trim);
    let bare_time = |value: &str| quantity::number(value).is_err() && quantity::time(value).is_ok();
    let bare_word = |value: &str| value.starts_with(char::is_alphabetic) && !["true", "false"].contains(&value);
    if !line.contains(['=', '[', ']', '{', '}', '"']) {
        Some("a scenario is a TOML file of `key = value` lines under headings such as [stations]")
    } else if line.contains(['“', '”', '‘', '’', '„']) {
        Some("the line has curly quotes, as a word processor writes them; use straight quotes (\")")
    } else if line.contains(['\u{a0}', '\u{200b}', '\u{202f}', '\u{feff}']) {
        Some("the line has a non-breaking or invisible space; type it again with ordinary spaces")
    } else if line.contains('\\') {
        Some("a backslash in double quotes starts an escape; write a path with / or in 'single quotes'")
    } else if quantity::has_decimal_comma(line) && !line.contains('[') {
        Some("the line has a decimal comma; write decimals with a point, as in 0.5, and thousands with no separator")
    } else if values().any(bare_time) {
        Some("a time with a unit needs quotes, as in \"5ms\"")
    } else if values().any(|value| bare_word(value) || value.contains("..")) {
        Some("a word or a range needs quotes, as in \"fcfs\" or \"1..12\"")
    } else if values().any(|value| value.starts_with('.') || value.ends_with('.')) {
        Some("a decimal needs a digit on each side of its point, as in 0.5")
    } else {
        None
    }
}

fn convert(value: &DeValue<'_>, origin: &impl Fn(Range<usize>) -> Origin, depth: usize) -> Result<Value> {
    check_depth(depth)?;
    let node = |value: &Spanned<DeValue<'_>>, span| Ok(convert(value.get_ref(), origin, depth + 1)?.at(origin(span)));
    Ok(match value {
        DeValue::Boolean(flag) => Value::Bool(*flag),
        DeValue::String(text) => Value::text(text.as_ref()),
        DeValue::Datetime(date) => Value::Text(date.to_string()),
        DeValue::Float(float) => number(float.as_str().to_owned()),
        DeValue::Integer(integer) => {
            let whole = i128::from_str_radix(integer.as_str(), integer.radix());
            number(whole.map_or_else(|_| integer.to_string(), |whole| whole.to_string()))
        }
        DeValue::Array(items) => Value::List(items.iter().map(|item| node(item, item.span())).collect::<Result<_>>()?),
        DeValue::Table(table) => {
            let entries = table.iter().map(|(key, value)| {
                let single = !value.get_ref().is_table() && !value.get_ref().is_array();
                let span = key.span().start..if single { value.span().end } else { key.span().end };
                Ok((key.get_ref().to_string(), node(value, span)?))
            });
            Value::Table(entries.collect::<Result<_>>()?)
        }
    })
}

/// The parser lets some things through that only begin like a number, such as `1"a"`.
fn number(text: String) -> Value {
    if text.parse::<f64>().is_ok() { Value::Number(text) } else { Value::Text(text) }
}

fn check_depth(depth: usize) -> Result<()> {
    if depth > limits::NESTING {
        return Err(Error::limit(format!("tables and lists are nested beyond the limit of {}", limits::NESTING)));
    }
    Ok(())
}

/// A value from the command line: TOML, except that a string needs no quotes, even inside a list or a table.
pub(super) fn value(text: &str, origin: &Origin) -> Result<Node> {
    loose(text.trim(), origin, 0)
}

fn loose(text: &str, origin: &Origin, depth: usize) -> Result<Node> {
    check_depth(depth)?;
    let inside = |open, close| {
        let pieces = path::split(text.strip_prefix(open)?.strip_suffix(close)?, ',');
        Some(pieces.into_iter().filter(|piece| !piece.is_empty()))
    };
    let value = if let Ok(parsed) = DeValue::parse(text) {
        convert(parsed.get_ref(), &|_| origin.clone(), depth)?
    } else if let Some(items) = inside('[', ']') {
        Value::List(items.map(|item| loose(item, origin, depth + 1)).collect::<Result<_>>()?)
    } else if let Some(entries) = inside('{', '}') {
        let mut table = Value::EMPTY.at(origin.clone());
        for entry in entries {
            let bad = || Error::input(format!("expected `key = value`, but found `{}`", quantity::brief(entry)));
            let (key, value) = entry.split_once('=').ok_or_else(bad)?;
            let parts = path::parse(key)?;
            let value = loose(value.trim(), origin, depth + parts.len())?;
            nest(&mut table, &parts, value).ok_or_else(|| Error::input(format!("`{}` is given twice", key.trim())))?;
        }
        table.value
    } else {
        Value::text(text)
    };
    Ok(value.at(origin.clone()))
}

/// Adds a value under a dotted key, unless something is in its way.
fn nest(table: &mut Node, parts: &[String], value: Node) -> Option<()> {
    let (first, rest) = parts.split_first().filter(|_| table.is_table())?;
    if rest.is_empty() {
        return table.get(first).is_none().then(|| table.put(first, value));
    }
    if table.get(first).is_none() {
        table.put(first, Value::EMPTY.at(value.origin.clone()));
    }
    nest(table.get_mut(first)?, rest, value)
}
