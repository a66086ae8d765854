//! A file of a study's finished items: a header line, and then a line for each.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;

use super::batch::{Batch, Header, Records, from_json, stored_record, to_json};
use crate::{Error, Result};

pub(crate) struct Checkpoint {
    path: PathBuf,
    file: File,
}

impl Checkpoint {
    /// Opens or starts a checkpoint, and returns the records in it. Any other file is refused and left as it is.
    pub(crate) fn open<B: Batch>(path: &Path, batch: &B, header: &Header) -> Result<(Self, Records<B>)> {
        let failed = |cause| Error::io("use the checkpoint", path, &cause);
        let mut file =
            File::options().read(true).write(true).create(true).truncate(false).open(path).map_err(failed)?;
        if !file.metadata().map_err(failed)?.is_file()
            || matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock))
        {
            return Err(Error::input(format!(
                "{} is in use by another run, or is not an ordinary file",
                path.display()
            ))
            .with_help("give each run, and each shard, a checkpoint of its own"));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(failed)?;
        let mut checkpoint = Self { path: path.into(), file };
        if bytes.is_empty() {
            checkpoint.append(&line(header))?;
            return Ok((checkpoint, Records::<B>::new()));
        }
        // A last line without its end was being written when the run stopped.
        let whole = bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1);
        let records = read(&bytes[..whole], batch, header).map_err(|error| {
            error
                .context(format_args!("cannot resume from {}", path.display()))
                .with_help("give the checkpoint a new name to start afresh")
        })?;
        checkpoint
            .file
            .set_len(whole as u64)
            .and_then(|()| checkpoint.file.seek(std::io::SeekFrom::End(0)))
            .map_err(failed)?;
        Ok((checkpoint, records))
    }

    pub(crate) fn append(&mut self, lines: &str) -> Result<()> {
        self.file.write_all(lines.as_bytes()).map_err(|cause| Error::io("write", &self.path, &cause))
    }
}

/// The header, or an item and its record, as a line of a checkpoint.
pub(crate) fn line(value: &impl Serialize) -> String {
    format!("{}\n", to_json(value))
}

fn read<B: Batch>(bytes: &[u8], batch: &B, header: &Header) -> Result<Records<B>> {
    let mut lines = bytes.split(|byte| *byte == b'\n').filter(|line| !line.is_empty());
    let stored: Option<Header> = lines.next().and_then(|line| serde_json::from_slice(line).ok());
    let stored = stored.ok_or_else(|| Error::input("it is not a checkpoint"))?;
    if let Some(difference) = header.difference(&stored) {
        return Err(Error::input(format!("it is from another study: {difference}")));
    }
    let record = |line: &[u8]| {
        let (item, record) = from_json(serde_json::from_slice(line).unwrap_or(Value::Null))?;
        Ok((item, stored_record(batch, item, record)?))
    };
    (2..)
        .zip(lines)
        .map(|(number, line)| record(line).map_err(|error: Error| error.context(format_args!("line {number}"))))
        .collect()
}
