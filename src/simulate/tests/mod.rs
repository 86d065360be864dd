mod simulate;

pub(crate) use crate::testing::model;

/// A model with the one location `a`. The variables that have no flow are inputs.
pub(crate) fn single(flow: &str, invariant: &str, initial: &str, bad: &str) -> String {
    let all = format!("{flow} {invariant} {initial}");
    let used = ["x", "y", "z", "t", "u", "w"]
        .into_iter()
        .filter(|name| all.replace("sqrt", "").replace("exp", "").contains(name));
    let (variables, inputs): (Vec<_>, Vec<_>) = used.partition(|name| flow.contains(&format!("{name}'")));
    format!(
        "variables = {variables:?}\ninputs = {inputs:?}\nlocations.a = {{ flow = {flow:?}, invariant = {invariant:?} }}\n\
         initial.a = {initial:?}\nunsafe.a = {bad:?}\n"
    )
}
