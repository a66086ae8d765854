//! The `pagesim` command.

fn main() -> std::process::ExitCode {
    pagesim::cli::main()
}
