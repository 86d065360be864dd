//! One template polyhedron of the reach map.

use std::rc::Rc;

use super::site::Site;
use super::{Flow, Lineage};
use crate::cone::template::{Cut, Offset, Program, Solver};
use crate::limits::Stop;
use crate::reach::LocationId;

#[derive(Clone)]
pub(super) struct Region {
    /// The cell: a side of each of the location's splits.
    pub sides: Vec<bool>,
    /// The locations that its states came through, latest first.
    pub past: Vec<LocationId>,
    pub bounds: Vec<Offset>,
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
        Self { sides, past, bounds, arrived: Vec::new(), raises, visits: 0, reached: true, waiting: true }
    }

    pub fn begin_pass(&mut self) {
        (self.reached, self.waiting) = (false, false);
        self.arrived.clear();
    }

    pub fn cuts<'a>(&'a self, site: &'a Site) -> impl Iterator<Item = Cut> + 'a {
        let bounded = site.template.forms.iter().zip(&self.bounds).filter(|(_, offset)| offset.is_finite());
        bounded.map(|(form, offset)| Cut::new(form, offset.clone()))
    }

    fn program(&self, cuts: impl Iterator<Item = Cut>, site: &Site, solver: &Solver) -> Program {
        Program::new(
            site.dynamics.count(),
            cuts.chain(site.invariant.iter().cloned()).chain(site.cell(&self.sides)),
            solver,
        )
    }

    /// The region's states, ready for jumps.
    pub fn flow(&self, site: &Rc<Site>, solver: &Solver) -> Flow {
        let past = std::iter::once(site.location).chain(self.past.iter().copied()).collect();
        let lineage = Lineage {
            past,
            covered: vec![site.location],
            within: Some((site.clone(), self.bounds[..].into())),
        };
        Flow { program: self.program(self.cuts(site), site, solver).into(), lineage: Rc::new(lineage) }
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
