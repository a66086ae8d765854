//! `pagesim validate`: recomputing published results.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;

use super::output::OutputArgs;
use super::{Status, console};
use crate::report::validation_document;
use crate::scenario::DataFile;
use crate::study::bundle::VALIDATION;
use crate::study::validation::{Publication, Verdict};
use crate::{Error, Result};

/// Recompute published values and claims, and exit with status 1 if any is missed
#[derive(Args)]
#[command(after_help = "Examples:\n  pagesim validate\n  pagesim validate my-checks/ --report checks.html")]
pub(super) struct ValidateArgs {
    /// Validation files, or folders of them [default: the bundled ones]
    #[arg(value_name = "FOLDER or FILE")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    output: OutputArgs,
}

impl ValidateArgs {
    pub(super) fn execute(self) -> Result<Status> {
        let (mut inputs, mut publications) = (Vec::new(), Vec::new());
        for file in VALIDATION.files().filter(|_| self.paths.is_empty()) {
            publications.push(Publication::read(&file.parse()?)?);
        }
        for path in &self.paths {
            if path.is_dir() {
                publications.extend(read_folder(path, &mut inputs)?);
            } else {
                publications.push(Publication::read(&DataFile::load(path)?)?);
                inputs.push(path.clone());
            }
        }
        let destination = self.output.open(&inputs.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;

        let bar = console::progress(Some(publications.iter().map(Publication::steps).sum::<usize>() as u64));
        let recompute =
            |publication: Publication| publication.recompute(&|| bar.inc(1)).map(|found| (publication, found));
        let results = publications.into_iter().map(recompute).collect::<Result<Vec<_>>>()?;
        bar.finish_and_clear();

        let missed = results.iter().flat_map(|(_, findings)| findings).any(|finding| finding.verdict == Verdict::Miss);
        match destination.write(&validation_document(&results)) {
            // A miss counts even if nobody reads to the end.
            Err(error) if !missed || error.kind() != crate::ErrorKind::ClosedPipe => Err(error),
            _ => Ok(if missed { Status::CheckFailed } else { Status::Done }),
        }
    }
}

/// The validation files in a folder, by name. Scenarios may lie among them.
fn read_folder(folder: &Path, inputs: &mut Vec<PathBuf>) -> Result<Vec<Publication>> {
    let listed = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listed.map_err(|cause| Error::io("read", folder, &cause))?;
    paths.retain(|path| path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) && path.is_file());
    paths.sort();
    let mut publications = Vec::new();
    for path in paths {
        let file = DataFile::load(&path)?;
        if file.root().get("classes").is_none() || file.root().get("check").is_some() {
            publications.push(Publication::read(&file)?);
        }
        inputs.push(path);
    }
    if publications.is_empty() {
        return Err(Error::input(format!("{} holds no validation files", folder.display()))
            .with_help("each ends in .toml and has [[check]] tables; the folders inside it are not searched"));
    }
    Ok(publications)
}
