//! Networks whose product is too large to list, and small ones against their product.

use std::collections::BTreeMap;

use super::refinement::decide;
use crate::engine::constant_rate::analyze_with;
use crate::engine::{Answer, ENGINES, Evidence, Goal, Outcome, Task};
use crate::settings::Settings;
use crate::testing::model;
use crate::testing::random::{draw, network, wide_network};
use crate::trusted::check::{self, Certificate, Claim, Proof};
use crate::trusted::limits::Budget;
use crate::trusted::model::Class;
use crate::trusted::work::SECOND;

fn name(outcome: &Outcome) -> &'static str {
    match &outcome.answer {
        Answer::Safe => "safe",
        Answer::Unsafe(_) => "unsafe",
        Answer::Unknown(gave_up) if gave_up.stop.is_some() && !gave_up.reason.contains("limit") => "fault",
        Answer::Unknown(_) => "unknown",
    }
}

/// Decides a network in parts, and has the checker confirm the answer.
fn in_parts(text: &str, second: u64) -> (Outcome, Option<Certificate>) {
    let (model, settings, budget) = (model(text), Settings::default(), Budget::unlimited());
    let outcome = decide(&Task::new(&model, &settings, Goal::Verdict, budget.with_work(40 * second)), second);
    let certificate = match (&outcome.answer, &outcome.evidence) {
        (Answer::Unsafe(found), _) => {
            Some(Certificate::new(&model, Claim::Unsafe, Proof::Run(found.run.clone())))
        }
        (_, Evidence::Proposed(proof)) => Some(Certificate::new(&model, Claim::Safe, proof.clone())),
        _ => None,
    };
    assert_eq!(certificate.is_none(), matches!(outcome.answer, Answer::Unknown(_)));
    if let Some(certificate) = &certificate {
        let read = Certificate::from_json(&certificate.to_json()).unwrap();
        check::check(&model, &read, false, &budget).unwrap_or_else(|why| panic!("{why}\n{text}"));
    }
    (outcome, certificate)
}

/// A network with a hole `?`, which one filling makes safe and the other unsafe. Gives the method of the proof.
#[track_caller]
fn twins(text: &str, safe: &str, not_safe: &str) -> String {
    let [safe, not_safe] = [safe, not_safe].map(|own| text.replace('?', own));
    let (proved, certificate) = in_parts(&safe, SECOND);
    assert_eq!([name(&proved), name(&in_parts(&not_safe, SECOND).0)], ["safe", "unsafe"]);
    assert!(check::check(&model(&not_safe), &certificate.unwrap(), false, &Budget::unlimited()).is_err());
    proved.method
}

/// A copy of `text` for each number from 1 to `count`. `#` stands for the number, and `%` for the one before.
fn each(count: usize, text: &str, separator: &str) -> String {
    let copy = |own: usize| text.replace('#', &own.to_string()).replace('%', &(own - 1).to_string());
    Vec::from_iter((1..=count).map(copy)).join(separator)
}

/// `count` copies of a component `p#` with a variable `x#`, which start in `idle` and at zero.
fn copies(count: usize, component: &str, others: &str, unsafe_set: &str) -> String {
    format!(
        "variables = ['k', {}]\ninitial.'*' = 'k = 0 & {} {}'\nunsafe.'*' = '{unsafe_set}'\n{}{others}",
        each(count, "'x#'", ", "),
        each(count, "x# = 0 & loc(p#) == idle", " & "),
        if others.contains("hub") { "& loc(hub) == s0" } else { "" },
        each(count, &format!("[components.p#]\n{component}\n"), ""),
    )
}

/// Locations with these names and invariants, where `x#` has this flow and `k` stands still.
fn locations(flow: &str, all: &[(&str, &str)]) -> String {
    let line = |(name, bound): &(&str, &str)| {
        format!("locations.{name} = {{ flow = \"{flow} & k' = 0\", invariant = '{bound}' }}\n")
    };
    all.iter().map(line).collect()
}

/// Each stage takes at least one unit of time, and then hands on to the next.
fn relay(count: usize, unsafe_set: &str) -> String {
    let stage = locations("x#' = 1", &[("idle", "true"), ("busy", "true"), ("done", "true")])
        + "transitions = [{ from = 'idle', to = 'busy', label = 'pass%', reset = 'x# := 0' },\
           { from = 'busy', to = 'done', label = 'pass#', guard = 'x# >= 1' }]";
    copies(count, &stage, "", unsafe_set)
}

#[test]
fn a_property_of_a_few_components_needs_only_those() {
    // The last stage is idle, so its clock tells the time. The third is done at time 3 at the earliest.
    let method = twins(&relay(20, "loc(p3) == done & loc(p20) == idle & x20 ? 3"), "<", "<=");
    assert!(method.ends_with("on 4 of 20 components (p1, p2, p3, p20)"), "{method}");
}

#[test]
fn a_run_may_move_every_component() {
    let (outcome, _) = in_parts(&relay(20, &each(20, "loc(p#) == done", " & ")), SECOND);
    let Answer::Unsafe(found) = outcome.answer else { panic!("{:?}", outcome.answer) };
    assert_eq!(found.rows.iter().filter(|row| row.moves.is_some()).count(), 21);
}

/// A claim takes at most one unit of time, and a wait at least half of `?`. So Fischer's protocol excludes
/// if that is over 2.
fn fischer(count: usize, has_hub: bool, unsafe_set: &str) -> String {
    let phases =
        locations("1 <= x#' <= 2", &[("idle", "true"), ("set", "x# <= 1"), ("test", "true"), ("cs", "true")]);
    if !has_hub {
        let process = phases
            + "transitions = [{ from = 'idle', to = 'set', guard = 'k = 0', reset = 'x# := 0' },\
               { from = 'set', to = 'test', reset = 'x# := 0 & k := #' },\
               { from = 'test', to = 'cs', guard = 'x# >= ? & k = #' }, { from = 'cs', to = 'idle', reset = 'k := 0' }]";
        return copies(count, &process, "", unsafe_set);
    }
    let process = phases
        + "transitions = [{ from = 'idle', to = 'set', label = 'ask#', reset = 'x# := 0' },\
           { from = 'set', to = 'test', label = 'claim#', reset = 'x# := 0' },\
           { from = 'test', to = 'cs', label = 'win#', guard = 'x# >= ?' }, { from = 'cs', to = 'idle', label = 'leave#' }]";
    let claims = (0..=count)
        .map(|from| each(count, &format!("{{ from = 's{from}', to = 's#', label = 'claim#' }},"), ""));
    let others = "{ from = 's0', to = 's0', label = 'ask#' }, { from = 's#', to = 's#', label = 'win#' },\
                  { from = 's#', to = 's0', label = 'leave#' },";
    let hub = format!(
        "[components.hub]\n{}transitions = [{}{}]",
        each(count + 1, "locations.s% = {}\n", ""),
        String::from_iter(claims),
        each(count, others, "")
    );
    copies(count, &process, &hub, unsafe_set)
}

#[test]
fn conjectures_keep_the_parts_of_a_protocol_small() {
    // Any process that is left out could otherwise release the lock.
    let method = twins(&fischer(6, true, "loc(p1) == cs & loc(p2) == cs"), "2.01", "2");
    assert!(method.ends_with("each on at most 3 of 7 components"), "{method}");
    let method = twins(&fischer(5, false, "loc(p1) == cs & loc(p2) == cs"), "2.01", "2");
    assert!(method.ends_with("each on at most 2 of 5 components"), "{method}");
}

#[test]
fn a_newcomer_moves_before_and_between_the_jumps_of_the_others() {
    // All have to ask before the first claims, and each has to win before the next claims.
    let text =
        fischer(8, true, &each(8, "loc(p#) == cs", " & ")).replace("<= 1'", "<= 100'").replace('?', "2");
    let (outcome, _) = in_parts(&text, SECOND);
    assert!(name(&outcome) == "unsafe" && outcome.method.contains("1 of 9"), "{}", outcome.method);
}

#[test]
fn a_component_that_the_property_does_not_name_may_stop_time() {
    let waiter = locations("x#' = 1", &[("idle", "true"), ("late", "true")])
        + "transitions = [{ from = 'idle', to = 'late', guard = 'x# >= 2' }]";
    let text = copies(6, &waiter, "", "loc(p1) == late")
        .replace("x5' = 1 & k' = 0\", invariant = 'true", "x5' = 1\", invariant = 'x5 ? 2");
    assert!(twins(&text, "<", "<=").ends_with("(p1, p5)"));
}

#[test]
fn a_run_keeps_to_the_horizon_and_the_jump_limit() {
    let text = relay(4, "loc(p3) == done");
    twins(&format!("analysis.horizon = ?\n{text}"), "2.9", "3");
    let verdicts =
        [3, 4].map(|limit| name(&in_parts(&format!("analysis.jumps = {limit}\n{text}"), SECOND).0));
    assert_eq!(verdicts, ["unknown", "unsafe"]);
}

#[test]
fn the_portfolio_decides_a_network_whose_product_is_out_of_reach() {
    // Each worker toggles on its own, so there are 2^24 locations. The first leaves `busy` by time 1.
    let worker = locations("x#' = 1", &[("idle", "true"), ("busy", "x# <= 1")])
        + "transitions = [{ from = 'idle', to = 'busy', reset = 'x# := 0' }, { from = 'busy', to = 'idle' }]";
    let (model, settings) =
        (model(&copies(24, &worker, "", "loc(p1) == busy & x1 > 1")), Settings::default());
    let engines =
        Vec::from_iter(ENGINES.iter().copied().filter(|own| own.role() == crate::engine::Role::Decider));
    let ended =
        crate::portfolio::run(&Task::new(&model, &settings, Goal::Verdict, Budget::unlimited()), &engines);
    assert!(ended.outcome.method.ends_with("on 1 of 24 components (p1)"), "{}", ended.outcome.method);
    let (certificate, budget) = (ended.proof.unwrap().certificate(&model), Budget::unlimited());
    for invariant_only in [false, true] {
        check::check(&model, &certificate, invariant_only, &budget).unwrap();
    }
}

#[test]
fn random_networks_get_the_verdict_of_their_product() {
    let (mut counts, second) = (BTreeMap::<_, u64>::new(), SECOND / 50);
    for seed in 0..std::env::var("ELAPSE_SEEDS").map_or(100, |count| count.parse().unwrap()) {
        for text in draw(seed, [wide_network(), network(Class::ConstantRate, false)]) {
            let (model, settings) = (model(&text), Settings::default());
            let whole = name(&analyze_with(
                &Task::new(&model, &settings, Goal::Verdict, Budget::unlimited()),
                second,
            ));
            let outcome = in_parts(&text, second).0;
            let (own, is_whole) =
                (name(&outcome), outcome.method.contains("4 of 4") || outcome.method.contains("2 of 2"));
            assert!(
                own == whole || whole == "unknown" && own != "fault",
                "seed {seed}: {own}, not {whole}\n{text}"
            );
            *counts.entry(own).or_default() += u64::from(!is_whole);
        }
    }
    // Only the answers that left a component out count.
    assert!(counts["safe"] >= 25 && counts["unsafe"] >= 25, "{counts:?}");
}
