//! A tree as TOML, laid out as a person would write it.

use super::keys::SCENARIO;
use super::path;
use super::tree::{Node, Value};
use crate::model::{key_part, quoted};

/// Lines are kept to this length where the format allows.
const WIDTH: usize = 110;

pub(super) fn document(root: &Node) -> String {
    let mut blocks = Vec::new();
    for (name, node) in SCENARIO.keys().iter().filter_map(|key| Some((key.name, root.get(key.name)?))) {
        match name {
            "classes" | "memory" => {
                node.entries().iter().for_each(|(own, node)| table(&path::child(name, own), node, &mut blocks));
            }
            "periods" => {
                blocks.extend(node.items().iter().map(|period| format!("[[periods]]\n{}", lines(period.entries()))))
            }
            _ if node.is_table() => blocks.push(format!("[{name}]\n{}", lines(node.entries()))),
            _ => blocks.push(line(name, node)),
        }
    }
    blocks.join("\n")
}

/// A table under its own heading, followed by its program and any of its tables that would not fit on a line.
fn table(heading: &str, node: &Node, blocks: &mut Vec<String>) {
    let apart =
        |(name, node): &&(String, Node)| node.is_table() && (name == "program" || line(name, node).len() > WIDTH);
    let (later, now): (Vec<_>, Vec<_>) = node.entries().iter().partition(apart);
    blocks.push(format!("[{heading}]\n{}", lines(now)));
    later.into_iter().for_each(|(name, node)| table(&path::child(heading, name), node, blocks));
}

fn lines<'a>(entries: impl IntoIterator<Item = &'a (String, Node)>) -> String {
    entries.into_iter().map(|(name, node)| line(name, node)).collect()
}

fn line(name: &str, node: &Node) -> String {
    let (key, value) = (key_part(name), inline(node));
    if !node.is_list() || key.len() + value.len() < WIDTH {
        return format!("{key} = {value}\n");
    }
    let mut rows: Vec<String> = Vec::new();
    for item in node.items() {
        let text = format!(" {},", inline(item));
        match rows.last_mut().filter(|row| !item.is_table() && row.len() + text.len() < WIDTH) {
            Some(row) => row.push_str(&text),
            None => rows.push(format!(" {text}")),
        }
    }
    format!("{key} = [\n{}\n]\n", rows.join("\n"))
}

pub(super) fn inline(node: &Node) -> String {
    match &node.value {
        Value::Bool(flag) => flag.to_string(),
        // Other TOML readers stop at the largest signed integer, and a seed may be beyond it.
        Value::Number(digits) if digits.parse::<i128>().is_ok() && digits.parse::<i64>().is_err() => quoted(digits),
        Value::Number(digits) => digits.clone(),
        Value::Text(text) => quoted(text),
        Value::List(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Table(entries) if !entries.is_empty() => {
            let entries = entries.iter().map(|(name, node)| format!("{} = {}", key_part(name), inline(node)));
            format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
        }
        Value::Table(_) | Value::Pattern(_) | Value::Trace(_) => "{}".to_owned(),
    }
}
