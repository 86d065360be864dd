//! Random models through every method: no two verdicts contradict, every certificate checks, and
//! simulated runs stay inside every cover. `ELAPSE_SEEDS=N` or `FIRST..N` gives a longer run.

use std::time::Duration;

use fastrand::Rng;

use super::*;
use crate::engine::Role;
use crate::simulate::{Sampling, Trace, simulate};
use crate::trusted::check::Proof;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Class, Expr, Invariant, Symbol};
use crate::trusted::number::{RationalExt, Relation};

/// Writes the parts of a model over `x` and `y`.
struct Writer {
    random: Rng,
    class: Class,
    has_input: bool,
}

impl Writer {
    /// A multiple of one half, up to `most` in size.
    fn number(&mut self, most: i32) -> f64 {
        f64::from(self.random.i32(-2 * most..=2 * most)) / 2.0
    }

    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.random.usize(..options.len())]
    }

    fn linear(&mut self) -> String {
        match self.random.u8(..3) {
            0 => self.pick(&["x", "y", "-x", "-y"]).into(),
            _ => format!("({})*x + ({})*y", self.number(1), self.number(1)),
        }
    }

    fn rate(&mut self, variable: &str) -> String {
        let mut rate = self.number(1).to_string();
        if self.class >= Class::Affine && self.random.u8(..6) > 0 {
            rate += &format!(" + ({}) - {variable}/2", self.linear());
        }
        if self.class == Class::Polynomial && (variable == "x" || self.random.bool()) {
            rate +=
                &format!(" {}/4*{}", self.pick(&["+ 1", "- 1"]), self.pick(&["x*y", "x^2", "y^2", "x^3"]));
        }
        if self.has_input && self.random.bool() {
            rate += " + u";
        }
        match self.random.u8(..if self.class == Class::ConstantRate { 2 } else { 8 }) {
            0 => format!("{rate} {} {variable}' <= {rate} + 0.5", self.pick(&["<=", "<=", "<"])),
            _ => format!("{variable}' = {rate}"),
        }
    }

    fn reset(&mut self) -> String {
        match self.random.u8(..6) {
            0 => format!("y := ({})/2 + ({})", self.linear(), self.number(1)),
            1 => "x := y/2 & y := -x/2".into(),
            2 => format!("x := {}", self.number(1)),
            3 => "y/2 - 0.25 <= y' <= y/2".into(),
            _ => String::new(),
        }
    }

    /// A model without a property.
    fn model(&mut self) -> String {
        let locations = self.random.usize(1..=3);
        let mut text =
            format!("variables = ['x', 'y']\ninputs = {}\n", if self.has_input { "['u']" } else { "[]" });
        let (side, slope) = (self.pick(&["0", "0.25", "0.5"]), self.number(1));
        let rest = [format!("y = ({slope})*x"), format!("{slope} <= y <= {slope} + 0.25")];
        text += &format!("initial.p0 = '0 <= x <= {side} & {}'\n", rest[self.random.usize(..2)]);
        if self.random.u8(..4) < if self.class == Class::Polynomial { 3 } else { 2 } {
            text += &format!("analysis.horizon = {}\n", self.random.u8(1..=4));
        }
        let mut transitions = String::new();
        for location in 0..locations {
            let (wall, height) = (self.linear(), 1.5 + self.number(1).abs());
            let mut invariant = format!("{wall} {} {height}", self.pick(&["<=", "<=", "<=", "<"]));
            invariant += if self.has_input { " & -0.25 <= u <= 0.5" } else { "" };
            text += &format!("locations.p{location}.invariant = '{invariant}'\n");
            text += &match self.random.u8(..8) {
                0 if location > 0 => format!("locations.p{location}.urgent = true\n"),
                _ => format!("locations.p{location}.flow = \"{} & {}\"\n", self.rate("x"), self.rate("y")),
            };
            for _ in 0..self.random.u8(1..=2) {
                let guard = match self.random.u8(..4) {
                    0 => format!("{wall} = {height}"),
                    1 => format!("{} {} {}", self.linear(), self.pick(&["=", ">", ">="]), self.number(1)),
                    _ => format!("{wall} >= {}", height - self.number(1).abs()),
                };
                let (to, reset) = (self.random.usize(..locations), self.reset());
                transitions += &format!(
                    "  {{ from = 'p{location}', to = 'p{to}', guard = '{guard}', reset = {reset:?} }},\n"
                );
            }
        }
        format!("{text}transitions = [\n{transitions}]\n")
    }
}

/// The value of a polynomial, and the size of its terms.
fn evaluate(expr: &Expr, state: &[f64]) -> (f64, f64) {
    let parts = expr.parts().iter().map(|part| evaluate(part, state));
    let add = |a: (f64, f64), b: (f64, f64)| (a.0 + b.0, a.1 + b.1);
    match expr {
        Expr::Linear(linear) => {
            let terms = linear.terms().iter().map(|(Symbol::Value(i) | Symbol::Primed(i), weight)| {
                (weight.to_f64() * state[*i], weight.to_f64().abs() * (1.0 + state[*i].abs()))
            });
            terms.fold((linear.constant.to_f64(), linear.constant.to_f64().abs()), add)
        }
        Expr::Sum(_) => parts.fold((0.0, 0.0), add),
        Expr::Product(_) => parts.fold((1.0, 1.0), |a, b| (a.0 * b.0, a.1 * b.1)),
        Expr::Power(_, n) => {
            parts.map(|(value, size)| (value.powi(*n as i32), size.powi(*n as i32))).fold((0.0, 0.0), add)
        }
        _ => panic!("a cover that is not polynomial"),
    }
}

fn covers(invariant: &Invariant, location: &[usize], state: &[f64]) -> bool {
    let nearly = |expr: &Expr, sign: f64| {
        let (value, size) = evaluate(expr, state);
        sign * value >= -1e-7 * size
    };
    let regions = invariant
        .get(location)
        .into_iter()
        .flat_map(|cover| cover.regions.iter().map(move |region| (cover, region)));
    regions.into_iter().any(|(cover, region)| {
        let mut sides = cover.splits.iter().zip(&region.sides);
        region
            .constraints
            .iter()
            .all(|c| nearly(&c.expr, 1.0) && (c.relation != Relation::Eq || nearly(&c.expr, -1.0)))
            && sides.all(|(split, above)| nearly(&split.clone().into(), if *above { 1.0 } else { -1.0 }))
    })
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
        // An answer counts whether or not this limit cuts the work short.
        let budget = || Budget::unlimited().with_timeout(Duration::from_millis(400));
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
                if !covers(cover, location, state) {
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
        let budget = Budget::unlimited().with_timeout(Duration::from_millis(400));
        let goal = if has_property { Goal::Verdict } else { Goal::Invariants };
        let together = crate::portfolio::run(&Task::new(&model, &settings, goal, budget), ENGINES);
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
        let (mut random, class) = (
            Rng::with_seed(seed),
            [Class::ConstantRate, Class::Affine, Class::Polynomial][seed as usize % 3],
        );
        let mut writer =
            Writer { has_input: class > Class::ConstantRate && random.u8(..3) == 0, random, class };
        let text = writer.model();
        let sampling = Sampling { runs: 8, seed, duration: Some(5.0), jumps: 10, points: 400 };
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
    let seeds = std::env::var("ELAPSE_SEEDS").unwrap_or("6".into());
    let (first, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
    let mut tally = Tally::default();
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        tally.try_seed(seed);
        assert!(tally.faults.is_empty(), "seed {seed}: {}", tally.faults.join("\n"));
    }
    assert!(tally.points > 1000 && tally.certificates > 8 && tally.safe > 2, "{tally:?}");
    assert!(2 * tally.found > tally.reachable, "{tally:?}");
}
