//! Counterexample-guided refinement: each pass is finer where the path of the last one was spurious.

use super::reach::{Explorer, Finding, Focus, HullKind, Merging, Pass, Path, Precision, Reached, View};
use super::tuning::{LOCAL_ROUNDS, MAX_CAPACITY, ROUNDS_BEFORE_LIMIT, ROUNDS_BEFORE_NARROWING};
use crate::engine::graph::LocationId;
use crate::engine::task::Task;
use crate::settings::Regions;
use crate::trusted::check::run::proof::{Counterexample, Run};
use crate::trusted::check::run::{TOO_LONG, UNREAL};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Invariant, Location, Model, Role};

pub(super) enum Verdict {
    Safe(Option<Invariant>),
    /// No run within the jump limit is unsafe. The invariant is one of the model that counts its jumps.
    SafeWithin(Invariant),
    Unsafe(Counterexample),
    Stuck(Obstacle),
}

/// Why refinement has nothing left to try.
pub(super) enum Obstacle {
    Divergence,
    SingleHulls,
    Uncontrolled,
    /// Something that should not happen.
    Fault(String),
}

pub(super) struct Attempt {
    precision: Precision,
    may_list: bool,
    /// The times that lists have been made longer.
    rounds: usize,
    has_narrowed: bool,
    /// Where the last pass met the unsafe set.
    pub location: Option<Location>,
    pub steps: u64,
}

impl Attempt {
    /// It starts with all variables, or with none.
    pub fn new(task: &Task, tracks: bool) -> Self {
        let focus = Focus { tracked: vec![tracks; task.model.dimension()], forgets: true, holds: false };
        Self {
            precision: Precision { view: View::new(focus), merging: Merging::default() },
            may_list: task.settings.regions != Some(Regions::Hull),
            rounds: 0,
            has_narrowed: false,
            location: None,
            steps: 0,
        }
    }

    fn focus(&self) -> &Focus {
        self.precision.view.focus()
    }

    pub fn tracks_all(&self) -> bool {
        !self.focus().tracked.contains(&false)
    }

    pub fn has_lists(&self) -> bool {
        self.rounds > 0
    }

    /// Runs one pass. Unless that ends the attempt, it refines for the next.
    pub fn advance(&mut self, explorer: &mut Explorer) -> Result<Option<Verdict>, Stop> {
        let (model, budget) = (explorer.graph.model, explorer.space.sets.budget);
        budget.stage(format_args!("constant rates, {}", self.method()));
        let reached = Pass::search(explorer, &mut self.precision)?;
        self.steps += reached.steps;
        let Some(path) = &reached.path else {
            return Ok(Some(self.conclude(reached)));
        };
        self.location = Some(explorer.graph.location(path.last()).clone());
        budget.step(format_args!("{} sets, and a path of {} jumps", reached.steps, path.links.len()));
        let is_too_long = model.depth_limit().is_some_and(|limit| path.links.len() > limit);
        // A bounded pass gets past the limit only by merging a late set into an early one.
        let is_bounded = self.precision.merging.depth.is_some();
        let finding = if is_too_long && is_bounded {
            Finding::Merged
        } else {
            path.examine(explorer, &mut self.precision)?
        };
        // A proof that ignores the jump limit says more and is smaller, so the limit comes late.
        if is_too_long
            && !is_bounded
            && (matches!(finding, Finding::Run(_)) || self.rounds >= ROUNDS_BEFORE_LIMIT)
        {
            self.precision.merging.depth = model.depth_limit();
            return Ok(None);
        }
        let refined = match finding {
            Finding::Run(run) => return accept(model, run, budget).map(Some),
            Finding::Blamed(variables) => self.broaden(explorer, &variables),
            Finding::Merged | Finding::Closed if !path.merges.is_empty() && self.tighten() => Ok(()),
            Finding::Merged | Finding::Closed => {
                if reached.has_widened
                    && let Some(proof) = self.narrow(explorer)?
                {
                    return Ok(Some(self.conclude(proof)));
                }
                self.lengthen(path, matches!(finding, Finding::Closed))
            }
        };
        Ok(refined.err().map(Verdict::Stuck))
    }

    /// What a fixed point that misses the unsafe set shows.
    fn conclude(&self, reached: Reached) -> Verdict {
        match self.precision.merging.depth {
            _ if self.focus().holds => Verdict::Stuck(Obstacle::Uncontrolled),
            Some(_) => Verdict::SafeWithin(reached.invariant.unwrap_or_default()),
            None => Verdict::Safe(reached.invariant),
        }
    }

    /// Tries once whether narrowing makes a widened fixed point miss the unsafe set.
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

    /// Tracks the blamed variables, or if it does already, gives up the next abstraction of variables.
    fn broaden(&mut self, explorer: &Explorer, blamed: &[usize]) -> Result<(), Obstacle> {
        let mut focus = self.focus().clone();
        if blamed.iter().any(|variable| !focus.tracked[*variable]) {
            let clusters = blamed.iter().flat_map(|variable| explorer.space.relevance.cluster(*variable));
            clusters.for_each(|variable| focus.tracked[variable] = true);
        } else if focus.forgets {
            focus.forgets = false;
        } else if !self.tracks_all() {
            focus.tracked.fill(true);
        } else if !focus.holds && explorer.graph.model.variables.iter().any(|v| v.role == Role::Uncontrolled)
        {
            focus.holds = true;
        } else {
            return Err(Obstacle::Fault("exact sets lead to the unsafe set, but no run follows them".into()));
        }
        self.precision.view = View::new(focus);
        Ok(())
    }

    /// Takes the next tighter kind of hull. False if lists are the better next step.
    fn tighten(&mut self) -> bool {
        let hull_kind = &mut self.precision.merging.hull_kind;
        *hull_kind = match *hull_kind {
            HullKind::Borders => HullKind::Constraints,
            HullKind::Constraints if !self.may_list => HullKind::Convex,
            _ => return false,
        };
        true
    }

    /// Keeps more sets apart along a spurious path, and with `sharpen` follows the rates exactly.
    fn lengthen(&mut self, path: &Path, sharpen: bool) -> Result<(), Obstacle> {
        if !self.may_list {
            return Err(Obstacle::SingleHulls);
        }
        let merging = &mut self.precision.merging;
        let longer = |capacity: usize| (4 * capacity).clamp(4, MAX_CAPACITY);
        let blamed: Vec<LocationId> = if sharpen { path.locations().collect() } else { path.merges.clone() };
        let raised: Vec<_> = blamed.iter().map(|id| (*id, longer(merging.capacity_of(*id)))).collect();
        let grows = raised.iter().any(|(id, capacity)| merging.capacity_of(*id) < *capacity);
        if !grows && (merging.sharp || !sharpen) {
            return Err(Obstacle::Divergence);
        }
        merging.sharp |= sharpen;
        merging.capacities.extend(raised);
        self.rounds += 1;
        if self.rounds >= LOCAL_ROUNDS && self.rounds.is_multiple_of(3) {
            merging.capacity = longer(merging.capacity);
            merging.capacities.retain(|_, capacity| *capacity > merging.capacity);
        }
        Ok(())
    }

    /// The precision in words.
    pub fn method(&self) -> String {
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
}

/// A run counts only once the checker has accepted it.
pub(super) fn accept(model: &Model, run: Run, budget: &Budget) -> Result<Verdict, Stop> {
    let rejection = match run.rows(model, budget) {
        Ok(rows) => return Ok(Verdict::Unsafe(Counterexample { run, rows })),
        Err(rejection) => rejection,
    };
    if rejection.cause() == UNREAL || rejection.cause() == TOO_LONG && model.depth_limit().is_none() {
        // With hidden jumps the run may be too long, or slide in a way that the checker does not take as real.
        return Ok(Verdict::Stuck(Obstacle::Divergence));
    }
    let fault = Obstacle::Fault(format!("the checker rejected the run that was found, as {rejection}"));
    rejection.stop().cloned().map_or(Ok(Verdict::Stuck(fault)), Err)
}
