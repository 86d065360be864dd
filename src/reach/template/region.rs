//! One template polyhedron of the reach map.

use std::rc::Rc;

use super::site::Site;
use super::{Flow, Lineage};
use crate::cone::template::{Cut, Elapse, Offset, Program, Series, Solver};
use crate::limits::Stop;
use crate::reach::LocationId;

#[derive(Clone)]
pub(super) struct Region {
    /// The cell: a side of each of the location's splits.
    pub sides: Vec<bool>,
    /// The locations that its states came through, latest first.
    pub past: Vec<LocationId>,
    /// Closed under the flow, unless there are `segments`. Then they only hold what has arrived.
    pub bounds: Vec<Offset>,
    /// The flowpipe from `bounds`, if time passes by set integration.
    pub segments: Option<Vec<Vec<Offset>>>,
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
    pub fn new(sides: Vec<bool>, past: Vec<LocationId>, bounds: Vec<Offset>) -> Self {
        let raises = vec![0; bounds.len()];
        Self {
            sides,
            past,
            bounds,
            segments: None,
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
        self.segments.as_deref().unwrap_or(std::slice::from_ref(&self.bounds))
    }

    /// Follows what has arrived by set integration. A cone invariant bounds the remainders and clips
    /// the segments, and another takes over from the last segment. Gives the number of steps.
    pub fn integrate(&mut self, site: &Site, series: &Series, solver: &Solver) -> Result<u64, Stop> {
        let mut guessing = site.elapse(&[], &Solver { rigorous: false, ..solver.clone() });
        let mut elapse = site.elapse(&[], solver);
        let mut closure = |elapse: &mut Elapse, entry: &[Offset]| {
            let guess = guessing.staged(&site.stages, entry, None)?.into_iter().zip(entry);
            let above: Vec<_> = guess.map(|(own, least)| own.max(least.clone())).collect();
            elapse.close(&site.stages[site.mildest], &above, None)
        };
        let invariant = closure(&mut elapse, &self.bounds)?;
        let (mut segments, outlasted) = elapse.integrate(series, &self.bounds, &invariant)?;
        if let Some(last) = segments.last_mut().filter(|_| outlasted) {
            let tail = closure(&mut elapse, last)?.into_iter().zip(invariant);
            *last = tail.map(|(own, overall)| own.min(overall)).collect();
        }
        self.segments = Some(segments);
        Ok(elapse.sweeps)
    }

    fn program(&self, cuts: impl Iterator<Item = Cut>, site: &Site, solver: &Solver) -> Program {
        Program::new(
            site.dynamics.count(),
            cuts.chain(site.invariant.iter().cloned()).chain(site.cell(&self.sides)),
            solver,
        )
    }

    /// One of the region's pieces, ready for jumps.
    pub fn flow(&self, bounds: &[Offset], site: &Rc<Site>, solver: &Solver) -> Flow {
        let past = std::iter::once(site.location).chain(self.past.iter().copied()).collect();
        let lineage =
            Lineage { past, covered: vec![site.location], within: Some((site.clone(), bounds.into())) };
        Flow { program: self.program(site.cuts(bounds), site, solver).into(), lineage: Rc::new(lineage) }
    }

    /// Lifts the bounds that seem to follow from the others, before the rigorous pass spends time on
    /// them. Those on single variables stay, since they validate floating-point solutions.
    pub fn drop_redundant(&mut self, site: &Site, solver: &Solver) -> Result<(), Stop> {
        let forms = &site.template.forms;
        let mut program = self.program(
            forms.iter().zip(&self.bounds).map(|(form, offset)| Cut::new(form, offset.clone())),
            site,
            solver,
        );
        for (index, (form, bound)) in forms.iter().zip(&mut self.bounds).enumerate() {
            if bound.is_finite() && form.axis().is_none() {
                program.set_offset(index, Offset::INFINITE);
                if program.guess(form)? < bound.float - 1e-3 * site.template.grids[index].unit {
                    *bound = Offset::INFINITE;
                } else {
                    program.set_offset(index, bound.clone());
                }
            }
        }
        Ok(())
    }
}
