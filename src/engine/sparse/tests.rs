use super::SparseSupport;
use crate::engine::{Answer, Engine, Evidence, Goal, Task};
use crate::settings::Settings;
use crate::testing::model;
use crate::trusted::check::run::proof::{Reading, Run};
use crate::trusted::check::{self, Certificate, Claim};
use crate::trusted::limits::Budget;

/// `text` ends with the unsafe set but for its limit, and the true maximum lies between the two limits.
/// Gives the twin's text and its run.
#[track_caller]
fn assert_twins(text: &str, [below, above]: [&str; 2]) -> (String, Run) {
    let (settings, budget) = (Settings::default(), Budget::unlimited());
    let texts = [below, above].map(|limit| format!("{text} {limit}'"));
    let [twin, safe] = texts.each_ref().map(|text| model(text));
    let decide = |model| {
        let task = Task::new(model, &settings, Goal::Verdict, budget.clone());
        assert!(SparseSupport.applies(&task).is_ok());
        SparseSupport.run(&task)
    };
    let outcome = decide(&safe);
    let Evidence::Proposed(proof) = outcome.evidence else { panic!("{:?}", outcome.answer) };
    let certificate = Certificate::from_json(&Certificate::new(&safe, Claim::Safe, proof).to_json()).unwrap();
    check::check(&safe, &certificate, false, &budget).unwrap();
    assert!(check::check(&twin, &certificate, false, &budget).is_err());
    let answer = decide(&twin).answer;
    let Answer::Unsafe(found) = answer else { panic!("{answer:?}") };
    assert!(found.run.rows(&safe, &budget).is_err());
    (texts[0].clone(), found.run)
}

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    format!("{:?}", Vec::from_iter((1..=count).map(item)))
}

#[test]
fn a_heated_rod_stays_below_its_steady_state_for_all_time() {
    // Cell `i` tends to `(41 - i) / 41` from below, which is 0.5122 for cell 20.
    let cell = |i: usize| ["u".into(), format!("x{i}"), "0".into()][i.div_ceil(40)].clone();
    let text = format!(
        "variables = {}\ninputs = ['u']\nflow = {}\ninvariant = '0 <= u <= 1'\ninitial = {}\nunsafe = 'x20 >=",
        list(40, cell),
        list(40, |i| format!("x{i}' = {} - 2*x{i} + {}", cell(i - 1), cell(i + 1))),
        list(40, |i| format!("0 <= x{i} <= 0.01")),
    );
    assert_twins(&text, ["0.51", "0.515"]);
}

#[test]
fn a_force_that_switches_drives_a_mode_to_resonance() {
    // The output reaches the integral of `|sin|` up to 6.25, which is 3.99945.
    let text = format!(
        "variables = {}\ninputs = ['u', 'y']\nflow = {}\ninvariant = '-1 <= u <= 1 & y = x1'\ninitial = {}\n\
         analysis.horizon = 6.25\nunsafe = 'y >=",
        list(32, |i| format!("x{i}")),
        list(16, |i| format!("x{i}' = x{v} & x{v}' = -{} * x{i} + u", i * i, v = i + 16)),
        list(32, |i| format!("x{i} = 0")),
    );
    let (twin, run) = assert_twins(&text, ["3.99", "4.01"]);
    // Dense exponentials enclose the same run by another method.
    let last = |run: &Run| run.rows(&model(&twin), &Budget::unlimited()).unwrap().pop().unwrap().state;
    for (sparse, dense) in last(&run).iter().zip(last(&Run { integration: None, ..run.clone() })) {
        if let Reading::Within(lo, hi) = *sparse {
            assert!(lo < dense.to_f64() && dense.to_f64() < hi && hi - lo < 1e-7, "{sparse:?} {dense:?}");
        }
    }
}
