//! Refinement along spurious paths, from the bare locations up to exact sets.

use super::{SECOND, blank};
use crate::certificate::{Invariant, Run};
use crate::check;
use crate::limits::Stop;
use crate::model::{Model, Place, Role};
use crate::reach::LocationId;
use crate::reach::rates::{Explorer, Finding, Focus, Merging, Pass, Path, Precision, Reached, View};
use crate::settings::Regions;
use crate::strategy::{Answer, Evidence, GaveUp, Outcome, Task};

/// The effort of the first turn. Each further turn has four times as much.
const FIRST_TURN: u64 = SECOND / 2;
/// The least effort that lists get before the iteration is taken to diverge.
const PATIENCE: u64 = 4 * SECOND;
/// The spurious merges that are refined where they happen, before lists grow everywhere.
const LOCAL_ROUNDS: usize = 12;
/// The spurious merges after which narrowing is tried, and those after which a jump limit is used.
const ROUNDS_BEFORE_NARROWING: usize = 2;
const ROUNDS_BEFORE_LIMIT: usize = 5;
const MAX_CAPACITY: usize = 1 << 16;

enum Verdict {
    Safe(Option<Invariant>),
    Unsafe(Run),
    /// Refinement has nothing left to try, for this reason.
    Stuck(String),
}

/// One line of refinement.
struct Attempt {
    precision: Precision,
    /// Whether to keep the invariant of a proof.
    keep: bool,
    may_list: bool,
    /// The spurious paths that were due to merging.
    rounds: usize,
    has_narrowed: bool,
    /// The effort at which it gives up. It is set when the first list is made.
    patience: Option<u64>,
    /// Where the last pass met the unsafe set.
    place: Option<Place>,
    steps: u64,
}

pub(super) fn decide(task: &Task, explorer: &mut Explorer, keep: bool) -> Outcome {
    let mut attempts = vec![Attempt::new(task, false, keep)];
    let mut turn = FIRST_TURN;
    let (attempt, result) = 'turns: loop {
        for index in 0..attempts.len() {
            let attempt = &mut attempts[index];
            let left = attempt.patience.map(|last| last.saturating_sub(explorer.space.sets.effort()));
            // With all variables and no lists, a pass ends by itself and has nothing to give way to.
            let is_alone = index == 0 && attempt.tracks_all();
            explorer.space.sets.allow(if is_alone { left.unwrap_or(u64::MAX) } else { turn });
            let result = attempt.refine(explorer, is_alone);
            let is_decided = matches!(result, Ok(Verdict::Safe(_) | Verdict::Unsafe(_)));
            let may_go_on = explorer.space.sets.is_exhausted()
                && attempt.patience.is_none_or(|last| explorer.space.sets.effort() < last);
            if is_decided || (index == 0 && !may_go_on) {
                break 'turns (attempts.swap_remove(index), result);
            } else if !may_go_on {
                attempts.pop();
            } else if index == 0 && attempt.tracks_all() {
                attempts.truncate(1);
                continue 'turns;
            }
        }
        // Without their variables, components may reach far more places than they do with them.
        if turn == FIRST_TURN {
            attempts.push(Attempt::new(task, true, keep));
        }
        turn = turn.saturating_mul(4);
    };
    attempt.outcome(task.model, result, explorer.space.sets.is_exhausted())
}

impl Attempt {
    fn new(task: &Task, tracks: bool, keep: bool) -> Self {
        let focus = Focus { tracked: vec![tracks; task.model.dimension()], forgets: true, holds: false };
        Self {
            precision: Precision { view: View::new(focus), merging: Merging::default() },
            keep,
            may_list: task.settings.regions != Some(Regions::Hull),
            rounds: 0,
            has_narrowed: false,
            patience: None,
            place: None,
            steps: 0,
        }
    }

    fn focus(&self) -> &Focus {
        self.precision.view.focus()
    }

    fn tracks_all(&self) -> bool {
        self.focus().tracked.iter().all(|tracked| *tracked)
    }

    fn refine(&mut self, explorer: &mut Explorer, is_alone: bool) -> Result<Verdict, Stop> {
        let (model, budget) = (explorer.graph.model, explorer.space.sets.budget);
        loop {
            budget.stage(format_args!("constant rates, {}", self.method()));
            let reached = Pass::search(explorer, &mut self.precision, self.keep)?;
            self.steps += reached.steps;
            let Some(path) = reached.path else {
                return Ok(self.closed(reached));
            };
            self.place = Some(explorer.graph.place(path.last()).clone());
            budget.step(format_args!("{} sets, and a path of {} jumps", reached.steps, path.links.len()));
            let is_too_long = model.jump_limit.is_some_and(|limit| path.links.len() > limit);
            let is_bounded = self.precision.merging.depth.is_some();
            let finding = match is_too_long && is_bounded {
                true => Finding::Merged,
                false => path.examine(explorer, &mut self.precision)?,
            };
            // A proof that ignores the jump limit has a certificate, so the limit comes late.
            let is_time = matches!(finding, Finding::Run(_)) || self.rounds >= ROUNDS_BEFORE_LIMIT;
            if is_too_long && !is_bounded && is_time {
                self.precision.merging.depth = model.jump_limit;
                continue;
            }
            let obstacle = match finding {
                Finding::Run(run) => return accept(model, run, explorer),
                Finding::Blamed(variables) => self.widen_focus(explorer, &variables),
                Finding::Merged | Finding::Closed => {
                    if reached.has_widened
                        && let Some(proof) = self.narrow(explorer)?
                    {
                        return Ok(self.closed(proof));
                    }
                    self.set_patience(explorer, is_alone);
                    self.split(&path, matches!(finding, Finding::Closed))
                }
            };
            if let Some(reason) = obstacle {
                return Ok(Verdict::Stuck(reason.into()));
            }
        }
    }

    /// What a fixed point that misses the unsafe set shows.
    fn closed(&self, reached: Reached) -> Verdict {
        if self.focus().holds {
            let reason = "the unsafe set is reached only if a jump may change a variable that no component \
                          controls, which the model leaves open";
            return Verdict::Stuck(reason.into());
        }
        Verdict::Safe(reached.invariant)
    }

    fn set_patience(&mut self, explorer: &mut Explorer, is_alone: bool) {
        let sets = &mut explorer.space.sets;
        if self.patience.is_none() {
            // A large network needs longer for each pass.
            let patience = PATIENCE.max(16 * sets.effort());
            self.patience = Some(sets.effort() + patience);
            if is_alone {
                sets.allow(patience);
            }
        }
    }

    /// Tries once whether narrowing saves a widened fixed point.
    fn narrow(&mut self, explorer: &mut Explorer) -> Result<Option<Reached>, Stop> {
        let is_due = self.rounds >= ROUNDS_BEFORE_NARROWING || !self.may_list;
        if !is_due
            || self.precision.merging.depth.is_some()
            || std::mem::replace(&mut self.has_narrowed, true)
        {
            return Ok(None);
        }
        let reached = Pass::cover(explorer, &mut self.precision)?;
        self.steps += reached.steps;
        Ok(reached.path.is_none().then_some(reached))
    }

    /// Brings blamed variables into view. If they are there already, it gives the obstacle.
    fn widen_focus(&mut self, explorer: &Explorer, blamed: &[usize]) -> Option<&'static str> {
        let mut focus = self.focus().clone();
        for variable in blamed {
            explorer.space.relevance.cluster(*variable).for_each(|other| focus.tracked[other] = true);
        }
        let has_uncontrolled = explorer.graph.model.variables.iter().any(|v| v.role == Role::Uncontrolled);
        if focus != *self.focus() {
        } else if focus.forgets {
            focus.forgets = false;
        } else if !self.tracks_all() {
            focus.tracked.fill(true);
        } else if has_uncontrolled && !focus.holds {
            focus.holds = true;
        } else {
            return Some("exact sets lead to the unsafe set, but no run was found along them");
        }
        self.precision.view = View::new(focus);
        None
    }

    /// Keeps more sets apart along a spurious path. If it cannot, it gives the obstacle.
    fn split(&mut self, path: &Path, sharpen: bool) -> Option<&'static str> {
        let merging = &mut self.precision.merging;
        if !self.may_list {
            let was_convex = std::mem::replace(&mut merging.convex, true);
            self.has_narrowed = false;
            return was_convex.then_some("one polyhedron for each location is too coarse");
        }
        let longer = |capacity: usize| (4 * capacity).clamp(4, MAX_CAPACITY);
        let blamed: Vec<LocationId> = if sharpen { path.locations().collect() } else { path.merges.clone() };
        let raised: Vec<_> = blamed.iter().map(|id| (*id, longer(merging.capacity_of(*id)))).collect();
        if raised.iter().all(|(id, capacity)| merging.capacity_of(*id) == *capacity)
            && (merging.sharp || !sharpen)
        {
            return Some(DIVERGES);
        }
        merging.sharp |= sharpen;
        merging.capacities.extend(raised);
        self.rounds += 1;
        if self.rounds >= LOCAL_ROUNDS && self.rounds.is_multiple_of(3) {
            merging.capacity = longer(merging.capacity);
            merging.capacities.retain(|_, capacity| *capacity > merging.capacity);
        }
        None
    }

    fn method(&self) -> String {
        let (Focus { tracked, .. }, merging) = (self.focus(), &self.precision.merging);
        let sets = match merging.capacities.values().fold(merging.capacity, |most, own| most.max(*own)) {
            0 => "one hull per location".into(),
            most => format!("up to {most} exact sets per location"),
        };
        match tracked.iter().filter(|tracked| **tracked).count() {
            0 => "on the locations alone".into(),
            count if count == tracked.len() => sets,
            count => format!("{sets}, over {count} of {} variables", tracked.len()),
        }
    }

    fn outcome(self, model: &Model, result: Result<Verdict, Stop>, is_exhausted: bool) -> Outcome {
        let blank = Outcome { stop: None, ..blank(&self.method(), self.steps, Stop::Interrupted) };
        let (stop, cause) = match result {
            Ok(Verdict::Safe(_)) if let Some(limit) = self.precision.merging.depth => {
                let reason =
                    format!("the proof rests on the limit of {limit} jumps, which no invariant shows");
                return Outcome { answer: Answer::Safe, evidence: Evidence::Missing(reason), ..blank };
            }
            Ok(Verdict::Safe(invariant)) => {
                return Outcome { answer: Answer::Safe, invariant, evidence: Evidence::Inductive, ..blank };
            }
            Ok(Verdict::Unsafe(run)) => {
                let evidence = Evidence::Missing("the model is unsafe".into());
                return Outcome { answer: Answer::Unsafe(run), evidence, ..blank };
            }
            Ok(Verdict::Stuck(reason)) => (None, reason),
            Err(Stop::TooLarge(_)) if is_exhausted => (None, DIVERGES.into()),
            Err(stop) => (Some(stop.clone()), stop.to_string()),
        };
        let met = self.place.as_ref().map(|place| model.place_name(place));
        let met = met.map(|name| format!("; the sets of `{name}` meet the unsafe set")).unwrap_or_default();
        let advice = if !self.may_list {
            vec!["leave out `regions = \"hull\"`, so that sets are kept apart where that matters".into()]
        } else if cause == DIVERGES && model.horizon.is_none() {
            vec!["bound the runs with --horizon, after which the exact iteration often ends".into()]
        } else {
            Vec::new()
        };
        let evidence = Evidence::Missing(cause.clone());
        let gave_up =
            GaveUp { stop: stop.clone(), place: self.place, reason: cause + &met, advice, holds_until: None };
        Outcome { answer: Answer::Unknown(gave_up), stop, evidence, ..blank }
    }
}

const DIVERGES: &str = "the exact iteration does not come to an end, and merging its sets is too coarse";

/// A run counts only once the checker has accepted it.
fn accept(model: &Model, run: Run, explorer: &Explorer) -> Result<Verdict, Stop> {
    match check::run::check(model, &run, explorer.space.sets.budget) {
        Ok(()) => Ok(Verdict::Unsafe(run)),
        Err(rejection) => match rejection.stop() {
            Some(stop) => Err(stop.clone()),
            None => {
                Ok(Verdict::Stuck(format!("the checker rejected the run that was found, as {rejection}")))
            }
        },
    }
}
