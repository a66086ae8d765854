//! Names as they stand in the dotted keys of a scenario.

use std::borrow::Cow;
use std::fmt::Write;

/// A name as one part of a dotted key: quoted, unless TOML allows it bare.
pub(crate) fn key_part(name: &str) -> Cow<'_, str> {
    let bare = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if bare { name.into() } else { quoted(name).into() }
}

/// A TOML string on one line.
pub(crate) fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            _ if c.is_control() => _ = write!(out, "\\u{:04X}", u32::from(c)),
            _ => out.push(c),
        }
    }
    out + "\""
}
