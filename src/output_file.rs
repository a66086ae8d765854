//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::{Error, Result};

/// The temporary files being written, for [`abandon_all`].
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Deletes every unfinished output, and holds back new ones while `exit` ends the process.
pub(crate) fn abandon_all(exit: impl FnOnce()) {
    let paths = unfinished();
    for path in paths.iter() {
        let _ = fs::remove_file(path);
    }
    exit();
}

/// A file written beside its final name and renamed by [`OutputFile::commit`]. Dropping it leaves no trace.
pub(crate) struct OutputFile {
    path: PathBuf,
    writer: BufWriter<Sink>,
    draft: Option<Draft>,
}

enum Sink {
    Stdout(io::Stdout),
    File(File),
}

struct Draft {
    temporary: TempPath,
    target: PathBuf,
}

impl OutputFile {
    /// Opens `path`, or standard output for `-`. It refuses a path that is one of `inputs`.
    pub(crate) fn create(path: &Path, inputs: &[&Path]) -> Result<Self> {
        let open = |path: &Path, sink, draft| Self {
            path: path.into(),
            writer: BufWriter::with_capacity(1 << 16, sink),
            draft,
        };
        if path == Path::new("-") {
            return Ok(open(Path::new("standard output"), Sink::Stdout(io::stdout()), None));
        }
        let failed = |cause: io::Error| Error::io("write", path, &cause);
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|found| !found.is_file()) {
            // A device or a pipe cannot be replaced, and a folder gives its own error.
            return Ok(open(path, Sink::File(File::options().write(true).open(path).map_err(failed)?), None));
        }
        if let Some(input) = inputs.iter().find(|input| is_same_file(path, input)) {
            return Err(Error::input(format!(
                "the output {} would overwrite the input {}",
                path.display(),
                input.display()
            ))
            .with_help("choose another name for the output"));
        }
        // Following a link keeps the link.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        fs::metadata(folder).map_err(failed)?;
        let mut paths = unfinished();
        let made = tempfile::Builder::new().prefix(".pagesim-").make_in(folder, |name| File::create_new(name));
        let (file, temporary) = made.map_err(failed)?.into_parts();
        paths.push(temporary.to_path_buf());
        if let Some(found) = existing {
            file.set_permissions(found.permissions()).map_err(failed)?;
        }
        Ok(open(path, Sink::File(file), Some(Draft { temporary, target })))
    }

    /// The error for a failed write to this file.
    pub(crate) fn error(&self, cause: &io::Error) -> Error {
        Error::io("write", &self.path, cause)
    }

    /// Writes `text` as the whole file.
    pub(crate) fn commit_text(mut self, text: &str) -> Result<()> {
        self.write_all(text.as_bytes()).map_err(|cause| self.error(&cause))?;
        self.commit()
    }

    /// Puts the finished file in place.
    pub(crate) fn commit(mut self) -> Result<()> {
        self.flush().map_err(|cause| self.error(&cause))?;
        let (Some(draft), Sink::File(file)) = (self.draft.take(), self.writer.get_ref()) else { return Ok(()) };
        // A full disk may show only when the data reaches it.
        file.sync_data().map_err(|cause| self.error(&cause))?;
        unfinished().retain(|path| *path != *draft.temporary);
        draft.temporary.persist(&draft.target).map_err(|failure| self.error(&failure.error))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stdout(out) => out.write(bytes),
            Self::File(file) => file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Stdout(out) => out.flush(),
            Self::File(file) => file.flush(),
        }
    }
}

/// Whether an existing file is `input`, which may be `-` for a redirected standard input.
fn is_same_file(path: &Path, input: &Path) -> bool {
    let input = if input == Path::new("-") { same_file::Handle::stdin() } else { regular_file(input) };
    matches!((regular_file(path), input), (Ok(output), Ok(input)) if output == input)
}

/// Opening a named pipe just to identify it would block, or take its data.
fn regular_file(path: &Path) -> io::Result<same_file::Handle> {
    if path.is_file() { same_file::Handle::from_path(path) } else { Err(io::ErrorKind::InvalidInput.into()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_commit_replaces_the_old_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        fs::write(&path, "old").unwrap();
        let mut dropped = OutputFile::create(&path, &[]).unwrap();
        dropped.write_all(b"half").unwrap();
        drop(dropped);
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        OutputFile::create(&path, &[]).unwrap().commit_text("new").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn an_input_is_safe_under_any_name() {
        let folder = tempfile::tempdir().unwrap();
        let (input, alias) = (folder.path().join("in"), folder.path().join("alias"));
        fs::write(&input, "data").unwrap();
        fs::hard_link(&input, &alias).unwrap();
        let error = OutputFile::create(&alias, &[&input]).err().unwrap();
        assert!(error.message().contains("would overwrite"));
    }
}
