//! Invariants as template polyhedra: the cone iteration over fixed directions, and set integration.
//!
//! The time elapse is the fixed point of Sankaranarayanan, Sipma and Manna (HSCC 2006), restricted to
//! directions that are derived from the flow and the model's constraints, so that linear programs
//! replace vertex enumeration. Policy iteration and set integration follow Sankaranarayanan, Dang and
//! Ivančić (TACAS 2008). Levels of rising precision are tried until one proves the property.

pub(crate) mod elapse;
mod reach;
mod tuning;

use rustc_hash::{FxHashMap, FxHashSet};

use super::advice;
use super::graph::{Graph, LocationId};
use super::outcome::{Answer, Evidence, Outcome};
use super::task::{Engine, Goal, Patience, Share, Task, Unsupported};
use crate::math::Int;
use crate::math::graph::reachable;
use crate::settings::{self, Regions, Settings};
use crate::trusted::limits::Stop;
use crate::trusted::model::{Class, Invariant, Location};
use crate::trusted::number::Rational;
use elapse::{Solver, estimate_scales};
use reach::{Setup, TemplateReach};
use tuning::{FEW_VARIABLES, Level, MOST_SHARED, allowance, integrating, levels, precision};

/// The best result so far.
#[derive(Default)]
struct Progress {
    invariant: Option<Invariant>,
    evidence: Option<Evidence>,
    /// Where the last analysis met the unsafe set. `None` with an invariant means safe.
    hit: Option<Location>,
    level: Level,
    sweeps: u64,
}

/// The cone iteration over derived directions.
pub(crate) struct TemplateCones;

impl Engine for TemplateCones {
    fn name(&self) -> &'static str {
        "cones"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Cone
    }

    fn is_wanted(&self, settings: &Settings) -> bool {
        settings.exact != Some(true) && !settings.is_polynomial()
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        match task.model.class() {
            _ if task.goal == Goal::Lemma => Err(String::new()),
            Class::Affine if task.goal == Goal::Invariants && task.model.horizon.is_none() => {
                Ok(Share::Major)
            }
            Class::ConstantRate | Class::Affine => Ok(Share::Fair),
            _ => Err(advice::nonlinear(task.settings)),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        // Without a property there are only two levels to pay for.
        let is_short = task.goal == Goal::Invariants && task.model.unsafe_states.is_none();
        escalate(task, if is_short { Patience::Full } else { task.patience }, false)
    }
}

/// A brief cone iteration for others to build on. It clips flowpipes and bounds their tails, and of a
/// nonlinear model it takes the affine part.
pub(crate) struct ConeLemmas;

impl Engine for ConeLemmas {
    fn name(&self) -> &'static str {
        TemplateCones.name()
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Auto
    }

    fn is_wanted(&self, settings: &Settings) -> bool {
        TemplateCones.is_wanted(settings) && settings.family() != settings::Engine::Taylor
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        let has_affine_part = task.model.flows().any(|flow| flow.expr.as_linear().is_some());
        let is_of_use = has_affine_part || task.model.class() <= Class::Affine;
        (task.goal == Goal::Lemma && is_of_use).then_some(Share::Fair).ok_or_else(String::new)
    }

    fn run(&self, task: &Task) -> Outcome {
        escalate(task, Patience::Brief, false)
    }
}

/// The same worklist, with time passing by set integration. It follows starts that are too unbounded
/// for other flowpipes.
pub(crate) struct SetIntegration;

impl Engine for SetIntegration {
    fn name(&self) -> &'static str {
        "set integration"
    }

    fn family(&self) -> settings::Engine {
        settings::Engine::Flowpipe
    }

    fn applies(&self, task: &Task) -> Result<Share, Unsupported> {
        match (task.model.class(), task.goal) {
            (Class::Affine, Goal::Verdict) => Ok(Share::Minor),
            _ => Err(String::new()),
        }
    }

    fn run(&self, task: &Task) -> Outcome {
        let mut outcome = escalate(task, Patience::Brief, true);
        if let Answer::Unknown(gave_up) = &mut outcome.answer {
            gave_up.advice.clear();
        }
        Outcome { method: "set integration, joined with cone invariants".into(), ..outcome }
    }
}

fn escalate(task: &Task, patience: Patience, integrates: bool) -> Outcome {
    let mut progress = Progress::default();
    let stop = try_levels(task, patience, integrates, &mut progress).err();
    let Progress { invariant, evidence, hit, level, sweeps } = progress;
    let answer = match (&invariant, &hit) {
        (Some(_), None) => Answer::Safe,
        _ => Answer::Unknown(advice::cones_gave_up(task, hit, stop.clone())),
    };
    let (_, splits, _) = level;
    let split =
        if splits > 0 && task.settings.regions != Some(Regions::Hull) { ", split locations" } else { "" };
    Outcome {
        method: format!("cone iteration over derived directions{split}"),
        answer,
        evidence: evidence.unwrap_or_else(|| Evidence::Missing("no invariant was proved".into())),
        stop: stop.filter(|stop| invariant.is_none() || !matches!(stop, Stop::TooLarge(_))),
        invariant,
        steps: sweeps,
        ..Outcome::stopped(Stop::Interrupted)
    }
}

fn try_levels(
    task: &Task,
    patience: Patience,
    integrates: bool,
    progress: &mut Progress,
) -> Result<(), Stop> {
    let model = task.model;
    let solver = Solver { budget: task.budget.with_work(allowance(patience)), rigorous: false };
    let (scales, reach) = estimate_scales(model, &solver)?;
    let schedule: Vec<Rational> =
        task.settings.lambda.iter().flatten().map(|lambda| lambda.0.clone()).collect();
    let mut graph = Graph::new(model);
    let (mut shared, mut irrelevant): (Vec<Vec<Int>>, FxHashSet<Location>) = Default::default();
    let levels = levels(model);
    // Invariants for given scale factors all come from one level, so that they differ by λ alone.
    let range = match task.goal {
        _ if integrates => 1..3,
        Goal::Lemma => 0..2,
        Goal::Invariants if !schedule.is_empty() => 1..2,
        Goal::Invariants if model.unsafe_states.is_none() => {
            0..if model.dimension() > FEW_VARIABLES { 1 } else { 2 }
        }
        Goal::Invariants => 0..levels.len().min(5),
        Goal::Verdict => 0..levels.len(),
    };
    for level in range.clone() {
        task.budget.stage(format_args!("cone iteration, level {} of {}", level + 1, range.end));
        let precision_at = |location: &Location| match precision(
            levels[if irrelevant.contains(location) { 0 } else { level }],
            task,
        ) {
            plain if integrates => integrating(plain),
            plain => plain,
        };
        let mut analysis = TemplateReach::new(
            Setup::new(model, (&scales, reach), &schedule, &precision_at, &shared),
            solver.clone(),
        );
        analysis.stop_at_unsafe = task.goal == Goal::Verdict && level > 0;
        let finished = analysis.propose(&mut graph)?;
        let wanted = task.wants_cover() || analysis.hits.is_empty() || analysis.widened;
        let invariant = if finished && wanted { Some(analysis.prove(&mut graph)?) } else { None };
        let evidence = match &invariant {
            Some(_) if !integrates => Some(Evidence::Inductive),
            // So many segments make a costly certificate and a poor lemma, so only a verdict gets one.
            Some(_) if analysis.hits.is_empty() => {
                let (closed, pipes) = analysis.pipes(&graph)?;
                Some(Evidence::Integrated(closed, pipes))
            }
            _ => None,
        };
        progress.sweeps += analysis.sweeps;
        progress.hit = analysis.hits.first().map(|id| graph.location(*id).clone());
        if invariant.is_some() {
            (progress.invariant, progress.evidence, progress.level) = (invariant, evidence, levels[level]);
        }
        if progress.hit.is_none() && model.unsafe_states.is_some() {
            break;
        }
        if level == 0 {
            shared = analysis.conserved_directions().into_iter().take(MOST_SHARED).collect();
            let locations =
                irrelevant_locations(&analysis).into_iter().filter(|_| model.unsafe_states.is_some());
            irrelevant = locations.map(|id| graph.location(id).clone()).collect();
        }
    }
    Ok(())
}

/// The locations from which even the coarse analysis finds no path to the unsafe set.
fn irrelevant_locations(analysis: &TemplateReach) -> FxHashSet<LocationId> {
    let mut sources = FxHashMap::<LocationId, Vec<LocationId>>::default();
    analysis.taken.iter().for_each(|(source, target)| sources.entry(*target).or_default().push(*source));
    let relevant = reachable(analysis.hits.clone(), |id| sources.get(&id).into_iter().flatten().copied());
    let visited = analysis.taken.iter().flat_map(|(source, target)| [*source, *target]);
    visited.filter(|id| !relevant.contains_key(id)).collect()
}
