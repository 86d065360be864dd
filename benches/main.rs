//! Times elapse and its peers on the same inputs, and prints Markdown tables.
//!
//! `cargo bench` runs everything. `cargo bench -- WORD...` runs the cases whose name, written
//! `suite/case`, holds one of the words. A peer takes part if it is on `PATH`. `BENCH_RUNS` and
//! `BENCH_LIMIT` set the runs of each command and the seconds for one run.

mod cone;
mod conversions;
mod exact;
mod flowpipe;
mod frame;
mod rates;
mod taylor;

use frame::Bench;

/// A name, and the function that prints the suite's tables.
type Suite = (&'static str, fn(&Bench));

const SUITES: &[Suite] = &[
    ("conversions", conversions::run),
    ("exact", exact::run),
    ("cone", cone::run),
    ("flowpipe", flowpipe::run),
    ("rates", rates::run),
    ("taylor", taylor::run),
];

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match &arguments[..] {
        [flag, path] if flag == conversions::FLAG => conversions::convert(path),
        // `cargo test --all-targets` runs this program too, without the flag.
        _ if !arguments.iter().any(|argument| argument == "--bench") => {}
        _ => {
            let words: Vec<_> = arguments.into_iter().filter(|word| !word.starts_with("--")).collect();
            SUITES.iter().for_each(|(suite, run)| run(&Bench::new(suite, &words)));
        }
    }
}
