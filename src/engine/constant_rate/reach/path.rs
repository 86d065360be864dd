//! An abstract path to the unsafe set: is it a run, and if not, why not?

use std::rc::Rc;

use super::explorer::Explorer;
use super::precision::Precision;
use super::program::{Program, Stay};
use super::run::{PartialRun, State, run_through};
use super::sets::Set;
use super::view::{Focus, View};
use crate::engine::constant_rate::tuning::{MAX_AT_ONCE, WINDOW};
use crate::engine::graph::{Graph, Link, LocationId};
use crate::trusted::check::run::proof::Run;
use crate::trusted::limits::Stop;
use crate::trusted::model::{Constraint, Symbol};
use crate::trusted::number::{Rational, Relation};

pub(crate) struct Path {
    pub(super) first: LocationId,
    /// The initial states there.
    pub(super) states: Rc<[Constraint]>,
    pub links: Vec<Link>,
    /// The position of the unsafe set that it ends in.
    pub(super) unsafe_set: usize,
    /// The locations in which it goes through a merged set.
    pub merges: Vec<LocationId>,
}

pub(crate) enum Finding {
    Run(Run),
    /// No run follows the path, as exact sets in place of its merged ones would have shown.
    Merged,
    /// It moves along the closure of strict or unbounded rates.
    Closed,
    /// The constraints on these variables rule it out.
    Blamed(Vec<usize>),
}

impl Path {
    pub fn locations(&self) -> impl Iterator<Item = LocationId> {
        (0..=self.links.len()).map(|stay| self.location(stay))
    }

    pub fn last(&self) -> LocationId {
        self.location(self.links.len())
    }

    fn location(&self, stay: usize) -> LocationId {
        stay.checked_sub(1).map_or(self.first, |jump| self.links[jump].target)
    }

    pub fn examine(&self, explorer: &mut Explorer, precision: &mut Precision) -> Result<Finding, Stop> {
        if !precision.merging.sharp && self.replay(explorer, &mut precision.view, false)?.is_none() {
            return Ok(Finding::Merged);
        } else if self.replay(explorer, &mut precision.view, true)?.is_none() {
            return Ok(Finding::Closed);
        }
        let (model, budget) = (explorer.graph.model, explorer.space.sets.budget);
        let unsafe_set = &model.unsafe_states.as_deref().unwrap_or_default()[self.unsafe_set].constraints;
        let in_windows =
            (self.links.len() > MAX_AT_ONCE).then(|| self.solve_in_windows(explorer, unsafe_set));
        let solution = match in_windows {
            None | Some(Err(Stop::TooLarge(_))) => {
                explorer.space.sets.spend((self.links.len() * model.dimension()).pow(2).min(1 << 24))?;
                self.program(&explorer.graph, 0, self.links.len() + 1, &self.states, unsafe_set)
                    .solve(budget)?
            }
            Some(solution) => solution?,
        };
        Ok(match solution {
            Ok(states) => Finding::Run(run_through(model, explorer.graph.location(self.first), &states)),
            Err(variables) => Finding::Blamed(variables),
        })
    }

    /// The states that enter each stay when nothing is merged. `None` if none ends up unsafe.
    fn replay(
        &self,
        explorer: &mut Explorer,
        view: &mut View,
        sharp: bool,
    ) -> Result<Option<Vec<Vec<Set>>>, Stop> {
        let Explorer { graph, space } = explorer;
        let mut entries = vec![Vec::from_iter(view.start(graph, space, self.first, &self.states)?)];
        for (stay, location) in self.locations().enumerate() {
            space.sets.budget.check()?;
            let (compiled, mut regions) = (view.compiled(graph, space, location)?, Vec::new());
            for entry in &entries[stay] {
                regions.extend(space.sets.elapse_apart(entry, &compiled.flow, sharp)?);
            }
            let regions = space.sets.maximal(regions)?;
            if let Some(link) = self.links.get(stay) {
                let next = regions.iter().map(|region| view.follow(graph, space, (location, region), *link));
                entries.push(next.filter_map(Result::transpose).collect::<Result<_, _>>()?);
                continue;
            }
            for (_, rows) in compiled.unsafe_sets.iter().filter(|unsafe_set| unsafe_set.0 == self.unsafe_set)
            {
                for region in &regions {
                    if region.polyhedron.meets(rows, space.sets.budget)? {
                        return Ok(Some(entries));
                    }
                }
            }
        }
        Ok(None)
    }

    /// The runs through the stays from `begin` to before `end`, each with the jump after it.
    fn program(
        &self,
        graph: &Graph,
        begin: usize,
        end: usize,
        before: &[Constraint],
        after: &[Constraint],
    ) -> Program {
        let stays = Vec::from_iter((begin..end).map(|stay| Stay {
            composed: graph.model.compose(graph.location(self.location(stay))),
            jump: self.links.get(stay).map(|link| graph.jump(self.location(stay), link.action)),
        }));
        Program::new(graph.model, before, &stays, after, &[Vec::from_iter(0..stays.len())])
    }

    /// Goes forward with exact sets over all variables, and then backward from state to state.
    fn solve_in_windows(
        &self,
        explorer: &mut Explorer,
        unsafe_set: &[Constraint],
    ) -> Result<Result<PartialRun, Vec<usize>>, Stop> {
        let (model, budget) = (explorer.graph.model, explorer.space.sets.budget);
        let mut view = View::new(Focus { holds: true, ..Focus::whole(model) });
        let Some(entries) = self.replay(explorer, &mut view, true)? else {
            return Ok(Err((0..model.dimension()).collect()));
        };
        let (mut goal, mut start, mut backward) = (unsafe_set.to_vec(), State::new(), Vec::new());
        for begin in (0..entries.len()).step_by(WINDOW).rev() {
            let compiled = view.compiled(&explorer.graph, &mut explorer.space, self.location(begin))?;
            let solutions = entries[begin].iter().map(|entry| {
                let before: Vec<_> =
                    entry.constraints.iter().map(|row| view.constraint(&compiled, row)).collect();
                let end = entries.len().min(begin + WINDOW);
                self.program(&explorer.graph, begin, end, &before, &goal).solve(budget).map(Result::ok)
            });
            let found = solutions.filter_map(Result::transpose).next();
            let (first, steps) = found.expect("exact sets lead to their successors")?;
            let pin = |(variable, value): (usize, &Rational)| {
                Constraint::new(Symbol::Value(variable), Relation::Eq, value.clone())
            };
            goal = first.iter().enumerate().map(pin).collect();
            start = first;
            backward.extend(steps.into_iter().rev());
        }
        backward.reverse();
        Ok(Ok((start, backward)))
    }
}
