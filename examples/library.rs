//! Builds a model in code, proves it safe, and checks the proof: `cargo run --example library`.

use std::time::Duration;

use elapse::{Budget, Problem, Verdict};

/// A tank that is filled at a varying rate, and drains through a hole.
fn tank(inflow: f64) -> String {
    format!(
        r#"
        variables = ["level"]
        inputs = ["inflow"]

        [locations.open]
        flow = "level' = inflow - 0.5level"
        invariant = "0 <= inflow <= {inflow}"

        [initial]
        open = "0 <= level <= 1"

        [unsafe]
        open = "level >= 5"
        "#
    )
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for inflow in [1.0, 2.0, 3.0] {
        let budget = Budget::unlimited().with_timeout(Duration::from_secs(10));
        let problem = tank(inflow).parse::<Problem>()?.with_certificates();
        let verification = problem.verify(&budget)?;
        println!("inflow up to {inflow}: {}", verification.verdict());

        if let Some(certificate) = verification.analysis().certificate() {
            println!("  the checker confirms: {:?}", problem.check(certificate, &budget)?.claim());
        }
        if verification.verdict() == Verdict::Safe {
            for (location, regions) in problem.invariants(&budget).locations() {
                regions.iter().for_each(|region| println!("  in {location}: {region}"));
            }
        }
    }
    Ok(())
}
