//! Builds a paged computer in code, and compares its simulation with MVA as the multiprogramming level rises.
//!
//! Run it with `cargo run --release --example build_model`.

use pagesim::build::{Class, Paging, Program, Station, Time};
use pagesim::trace::Pattern;
use pagesim::{Method, Metric, Model, Solution};

fn computer(jobs: u32) -> pagesim::Result<Model> {
    let program = Program::generated(Pattern::preset(3)?, 5e-6);
    Model::builder()
        .station(Station::new("cpu"))
        .station(Station::new("disk").servers(2))
        .station(Station::new("drum"))
        .class(Class::closed("jobs", jobs).visits("cpu", 6.0, 0.010).visits("disk", 6.0, 0.025).program(program))
        .paging(Paging::new("drum", 240, Time::with_variance(0.015, 1e-4)))
        .precision(0.02)
        .build()
}

fn throughput(solution: &Solution) -> f64 {
    solution.of_class(Metric::Throughput, "jobs").unwrap_or(f64::NAN)
}

fn main() -> pagesim::Result<()> {
    println!("Jobs finished a second\n\njobs  MVA (LRU)  simulated (LRU)  simulated (FIFO)");
    for jobs in [1, 2, 4, 6, 8] {
        let model = computer(jobs)?;
        let solved = throughput(&pagesim::solve(&model, Method::Mva)?);
        let lru = throughput(&pagesim::simulate(&model)?);
        // `with_policy` takes a policy of your own just as well: see `PolicySpec::custom`.
        let fifo = throughput(&pagesim::simulate(&model.with_policy("fifo".parse()?)?)?);
        println!("{jobs:4}  {solved:9.2}  {lru:15.2}  {fifo:16.2}");
    }
    Ok(())
}
