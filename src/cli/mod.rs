//! The command line: the only code that prints or exits.

mod console;
mod convert;
mod fit;
mod generate;
mod model_args;
mod output;
mod profile;
mod profile_report;
mod replay;
mod run;
mod scenario_args;
mod schema;
mod sizes;
mod trace_args;
mod trace_output;
mod watch_args;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{ErrorKind, Result, output_file};

/// Simulate paged, multiprogrammed computers and check the results against queueing theory
#[derive(Parser)]
#[command(name = "pagesim", version, max_term_width = 110)]
#[command(after_help = "Example:\n  pagesim example thrashing | pagesim run -")]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Threads to use; the results do not depend on it [default: all cores]
    #[arg(short, long, global = true, value_name = "N", display_order = 900)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a scenario, solve it analytically, and compare the two
    Run(run::RunArgs),
    /// Simulate a scenario
    Simulate(run::SimulateArgs),
    /// Solve a scenario analytically
    Solve(run::SolveArgs),
    Generate(generate::GenerateArgs),
    /// Count the faults of replacement policies on a trace
    Replay(replay::ReplayArgs),
    Profile(profile::ProfileArgs),
    Fit(fit::FitArgs),
    Convert(convert::ConvertArgs),
    Schema(schema::SchemaArgs),
}

/// How a command that did its work ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Done,
    CheckFailed,
}

impl Command {
    fn execute(self) -> Result<Status> {
        match self {
            Self::Run(command) => command.execute(),
            Self::Simulate(command) => command.execute(),
            Self::Solve(command) => command.execute(),
            Self::Generate(command) => command.execute(),
            Self::Replay(command) => command.execute(),
            Self::Profile(command) => command.execute(),
            Self::Fit(command) => command.execute(),
            Self::Convert(command) => command.execute(),
            Self::Schema(command) => command.execute(),
        }
    }
}

/// Runs the `pagesim` command with the process's arguments.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    // Both fail only where the caller (or `nohup`) has made its own arrangements, which then stand.
    let _ = ctrlc::try_set_handler(|| output_file::abandon_all(|| std::process::exit(130)));
    if let Some(threads) = cli.jobs {
        let _ = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
    }
    match cli.command.execute() {
        Ok(Status::Done) => ExitCode::SUCCESS,
        Ok(Status::CheckFailed) => ExitCode::from(1),
        Err(error) if error.kind() == ErrorKind::ClosedPipe => ExitCode::SUCCESS,
        Err(error) => {
            console::error(&error);
            ExitCode::from(2)
        }
    }
}
