//! One template polyhedron of the reach map.

use std::cell::RefCell;
use std::rc::Rc;

use super::compiled::CompiledLocation;
use crate::engine::graph::LocationId;
use crate::engine::template::elapse::{Cut, Elapse, Offset, Program, Series, Solver};
use crate::trusted::limits::Stop;

/// States that the flow pushes out of a location at once. They are passed on exactly.
#[derive(Clone)]
pub(super) struct Transient {
    pub(super) cuts: Vec<Cut>,
    pub(super) provenance: Rc<Provenance>,
}

/// Where a set of states comes from.
#[derive(Clone, Default)]
pub(super) struct Provenance {
    /// The last locations in which time passed, latest first.
    pub(super) history: Vec<LocationId>,
    /// The locations whose regions already hold these very states.
    pub(super) covered: Vec<LocationId>,
    /// A region of which these states are part, with its bounds.
    pub(super) within: Option<(Rc<CompiledLocation>, Rc<[Offset]>)>,
}

pub(crate) struct Flow {
    pub(super) program: RefCell<Program>,
    pub(super) provenance: Rc<Provenance>,
}

/// What set integration has made of the states that arrived in a region.
#[derive(Clone)]
pub(super) struct Flowpipe {
    /// Closed under the flow. It holds all the pieces.
    pub enclosure: Vec<Offset>,
    /// So many `segments`, and then a tail that is closed under the flow, if runs outlast them.
    pub pieces: Vec<Vec<Offset>>,
    pub segments: usize,
}

#[derive(Clone)]
pub(super) struct Region {
    /// The cell: a side of each of the location's splits.
    pub sides: Vec<bool>,
    /// The locations that its states came through, latest first.
    pub history: Vec<LocationId>,
    /// Closed under the flow, unless there is a `flowpipe`. Then they only hold what has arrived.
    pub bounds: Vec<Offset>,
    /// The flowpipe from `bounds`, if time passes by set integration.
    pub flowpipe: Option<Flowpipe>,
    /// In a descending pass, the bounds of what has arrived.
    pub arrived: Vec<Offset>,
    /// How often arrivals have raised each bound.
    pub raises: Vec<u32>,
    pub visits: u32,
    /// Whether any state has arrived in this pass.
    pub reached: bool,
    pub waiting: bool,
}

impl Region {
    pub fn new(sides: Vec<bool>, history: Vec<LocationId>, bounds: Vec<Offset>) -> Self {
        let raises = vec![0; bounds.len()];
        Self {
            sides,
            history,
            bounds,
            flowpipe: None,
            arrived: Vec::new(),
            raises,
            visits: 0,
            reached: true,
            waiting: true,
        }
    }

    pub fn begin_pass(&mut self) {
        (self.reached, self.waiting) = (false, false);
        self.arrived.clear();
    }

    /// The bounds of the polyhedra that hold the region's states.
    pub fn pieces(&self) -> &[Vec<Offset>] {
        self.flowpipe.as_ref().map_or(std::slice::from_ref(&self.bounds), |own| &own.pieces)
    }

    /// Those of them that are closed under the flow.
    pub fn closed_pieces(&self) -> &[Vec<Offset>] {
        &self.pieces()[self.flowpipe.as_ref().map_or(0, |own| own.segments)..]
    }

    /// Follows what has arrived by set integration. A cone invariant bounds the remainders and clips
    /// the segments, and another takes over from the last segment. Gives the number of steps.
    pub fn integrate(
        &mut self,
        compiled: &CompiledLocation,
        series: &Series,
        solver: &Solver,
    ) -> Result<u64, Stop> {
        let mut guessing = compiled.elapse(&[], &Solver { rigorous: false, ..solver.clone() });
        let mut elapse = compiled.elapse(&[], solver);
        let mut closure = |elapse: &mut Elapse, entry: &[Offset]| {
            let guess = guessing.staged(&compiled.stages, entry, None)?.into_iter().zip(entry);
            let above: Vec<_> = guess.map(|(own, least)| own.max(least.clone())).collect();
            elapse.close(&compiled.stages[compiled.largest_lambda], &above, None)
        };
        let enclosure = closure(&mut elapse, &self.bounds)?;
        let (mut pieces, outlasted) = elapse.integrate(series, &self.bounds, &enclosure)?;
        let segments = pieces.len();
        if let Some(last) = pieces.last().filter(|_| outlasted) {
            let tail = closure(&mut elapse, last)?.into_iter().zip(&enclosure);
            pieces.push(tail.map(|(own, overall)| own.min(overall.clone())).collect());
        }
        self.flowpipe = Some(Flowpipe { enclosure, pieces, segments });
        Ok(elapse.sweeps)
    }

    fn program(
        &self,
        cuts: impl Iterator<Item = Cut>,
        compiled: &CompiledLocation,
        solver: &Solver,
    ) -> Program {
        Program::new(
            compiled.dynamics.count(),
            cuts.chain(compiled.invariant.iter().cloned()).chain(compiled.cell(&self.sides)),
            solver,
        )
    }

    /// One of the region's pieces, ready for jumps.
    pub fn flow(&self, bounds: &[Offset], compiled: &Rc<CompiledLocation>, solver: &Solver) -> Flow {
        let history = std::iter::once(compiled.location).chain(self.history.iter().copied()).collect();
        let provenance = Provenance {
            history,
            // A certificate cannot lead a jump into a segment, so what comes back has to enter again.
            covered: Vec::from_iter(self.flowpipe.is_none().then_some(compiled.location)),
            within: Some((compiled.clone(), bounds.into())),
        };
        Flow {
            program: self.program(compiled.cuts(bounds), compiled, solver).into(),
            provenance: Rc::new(provenance),
        }
    }

    /// Drops the bounds that seem to follow from the others, before the rigorous pass spends time on
    /// them. Those on single variables stay, since they validate floating-point solutions.
    pub fn drop_redundant(&mut self, compiled: &CompiledLocation, solver: &Solver) -> Result<(), Stop> {
        let forms = &compiled.template.forms;
        let mut program = self.program(
            forms.iter().zip(&self.bounds).map(|(form, offset)| Cut::new(form, offset.clone())),
            compiled,
            solver,
        );
        for (index, (form, bound)) in forms.iter().zip(&mut self.bounds).enumerate() {
            if bound.is_finite() && form.axis().is_none() {
                program.set_offset(index, Offset::INFINITE);
                if program.guess(form)? < bound.float - 1e-3 * compiled.template.grids[index].unit {
                    *bound = Offset::INFINITE;
                } else {
                    program.set_offset(index, bound.clone());
                }
            }
        }
        Ok(())
    }
}
