//! Random automata and networks through every method: no two verdicts contradict, every certificate checks, and
//! simulated runs stay inside every cover. `ELAPSE_SEEDS=N` or `FIRST..N` gives a longer run.

use super::*;
use crate::engine::{Role, Share};
use crate::simulate::{Sampling, Trace, simulate};
use crate::testing::{Writer, covers};
use crate::trusted::check::Proof;
use crate::trusted::limits::Stop;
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

/// How much was put to the test, and what went wrong.
#[derive(Debug, Default)]
struct Tally {
    points: usize,
    certificates: usize,
    safe: usize,
    /// Models that a simulated run shows to be unsafe, and those of them that the search found.
    reachable: usize,
    found: usize,
    faults: Vec<String>,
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
                if !covers(cover, location, state, 1e-7) {
                    return Err(format!("its cover misses {state:?} in {location:?} at time {time}"));
                }
            }
        }
        let proof = match (&outcome.answer, &outcome.evidence, &outcome.invariant) {
            (Answer::Unsafe(found), ..) => Ok(Proof::Run(found.run.clone())),
            (Answer::Safe, Evidence::Proposed(proof), _) => Ok(proof.clone()),
            (Answer::Safe, Evidence::Inductive, Some(cover)) => {
                match crate::engine::farkas::certify(model, cover, &budget()) {
                    Err(Stop::Unsupported(cause)) => {
                        return Err(format!("its invariant has no proof: {cause}"));
                    }
                    made => made,
                }
            }
            _ => return Ok(verdict),
        };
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
    fn race(&mut self, text: &str, traces: &[Trace]) -> [Vec<(&'static str, Role)>; 2] {
        let model = model(text);
        let (settings, has_property) = (Settings::default(), model.unsafe_states.is_some());
        let applies = |engine: &&&dyn Engine| {
            engine.applies(&task(&model, &settings, Goal::Verdict)).is_ok()
                && (has_property || engine.role() != Role::Falsifier)
        };
        let mut sides = [Vec::new(), Vec::new()];
        for &engine in ENGINES.iter().filter(applies) {
            let method = (engine.name(), engine.role());
            match self.examine(engine, &model, traces) {
                Ok(verdict) => {
                    verdict.into_iter().for_each(|is_safe| sides[usize::from(!is_safe)].push(method))
                }
                Err(fault) => self.faults.push(format!("{method:?}: {fault}\n{text}")),
            }
        }
        let engines = ENGINES.iter().filter(|engine| self.searches || engine.role() != Role::Falsifier);
        let engines =
            Vec::from_iter(engines.map(|engine| &*Box::leak(Box::new(Limited(*engine))) as &dyn Engine));
        let goal = if has_property { Goal::Verdict } else { Goal::Invariants };
        let together =
            crate::portfolio::run(&Task::new(&model, &settings, goal, Budget::unlimited()), &engines);
        match together.outcome.answer {
            Answer::Unknown(own) if own.reason.contains("internal error") => {
                self.faults.push(format!("{}\n{text}", own.reason))
            }
            Answer::Unknown(_) => {}
            answer => {
                sides[usize::from(!matches!(answer, Answer::Safe))].push(("the portfolio", Role::Decider))
            }
        }
        if let Ok(proof) = together.proof
            && let Err(rejection) =
                check::check(&model, &proof.certificate(&model), false, &Budget::unlimited())
        {
            self.faults.push(format!("the portfolio: {rejection}\n{text}"));
        }
        if sides.iter().all(|side| !side.is_empty()) {
            self.faults.push(format!("safe and unsafe: {sides:?}\n{text}"));
        }
        sides
    }

    fn try_seed(&mut self, seed: u64) {
        let classes = [Class::ConstantRate, Class::Affine, Class::Polynomial, Class::Nonpolynomial];
        let mut writer = Writer::new(seed, classes[seed as usize % 4]);
        self.searches = (seed + seed / 4).is_multiple_of(2);
        let sampling = Sampling { runs: 8, seed, duration: Some(5.0), jumps: 10, points: 400 };
        let network = Writer::new(seed, Class::ConstantRate).network(self.searches);
        self.race(&network, &[]);
        let text = writer.automaton();
        let traces = simulate(&model(&text), &sampling, &Budget::unlimited());
        self.race(&text, &traces);

        // One property just fails on the simulated runs, and one leaves them some room.
        let slope = writer.number(1);
        let heights = traces.iter().flat_map(Trace::points).map(|(.., state)| slope * state[0] + state[1]);
        let Some(top) = heights.reduce(f64::max).filter(|top| top.abs() < 1e3) else { return };
        let with = |bound: f64| format!("{text}unsafe.'*' = '({slope})*x + y >= {bound:.3}'\n");
        let [safe, found] = self.race(&with(top - 0.005), &traces);
        if !safe.is_empty() {
            self.faults
                .push(format!("{safe:?}: safe, but a simulated run gets to {top}\n{}", with(top - 0.005)));
        }
        self.reachable += 1;
        self.found += usize::from(found.iter().any(|method| method.1 == Role::Falsifier));
        self.safe += self.race(&with(top + 0.3), &traces)[0].len();
    }
}

#[test]
fn no_method_contradicts_another_or_a_simulated_run() {
    let seeds = std::env::var("ELAPSE_SEEDS").unwrap_or("8".into());
    let (first, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
    let mut tally = Tally::default();
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        tally.try_seed(seed);
        assert!(tally.faults.is_empty(), "seed {seed}: {}", tally.faults.join("\n"));
    }
    assert!(tally.points > 1000 && tally.certificates > 8 && tally.safe > 2, "{tally:?}");
    assert!(2 * tally.found > tally.reachable, "{tally:?}");
}
