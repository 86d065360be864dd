//! The reach map of template polyhedra, by location, cell and history.
//!
//! An analysis is a sequence of passes of the worklist over one set of regions. The first ones work
//! in floating point and only propose bounds. The last repeats every test rigorously, raising any
//! bound that fails, and nothing is reported that has not been through it. Time passes by the cone
//! iteration, or on request by set integration.

mod compiled;
mod entry;
mod map;
mod region;

use std::rc::Rc;

use indexmap::IndexSet;

use super::elapse::{Cut, Offset, Program};
use crate::engine::farkas::{Pipe, Pipes};
use crate::engine::graph::{Edge, Graph, LocationId};
use crate::engine::template::tuning::DESCENTS;
use crate::engine::worklist::{Domain, explore};
use crate::math::affine::{self, Space};
use crate::trusted::limits::Stop;
use crate::trusted::model;
use crate::trusted::model::{Constraint, Invariant};
pub(crate) use compiled::Setup;
use compiled::{CompiledLocation, CompiledTransition};
use entry::Arrival;
use map::Pass;
pub(crate) use map::TemplateReach;
use region::{Flow, Region, Transient};

fn constraints(cuts: impl IntoIterator<Item = Cut>, width: usize) -> Vec<Constraint> {
    cuts.into_iter().filter_map(|cut| cut.halfspace(width)).map(|own| affine::constraint(&own)).collect()
}

impl TemplateReach<'_> {
    /// Proposes a fixed point. False if the search was abandoned at the unsafe set.
    pub fn propose(&mut self, graph: &mut Graph) -> Result<bool, Stop> {
        if !self.run(graph, Pass::Ascend)? {
            return Ok(false);
        }
        for _ in 0..if self.widened { DESCENTS } else { 0 } {
            self.run(graph, Pass::Descend)?;
            if !self.lower_to_arrivals()? {
                break;
            }
        }
        Ok(true)
    }

    /// Turns the proposed fixed point into a proved one. `hits` is exact afterwards.
    pub fn prove(&mut self, graph: &mut Graph) -> Result<Invariant, Stop> {
        let (proposed, seemed_safe) = (self.regions.clone(), self.hits.is_empty());
        for location in &self.visited {
            for region in self.regions.get_mut(location).into_iter().flatten().filter(|region| region.reached)
            {
                region.drop_redundant(&self.locations[*location], &self.solver)?;
            }
        }
        (self.solver.rigorous, self.stop_at_unsafe) = (true, false);
        self.run(graph, Pass::Verify)?;
        if seemed_safe && !self.hits.is_empty() {
            // Some bound had to rise, and those that it had made redundant were no longer there.
            self.regions = proposed;
            self.run(graph, Pass::Verify)?;
        }
        self.invariant(graph, Region::pieces)
    }

    /// A proved fixed point of set integration, as the regions that are closed under the flow and the pipes.
    pub fn pipes(&self, graph: &Graph) -> Result<(Invariant, Pipes), Stop> {
        let mut pipes = Pipes::new();
        for location in &self.visited {
            let compiled = &self.locations[*location];
            let written = |bounds: &[Offset]| constraints(compiled.cuts(bounds), graph.model.dimension());
            for region in self.regions.get(location).into_iter().flatten().filter(|region| region.reached) {
                let flowpipe = region.flowpipe.as_ref().filter(|own| own.segments > 0);
                let Some((flowpipe, series)) = flowpipe.zip(compiled.series.as_ref()) else { continue };
                let tighter = |bounds: &Vec<Offset>| {
                    let own = |(own, overall): (&Offset, &Offset)| {
                        if overall.at_most(own) { Offset::INFINITE } else { own.clone() }
                    };
                    written(&Vec::from_iter(bounds.iter().zip(&flowpipe.enclosure).map(own)))
                };
                pipes.entry(graph.location(*location).clone()).or_default().push(Pipe {
                    enclosure: written(&flowpipe.enclosure),
                    entry: tighter(&region.bounds),
                    segments: flowpipe.pieces[..flowpipe.segments].iter().map(tighter).collect(),
                    exponent: series.exponent,
                });
            }
        }
        Ok((self.invariant(graph, Region::closed_pieces)?, pipes))
    }

    fn invariant(&self, graph: &Graph, pieces: fn(&Region) -> &[Vec<Offset>]) -> Result<Invariant, Stop> {
        let width = graph.model.dimension();
        let mut invariant = Invariant::new();
        for location in &self.visited {
            let compiled = &self.locations[*location];
            let cover = invariant.entry(graph.location(*location).clone()).or_default();
            cover.splits =
                compiled.splits.iter().map(|split| affine::linear(&split.above.row(width))).collect();
            for region in self.regions.get(location).into_iter().flatten().filter(|region| region.reached) {
                cover.regions.extend(pieces(region).iter().map(|bounds| model::Region {
                    constraints: constraints(compiled.cuts(bounds), width),
                    sides: region.sides.clone(),
                    transient: false,
                }));
            }
        }
        for (location, cuts) in &self.transients {
            let compiled = &self.locations[*location];
            let mut program = Program::new(width, cuts.iter().cloned(), &self.solver);
            let needed = constraints(entry::essential(&mut program)?, width);
            for sides in entry::cells(&mut program, &compiled.splits)? {
                let region = model::Region { constraints: needed.clone(), sides, transient: true };
                invariant[graph.location(*location)].regions.push(region);
            }
        }
        Ok(invariant)
    }

    /// Directions along which some location's flow does not move. They are worth keeping elsewhere.
    pub fn conserved_directions(&self) -> IndexSet<Vec<crate::math::Int>> {
        self.visited.iter().flat_map(|location| self.locations[*location].dynamics.conserved()).collect()
    }

    fn run(&mut self, graph: &mut Graph, pass: Pass) -> Result<bool, Stop> {
        self.pass = pass;
        self.regions.values_mut().flatten().for_each(Region::begin_pass);
        self.visited.clear();
        self.hits.clear();
        self.transients.clear();
        self.taken.clear();
        let budget = self.solver.budget.clone();
        explore(graph, self, &budget)
    }

    /// Shrinks each region to the time elapse of what arrived in it. True if that gained anything.
    fn lower_to_arrivals(&mut self) -> Result<bool, Stop> {
        let mut gained = false;
        for location in &self.visited {
            let compiled = &self.locations[*location];
            for region in self.regions.get_mut(location).into_iter().flatten().filter(|region| region.reached)
            {
                let mut elapse = compiled.elapse(&region.sides, &self.solver);
                let lower = elapse.staged(&compiled.stages, &region.arrived, Some(&region.bounds))?;
                let gains = lower.iter().zip(&region.bounds).zip(&compiled.template.grids);
                gained |= gains.into_iter().any(|((new, old), grid)| new.float + grid.unit < old.float);
                region.bounds = lower;
                self.sweeps += elapse.sweeps;
            }
        }
        Ok(gained)
    }

    fn compiled(&mut self, graph: &mut Graph, location: LocationId) -> Result<Rc<CompiledLocation>, Stop> {
        self.locations
            .get(location, || self.setup.compiled(graph, location, &self.solver.budget).map(Rc::new))
    }

    /// Closes one region under the flow, and lets what crosses a split enter the neighbouring cells.
    fn close(&mut self, compiled: &Rc<CompiledLocation>, index: usize) -> Result<(), Stop> {
        let stops = self.stops_at_unsafe();
        let region = &mut self.regions.entry(compiled.location).or_default()[index];
        region.waiting = false;
        if let Some(series) = &compiled.series {
            self.sweeps += region.integrate(compiled, series, &self.solver)?;
            let flows: Vec<_> =
                region.pieces().iter().map(|piece| region.flow(piece, compiled, &self.solver)).collect();
            return flows
                .into_iter()
                .try_for_each(|flow| self.note_unsafe(compiled, &mut flow.program.into_inner()));
        }
        let mut elapse = compiled.elapse(&region.sides, &self.solver);
        if stops {
            elapse.stop_at = &compiled.unsafe_sets;
        }
        match self.pass {
            Pass::Ascend => region.bounds = elapse.staged(&compiled.stages, &region.bounds, None)?,
            Pass::Descend => {}
            Pass::Verify => {
                region.bounds =
                    elapse.close(&compiled.stages[compiled.largest_lambda], &region.bounds, None)?
            }
        }
        self.sweeps += elapse.sweeps;
        let (sides, history) = (region.sides.clone(), region.history.clone());
        let Flow { program, provenance } = region.flow(&region.bounds, compiled, &self.solver);
        let mut program = program.into_inner();
        self.note_unsafe(compiled, &mut program)?;
        for (index, split) in compiled.splits.iter().enumerate() {
            let mut beyond = sides.clone();
            beyond[index] = !beyond[index];
            program.with(split.leaving(sides[index]), |program| match program.is_empty()? {
                true => Ok(false),
                false => self.enter_cell(
                    &mut Arrival { program, compiled, transition: None, provenance: &provenance },
                    beyond,
                    &history,
                ),
            })?;
        }
        Ok(())
    }

    fn note_unsafe(&mut self, compiled: &CompiledLocation, program: &mut Program) -> Result<(), Stop> {
        for piece in &compiled.unsafe_sets {
            if !self.hits.contains(&compiled.location) && program.meets(piece)? {
                self.hits.insert(compiled.location);
            }
        }
        Ok(())
    }

    /// Whether meeting the unsafe set ends this pass.
    fn stops_at_unsafe(&self) -> bool {
        self.stop_at_unsafe && self.pass == Pass::Ascend && !self.widened
    }
}

impl Domain for TemplateReach<'_> {
    type Flow = Flow;

    fn start(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        states: &[Constraint],
    ) -> Result<bool, Stop> {
        let (compiled, count) = (self.compiled(graph, location)?, graph.model.dimension());
        let cuts = Cut::all(&Space::States(count).halfspaces(states), self.setup.scales);
        let program = &mut Program::new(
            count,
            cuts.into_iter().chain(compiled.invariant.iter().cloned()),
            &self.solver,
        );
        Ok(!program.is_empty()?
            && self.schedule(Arrival {
                program,
                compiled: &compiled,
                transition: None,
                provenance: &Rc::default(),
            })?)
    }

    fn elapse(&mut self, graph: &mut Graph, location: LocationId) -> Result<Vec<Flow>, Stop> {
        let compiled = self.compiled(graph, location)?;
        self.visited.insert(location);
        let mut changed = IndexSet::new();
        while let Some(index) = self.regions.get(&location).and_then(|regions| {
            let waiting = regions.iter().enumerate().filter(|(_, region)| region.waiting);
            waiting.min_by_key(|(_, region)| region.visits).map(|(index, _)| index)
        }) {
            self.close(&compiled, index)?;
            self.regions.entry(location).or_default()[index].visits += 1;
            changed.insert(index);
            if self.is_abandoned() {
                return Ok(Vec::new());
            }
        }
        let mut flows = Vec::new();
        for region in changed.iter().map(|index| &self.regions[&location][*index]) {
            flows.extend(region.pieces().iter().map(|piece| region.flow(piece, &compiled, &self.solver)));
        }
        for Transient { cuts, provenance } in self.waiting.remove(&location).unwrap_or_default() {
            if self.pass == Pass::Verify {
                self.transients.push((location, cuts.clone()));
            }
            let mut program = Program::new(graph.model.dimension(), cuts, &self.solver);
            self.note_unsafe(&compiled, &mut program)?;
            flows.push(Flow { program: program.into(), provenance });
        }
        self.solver.budget.step(format_args!(
            "{}: {} sets closed",
            graph.model.location_name(graph.location(location)),
            flows.len()
        ));
        Ok(flows)
    }

    fn jump(&mut self, graph: &mut Graph, flow: &Flow, edge: &Edge) -> Result<bool, Stop> {
        let (count, scales) = (graph.model.dimension(), self.setup.scales);
        let guard = Cut::all(&Space::States(count).halfspaces(&edge.jump.guard), scales);
        flow.program.borrow_mut().with(guard, |program| {
            if program.is_empty()? {
                return Ok(false);
            }
            let compiled = self.compiled(graph, edge.target)?;
            let new = || Rc::new(CompiledTransition::new(&edge.jump, &compiled, scales));
            let transition = (!CompiledTransition::is_identity(&edge.jump))
                .then(|| self.transitions.entry((edge.source, edge.index)).or_insert_with(new).clone());
            let mut enter = |program: &mut Program| {
                if program.is_empty()? {
                    return Ok(false);
                }
                self.taken.insert((edge.source, edge.target));
                self.schedule(Arrival {
                    program,
                    compiled: &compiled,
                    transition: transition.as_deref(),
                    provenance: &flow.provenance,
                })
            };
            match &transition {
                None => program.with(compiled.invariant.iter().cloned(), enter),
                Some(transition) => {
                    enter(&mut program.widened(transition.width, transition.conditions.iter().cloned()))
                }
            }
        })
    }

    fn next(&mut self) -> Option<LocationId> {
        self.agenda.pop_first()
    }

    fn is_abandoned(&self) -> bool {
        self.stops_at_unsafe() && !self.hits.is_empty()
    }
}
