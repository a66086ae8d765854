//! The files that are built into the binary. `build.rs` lists them.

use crate::scenario::DataFile;
use crate::{Result, names};

include!(concat!(env!("OUT_DIR"), "/bundle.rs"));

pub(crate) struct Folder(&'static [Bundled]);

#[derive(Clone, Copy)]
pub(crate) struct Bundled {
    pub(crate) file_name: &'static str,
    pub(crate) bytes: &'static [u8],
}

impl Folder {
    /// Its TOML files, by name.
    pub(crate) fn files(&self) -> impl Iterator<Item = Bundled> + use<> {
        self.0.iter().copied().filter(|file| file.file_name.ends_with(".toml"))
    }

    /// `what` is the word for one of its files, in the error for an unknown name.
    pub(crate) fn find(&self, what: &str, name: &str) -> Result<Bundled> {
        let table: Vec<_> = self.files().map(|file| (file.name(), file)).collect();
        names::find(what, name.strip_suffix(".toml").unwrap_or(name), &table)
    }

    /// The other files that one refers to.
    pub(crate) fn needed_by(&self, file: Bundled) -> Vec<Bundled> {
        let text = file.text();
        self.0.iter().copied().filter(|other| text.contains(&format!("\"{}\"", other.file_name))).collect()
    }
}

impl Bundled {
    pub(crate) fn name(self) -> &'static str {
        self.file_name.trim_end_matches(".toml")
    }

    pub(crate) fn text(self) -> String {
        String::from_utf8_lossy(self.bytes).into_owned()
    }

    pub(crate) fn parse(self) -> Result<DataFile> {
        DataFile::parse(&self.text(), self.file_name, "".as_ref())
    }

    pub(crate) fn title(self) -> Result<String> {
        Ok(self.parse()?.root().need("title")?.text()?.to_owned())
    }
}
