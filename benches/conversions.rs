//! Conversions between constraints and generators, against four polyhedra libraries.

use std::path::Path;
use std::process::Command;

use num_rational::BigRational;

use crate::frame::{Bench, Measurement, Table, corpus, figure, peer, python, versus};

/// The `elapse` program has no command for a conversion, so this program runs itself with this flag.
pub const FLAG: &str = "--convert";

const INPUTS: [&str; 7] = [
    "cube12.ine",
    "cross10.ine",
    "ccp6.ext",
    "kkd38_6.ine",
    "mit31-20.ine",
    "reg600-5_m.ext",
    "cyclic25_13.ext",
];

pub fn convert(path: &str) {
    let text = std::fs::read_to_string(path).expect("the input");
    print!("{}", elapse::convert_listing(&text).expect("a polyhedron"));
}

pub fn run(bench: &Bench) {
    let columns = ["Input", "Rows", "elapse", "PPL", "PPLite", "cddlib", "Normaliz", "Best peer"];
    let mut table = Table::new("Conversions", &columns);
    let mut ratios = Vec::new();
    for name in INPUTS.into_iter().filter(|name| bench.wants(name)) {
        let Some(path) = corpus(&format!("cdd/large/{name}")) else { continue };
        let ours =
            bench.measure(Command::new(std::env::current_exe().expect("our path")).arg(FLAG).arg(&path));
        let rows = matrix(&ours.output).len();
        let peers = peers(bench, &path, rows);
        let best = peers.iter().flatten().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
        ratios.extend(best.map(|best| best.seconds / ours.seconds));
        let mut cells = vec![name.into(), rows.to_string(), ours.to_string()];
        cells.extend(peers.iter().map(|theirs| versus(theirs.as_ref(), &ours)));
        cells.push(best.map_or("-".into(), |best| best.ratio(&ours)));
        table.row(&cells);
    }
    if !ratios.is_empty() {
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        println!("\nThe best peer on each input takes {}× our time, as a geometric mean.", figure(mean));
    }
}

/// The peers that are there and do not fail. Each that lists its answer must have our count of rows.
fn peers(bench: &Bench, path: &Path, count: usize) -> [Option<Measurement>; 4] {
    let text = std::fs::read_to_string(path).expect("the input");
    let (rows, of_generators) = (matrix(&text), text.contains("V-representation"));
    let (kind, goal) =
        if of_generators { ("cone", "SupportHyperplanes") } else { ("inequalities", "ExtremeRays") };
    let cone = format!("amb_space {}\n{kind} {}\n{}\n{goal}\n", rows[0].len(), rows.len(), whole(&rows));
    let cone = bench.write("cone.in", &cone);
    let measure = |command: Option<Command>, arguments: &[&Path]| {
        Some(bench.measure(command?.args(arguments)))
            .filter(|run| run.status.is_none_or(|status| status == 0))
    };
    let listed =
        |run: &Measurement| assert!(run.status.is_none() || matrix(&run.output).len() == count, "{path:?}");
    let copy = bench.write(if of_generators { "input.ext" } else { "input.ine" }, &text);
    [
        measure(python("tools/ppl_convert.py", "ppl"), &[&cone]).map(Measurement::self_timed),
        measure(peer("pplite_lcdd"), &[path]).inspect(listed),
        measure(peer("scdd_gmp"), &[&copy]),
        measure(peer("normaliz"), &[Path::new("-x=1"), &cone]),
    ]
}

/// The rows of a file in cddlib's format, as written.
fn matrix(text: &str) -> Vec<Vec<&str>> {
    let words: Vec<_> =
        text.split_whitespace().skip_while(|word| *word != "begin").take_while(|w| *w != "end").collect();
    let width = words.get(2).and_then(|word| word.parse().ok()).expect("a matrix");
    words[4..].chunks(width).map(<[&str]>::to_vec).collect()
}

/// The rows without denominators, one to a line.
fn whole(rows: &[Vec<&str>]) -> String {
    let line = |row: &Vec<&str>| {
        let row: Vec<BigRational> = row.iter().map(|word| word.parse().expect("a rational")).collect();
        let scale = row.iter().fold(1.into(), |scale, entry| num_integer::lcm(scale, entry.denom().clone()));
        row.iter().map(|entry| (entry * &scale).to_string()).collect::<Vec<_>>().join(" ")
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
