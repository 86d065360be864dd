//! Random automata and networks through every method: no two verdicts contradict, every certificate checks, and
//! simulated runs stay inside every cover. A model that fails is shrunk. `ELAPSE_SEEDS=N` or `FIRST..N` gives a
//! longer run.

use std::cell::RefCell;

use proptest::test_runner::{TestCaseError, TestError};

use super::*;
use crate::engine::{Role, Share};
use crate::simulate::{Sampling, Trace, simulate};
use crate::testing::covers;
use crate::testing::random::{automaton, network, number, runner};
use crate::trusted::model::Class;
use crate::trusted::work::MILLISECOND;

/// An answer counts whether or not this limit on one job's work cuts it short.
const WORK: u64 = 30 * MILLISECOND;

/// An engine within that limit.
struct Limited(&'static dyn Engine);

impl Engine for Limited {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn family(&self) -> crate::settings::Engine {
        self.0.family()
    }

    fn is_wanted(&self, settings: &Settings) -> bool {
        self.0.is_wanted(settings)
    }

    fn role(&self) -> Role {
        self.0.role()
    }

    fn applies(&self, task: &Task) -> Result<Share, String> {
        self.0.applies(task)
    }

    fn run(&self, task: &Task) -> Outcome {
        self.0.run(&Task { budget: task.budget.with_work(WORK), ..task.clone() })
    }
}

/// How much was put to the test.
#[derive(Debug, Default)]
struct Tally {
    points: usize,
    certificates: usize,
    safe: usize,
    /// Models that a simulated run shows to be unsafe, and those of them that the search found.
    reachable: usize,
    found: usize,
    /// Whether the portfolio has the search for runs, behind whose answer a wrong proof could hide.
    searches: bool,
}

impl Tally {
    /// Says whether the method answers safe or unsafe. The error is a fault.
    fn examine(
        &mut self,
        engine: &dyn Engine,
        model: &Model,
        traces: &[Trace],
    ) -> Result<Option<bool>, String> {
        let goal = if model.unsafe_states.is_some() { Goal::Verdict } else { Goal::Invariants };
        let settings =
            Settings { steps: (!engine.is_wanted(&Settings::default())).then_some(2), ..Settings::default() };
        let budget = || Budget::unlimited().with_work(WORK);
        let outcome = engine.run(&Task { budget: budget(), ..task(model, &settings, goal) });
        let (verdict, until) = match &outcome.answer {
            Answer::Unknown(gave_up) => (None, gave_up.holds_until),
            answer => (Some(matches!(answer, Answer::Safe)), None),
        };
        for (cover, until) in [(&outcome.invariant, Some(f64::INFINITY)), (&outcome.partial, until)] {
            let Some((cover, until)) = cover.as_ref().zip(until) else { continue };
            for (location, time, state) in
                traces.iter().flat_map(Trace::points).filter(|point| point.1 < until)
            {
                self.points += 1;
                // A trace does not say which piece of a piecewise term it is in.
                let mut pieces = cover.keys().filter(|own| model.reported_location(own) == *location);
                if !pieces.any(|own| covers(cover, own, state, 1e-7)) {
                    return Err(format!("its cover misses {state:?} in {location:?} at time {time}"));
                }
            }
        }
        let proof = match &outcome.answer {
            Answer::Unsafe(found) => Ok(Proof::Run(found.run.clone())),
            // That proof is about the model with a counter, and the portfolio has it checked.
            Answer::Safe if matches!(outcome.evidence, Evidence::Counted(_)) => return Ok(verdict),
            Answer::Safe => proof_of(model, &outcome, &budget()).ok_or("it has no evidence")?,
            Answer::Unknown(_) => return Ok(None),
        };
        if let Err(Stop::Unsupported(cause)) = proof {
            return Err(format!("its invariant has no proof: {cause}"));
        }
        if let Ok(proof) = proof {
            let claim = match (goal, verdict) {
                (Goal::Invariants, _) => Claim::Invariant,
                (_, Some(true)) => Claim::Safe,
                _ => Claim::Unsafe,
            };
            let certificate = Certificate::new(model, claim, proof);
            check::check(model, &certificate, false, &Budget::unlimited())
                .map_err(|rejection| rejection.to_string())?;
            self.certificates += 1;
        }
        Ok(verdict)
    }

    /// Runs every method that takes the model, and gives those that call it safe and unsafe.
    fn race(
        &mut self,
        text: &str,
        traces: &[Trace],
    ) -> Result<[Vec<(&'static str, Role)>; 2], TestCaseError> {
        let (model, fault) = (model(text), |cause: String| TestCaseError::fail(format!("{cause}\n{text}")));
        let (settings, has_property) = (Settings::default(), model.unsafe_states.is_some());
        let applies = |engine: &&&dyn Engine| {
            engine.applies(&task(&model, &settings, Goal::Verdict)).is_ok()
                && (has_property || engine.role() != Role::Falsifier)
        };
        let mut sides = [Vec::new(), Vec::new()];
        for &engine in ENGINES.iter().filter(applies) {
            let method = (engine.name(), engine.role());
            let verdict =
                self.examine(engine, &model, traces).map_err(|why| fault(format!("{method:?}: {why}")))?;
            verdict.into_iter().for_each(|is_safe| sides[usize::from(!is_safe)].push(method));
        }
        let engines = ENGINES.iter().filter(|engine| self.searches || engine.role() != Role::Falsifier);
        let engines =
            Vec::from_iter(engines.map(|engine| &*Box::leak(Box::new(Limited(*engine))) as &dyn Engine));
        let goal = if has_property { Goal::Verdict } else { Goal::Invariants };
        let together =
            crate::portfolio::run(&Task::new(&model, &settings, goal, Budget::unlimited()), &engines);
        match together.outcome.answer {
            Answer::Unknown(own) if own.reason.contains("internal error") => return Err(fault(own.reason)),
            Answer::Unknown(_) => {}
            answer => {
                sides[usize::from(!matches!(answer, Answer::Safe))].push(("the portfolio", Role::Decider))
            }
        }
        if let Ok(proof) = together.proof
            && let Err(rejection) =
                check::check(&model, &proof.certificate(&model), false, &Budget::unlimited())
        {
            return Err(fault(format!("the portfolio: {rejection}")));
        }
        if sides.iter().all(|side| !side.is_empty()) {
            return Err(fault(format!("safe and unsafe: {sides:?}")));
        }
        Ok(sides)
    }

    /// An automaton as it is, with a property that just fails on simulated runs, and with one that leaves
    /// them some room.
    fn race_with_properties(&mut self, text: &str, slope: f64) -> Result<(), TestCaseError> {
        let sampling = Sampling { runs: 8, seed: 0, duration: Some(5.0), jumps: 10, points: 400 };
        let traces = simulate(&model(text), &sampling, &Budget::unlimited());
        self.race(text, &traces)?;
        let heights = traces.iter().flat_map(Trace::points).map(|(.., state)| slope * state[0] + state[1]);
        let Some(top) = heights.reduce(f64::max).filter(|top| top.abs() < 1e3) else { return Ok(()) };
        let with = |bound: f64| format!("{text}unsafe.'*' = '({slope})*x + y >= {bound:.3}'\n");
        let [safe, found] = self.race(&with(top - 0.005), &traces)?;
        if !safe.is_empty() {
            let cause = format!("{safe:?}: safe, but a simulated run gets to {top}\n{}", with(top - 0.005));
            return Err(TestCaseError::fail(cause));
        }
        self.reachable += 1;
        self.found += usize::from(found.iter().any(|method| method.1 == Role::Falsifier));
        self.safe += self.race(&with(top + 0.3), &traces)?[0].len();
        Ok(())
    }
}

/// The cause names the shrunk model.
#[track_caller]
fn assert_passed<T>(seed: u64, result: Result<(), TestError<T>>) {
    if let Err(TestError::Fail(cause, _) | TestError::Abort(cause)) = result {
        panic!("seed {seed}: {cause}");
    }
}

#[test]
fn no_method_contradicts_another_or_a_simulated_run() {
    const CLASSES: [Class; 4] = [Class::ConstantRate, Class::Affine, Class::Polynomial, Class::Nonpolynomial];
    let seeds = std::env::var("ELAPSE_SEEDS").unwrap_or("8".into());
    let (first, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
    let tally = RefCell::new(Tally::default());
    for seed in first.parse::<u64>().unwrap()..end.parse().unwrap() {
        // Eight seeds in a row have each class with the search for runs and without it.
        let (class, searches) = (CLASSES[seed as usize % 4], (seed + seed / 4).is_multiple_of(2));
        tally.borrow_mut().searches = searches;
        let alone = |(text, slope): (String, f64)| tally.borrow_mut().race_with_properties(&text, slope);
        assert_passed(seed, runner(seed).run(&(automaton(class), number(1)), alone));
        let together = |text: String| tally.borrow_mut().race(&text, &[]).map(drop);
        assert_passed(seed, runner(seed).run(&network(class, seed % 3 == 0), together));
    }
    let tally = tally.into_inner();
    assert!(tally.points > 1000 && tally.certificates > 8 && tally.safe > 2, "{tally:?}");
    assert!(2 * tally.found > tally.reachable, "{tally:?}");
}
