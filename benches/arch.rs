//! The linear and the nonlinear instances of ARCH-COMP, against their known verdicts.

use serde_json::Value;

use crate::frame::{Bench, Table, elapse, python, verdict};

/// A title, its generator, what that imports, its table of verdicts, and the seconds for each instance.
const CATEGORIES: [[&str; 5]; 2] = [
    ["ARCH-COMP, linear", "tools/arch_aff.py", "sys", "instances.tsv", "60"],
    ["ARCH-COMP, nonlinear", "tools/arch_nln.py", "scipy", "verdicts.tsv", "30"],
];

pub fn run(bench: &Bench) {
    for [title, script, module, index, seconds] in CATEGORIES {
        let (Some(mut generator), index) = (python(script, module), bench.write(index, "")) else { continue };
        assert!(
            generator.args(index.parent()).status().is_ok_and(|own| own.success()),
            "the generator failed"
        );
        let mut table = Table::new(title, &["Instance", "Variables", "Verdict", "elapse", "Method"]);
        for line in std::fs::read_to_string(&index).expect("the table of verdicts").lines().skip(1) {
            let cells = Vec::from_iter(line.split('\t'));
            if !bench.wants(cells[0]) {
                continue;
            }
            let model = index.with_file_name(format!("{}.toml", cells[0]));
            let ours = bench.measure(
                elapse().args(["verify", "--json", "--memory", "4G", "--timeout", seconds]).arg(model),
            );
            let (answer, document) =
                (verdict(&ours), serde_json::from_str::<Value>(&ours.output).unwrap_or_default());
            assert!(cells.contains(&answer) || !answer.ends_with("safe"), "{} is not {answer}", cells[0]);
            let method = document["method"].as_str().filter(|_| document["checked"] == true).unwrap_or("-");
            table.row(&[cells[0].into(), cells[1].into(), answer.into(), ours.to_string(), method.into()]);
        }
    }
}
