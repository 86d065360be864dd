//! A polyhedral invariant's obligations, as queries in linear real arithmetic.

use std::rc::Rc;

use super::cover::{Covers, Region};
use super::each_obligation;
use super::proof::Polyhedral;
use crate::trusted::check::linear::{Fact, Row};
use crate::trusted::check::rejection::Rejection;
use crate::trusted::check::smt::{Script, apply, term};
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

pub(in crate::trusted::check) fn script(
    model: &Model,
    proof: &Polyhedral,
    budget: &Budget,
) -> Result<String, Rejection> {
    let covers = Covers::read(model, proof, budget)?;
    let mut script = Script::new(model, "QF_LRA");
    script.comment("n: a variable's value in the state that has to be covered.");
    let next = script.declare(model, 'n');
    script.comment("In a sweep, p is a variable's change over this duration.");
    script.comment("In set integration, p is a variable's weighted mean over one step.");
    script.line("(declare-const duration Real)");
    let columns = [&script.columns[..], &["duration".into()]].concat();
    for (location, regions) in &covers.0 {
        budget.check()?;
        script.comment(format_args!("The regions of `{}`.", model.location_name(location)));
        for region in regions {
            let body = apply("and", "true", region.facts.iter().map(|fact| inequality(fact, &next)));
            script.line(format_args!("(define-fun {} () Bool {body})", name(region)));
        }
    }
    // The facts that neighbours share are asserted once, in a scope of their own.
    let mut asserted: Vec<Rc<Fact>> = Vec::new();
    script.line("(push 1)");
    each_obligation(model, proof, &covers, budget, &mut |obligation, _| {
        budget.check()?;
        if asserted != obligation.shared {
            asserted = obligation.shared.to_vec();
            script.line("(pop 1)\n(push 1)");
            asserted.iter().for_each(|fact| script.assert(inequality(fact, &columns)));
        }
        script.comment(format_args!("To show: {}.", obligation.statement));
        script.line("(push 1)");
        obligation.own.iter().for_each(|fact| script.assert(inequality(fact, &columns)));
        if !obligation.targets.is_empty() {
            for (variable, symbol) in next.iter().enumerate() {
                let (left, right) = match obligation.map {
                    Some(map) => (term(&map.denominator, [symbol]), sum(&map.images[variable], &columns)),
                    None => (symbol.clone(), columns[variable].clone()),
                };
                script.assert(format_args!("(= {left} {right})"));
            }
            let union = apply("or", "false", obligation.targets.iter().map(|region| name(region)));
            script.assert(format_args!("(not {union})"));
        }
        script.line("(check-sat)\n(pop 1)");
        Ok(())
    })?;
    script.line("(pop 1)");
    Ok(script.finish())
}

fn name(region: &Region) -> String {
    format!("place{}_region{}", region.location, region.number)
}

fn sum(row: &Row, columns: &[String]) -> String {
    apply("+", "0", row.iter().map(|(column, weight)| term(weight, columns.get(*column))))
}

fn inequality(fact: &Fact, columns: &[String]) -> String {
    format!("({} {} 0)", if fact.strict { ">" } else { ">=" }, sum(&fact.row, columns))
}
