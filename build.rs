//! Embeds the scenarios, validation files and accuracy studies, so that an installed binary has them.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const FOLDERS: [(&str, &str); 3] =
    [("SCENARIOS", "scenarios"), ("VALIDATION", "validation"), ("STUDIES", "validation/accuracy")];

fn main() -> io::Result<()> {
    let mut code = String::new();
    for (constant, folder) in FOLDERS {
        println!("cargo::rerun-if-changed={folder}");
        let mut names = Vec::new();
        for entry in fs::read_dir(folder)? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            if Path::new(folder).join(&name).is_file() && (name.ends_with(".toml") || name.ends_with(".gz")) {
                names.push(name);
            }
        }
        names.sort_by(|a, b| Path::new(a).file_stem().cmp(&Path::new(b).file_stem()));
        let _ = writeln!(code, "pub(crate) const {constant}: Folder = Folder(&[");
        for name in names {
            let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), {:?})", format!("/{folder}/{name}"));
            let _ = writeln!(code, "    Bundled {{ file_name: {name:?}, bytes: include_bytes!({path}) }},");
        }
        code.push_str("]);\n");
    }
    fs::write(PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR")).join("bundle.rs"), code)
}
