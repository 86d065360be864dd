//! Times elapse and its peers on the same inputs, and prints Markdown tables.
//!
//! `cargo bench` runs everything. `cargo bench -- WORD...` runs the cases whose name, written
//! `suite/case`, holds one of the words. A peer takes part if it is on `PATH`. `BENCH_RUNS` and
//! `BENCH_LIMIT` set the runs of each command and the seconds for one run. `BENCH_BASELINE` names
//! the program of an earlier release, against which every analysis is then timed.

mod arch;
mod cone;
mod conversions;
mod exact;
mod flowpipe;
mod frame;
mod networks;
mod nonlinear;
mod portfolio;
mod ranges;
mod rates;
mod taylor;

use frame::{Bench, Measurement, Table, figure, verdict};

/// A name, and the function that prints the suite's tables.
type Suite = (&'static str, fn(&Bench));

const SUITES: &[Suite] = &[
    ("conversions", conversions::run),
    ("exact", exact::run),
    ("cone", cone::run),
    ("flowpipe", flowpipe::run),
    ("rates", rates::run),
    ("networks", networks::run),
    ("taylor", taylor::run),
    ("nonlinear", nonlinear::run),
    ("arch", arch::run),
    ("portfolio", portfolio::run),
    ("ranges", ranges::run),
];

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match &arguments[..] {
        [flag, path] if flag == conversions::FLAG => conversions::convert(path),
        // `cargo test --all-targets` runs this program too, without the flag.
        _ if !arguments.iter().any(|argument| argument == "--bench") => {}
        _ => {
            let words: Vec<_> = arguments.into_iter().filter(|word| !word.starts_with("--")).collect();
            let pairs = SUITES.iter().flat_map(|(suite, run)| {
                let bench = Bench::new(suite, &words);
                run(&bench);
                bench.against_baseline.take()
            });
            against_baseline(&Vec::from_iter(pairs));
        }
    }
}

/// Times on the clock, for the commands that the baseline answers.
fn against_baseline(pairs: &[(String, [Measurement; 2])]) {
    let mut table =
        Table::new("Against the baseline", &["Command", "Now", "Baseline", "Seconds", "Baseline's", "Ratio"]);
    let (mut logarithms, mut lost) = (Vec::new(), 0);
    for (command, [ours, theirs]) in pairs.iter().filter(|pair| matches!(pair.1[1].status, Some(0 | 1))) {
        let ratio = ours.wall_seconds / theirs.wall_seconds;
        let figures = [ours.wall_seconds, theirs.wall_seconds, ratio].map(figure);
        table.row(&[&[command.clone(), verdict(ours).into(), verdict(theirs).into()][..], &figures].concat());
        logarithms.push(ratio.ln());
        lost += usize::from(ours.status != theirs.status);
    }
    if !logarithms.is_empty() {
        let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
        println!("\nGeometric mean of {} ratios: {mean:.2}. Answers lost: {lost}.", logarithms.len());
    }
}
