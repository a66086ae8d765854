//! Lenient reading of JMVA's XML: names in any case, and values with white space around them.

use roxmltree::{Document, ParsingOptions};

use crate::scenario::source::Source;
use crate::scenario::tree::Origin;
use crate::scenario::{limits, quantity};
use crate::{Error, Result};

/// The text with its declaration and its stored results blanked out, which keeps every other byte in its place.
pub(super) fn model_text(source: &Source) -> Result<String> {
    let text = &source.text;
    let declaration = text.find("?>").filter(|_| text.trim_start().starts_with("<?")).map_or(0, |at| at + 2);
    let after = text.rfind("</parameters>").unwrap_or(text.len()).max(declaration);
    let results = text[after..].find("<solutions").zip(text[after..].rfind("</solutions>"));
    let (from, to) =
        results.filter(|(from, to)| from < to).map_or((0, 0), |(from, to)| (from, to + "</solutions>".len()));
    let (before, rest) = (&text[declaration..after + from], &text[after + to..]);
    // The parser takes quadratic time over one element's attributes, and over namespaces.
    let crowded = |part: &str| {
        part.matches("xmlns").count() > limits::XML_ATTRIBUTES
            || part
                .split('<')
                .any(|tag| !tag.starts_with('!') && tag.matches(['"', '\'']).count() > 2 * limits::XML_ATTRIBUTES)
    };
    if before.len() + rest.len() > limits::JMVA_MODEL_BYTES {
        let limit = limits::JMVA_MODEL_BYTES >> 20;
        return Err(Error::limit(format!("{}: the model is larger than the limit of {limit} MiB", source.name)));
    } else if crowded(before) || crowded(rest) {
        let limit = limits::XML_ATTRIBUTES;
        return Err(Error::limit(format!("{}: an element has more attributes than the limit of {limit}", source.name)));
    }
    let blank = |part: &str| part.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect::<String>();
    Ok(blank(&text[..declaration]) + before + &blank(&text[after + from..after + to]) + rest)
}

pub(super) fn parse<'a>(text: &'a str, source: &Source) -> Result<Document<'a>> {
    let options = ParsingOptions { nodes_limit: limits::XML_NODES, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|error| match error {
        roxmltree::Error::NodesLimitReached => {
            Error::limit(format!("{} has more XML nodes than the limit of {}", source.name, limits::XML_NODES))
        }
        _ => Error::input(format!("{} is not well-formed XML: {}", source.name, quantity::brief(&error.to_string()))),
    })
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub(super) node: roxmltree::Node<'a, 'a>,
    pub(super) source: &'a Source,
}

impl<'a> Element<'a> {
    /// In lower case.
    pub(super) fn tag(self) -> String {
        self.node.tag_name().name().to_ascii_lowercase()
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(roxmltree::Node::is_element).map(move |node| Self { node, ..self })
    }

    pub(super) fn child(self, tag: &str) -> Option<Self> {
        self.children().find(|child| child.node.tag_name().name().eq_ignore_ascii_case(tag))
    }

    pub(super) fn need_child(self, tag: &str) -> Result<Self> {
        self.child(tag).ok_or_else(|| self.error(format!("<{tag}> is missing")))
    }

    pub(super) fn attribute(self, name: &str) -> Option<&'a str> {
        let found = self.node.attributes().find(|attribute| attribute.name().eq_ignore_ascii_case(name));
        found.map(|attribute| attribute.value().trim()).filter(|value| !value.is_empty())
    }

    pub(super) fn need(self, name: &str) -> Result<&'a str> {
        self.attribute(name).ok_or_else(|| self.error(format!("the attribute `{name}` is missing")))
    }

    pub(super) fn text(self) -> String {
        self.node.children().filter(roxmltree::Node::is_text).filter_map(|text| text.text()).collect()
    }

    /// A number that is not negative.
    pub(super) fn number(self, text: &str) -> Result<f64> {
        let number = quantity::number(text).map_err(|error| self.blame(error))?;
        if number < 0.0 { Err(self.error(format!("{} is negative", quantity::decimal(number)))) } else { Ok(number) }
    }

    /// Numbers with semicolons between them; at least one.
    pub(super) fn numbers(self, text: &str) -> Result<Vec<f64>> {
        text.trim().trim_end_matches(';').split(';').map(|number| self.number(number)).collect()
    }

    /// The element's name, where it opens.
    pub(super) fn origin(self) -> Origin {
        let start = self.node.range().start;
        Origin::File(start..start + 1 + self.node.tag_name().name().len())
    }

    pub(super) fn error(self, message: impl Into<String>) -> Error {
        self.blame(Error::input(message))
    }

    /// Names the element as well as showing it, since JMVA writes a whole model on one line.
    pub(super) fn blame(self, error: Error) -> Error {
        let owner = self.node.ancestors().find_map(|node| Self { node, ..self }.attribute("name"));
        let owner = owner.map(|name| format!(" of `{}`", quantity::brief(name))).unwrap_or_default();
        let place = format!("<{}>{owner}", quantity::brief(self.node.tag_name().name()));
        self.source.show(error.context(place), &self.origin())
    }
}
