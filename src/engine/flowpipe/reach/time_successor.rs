//! Splits the states from which time passes by cells, and adds each part to a symbolic state.

use super::cells::{CellId, Origin};
use super::map::{ReachMap, StateId};
use super::states::Successor;
use crate::engine::flowpipe::elapse::{Frame, Piece, Slice, Solve, Template, hull};
use crate::engine::graph::LocationId;
use crate::trusted::check::flowpipe::form::Form;
use crate::trusted::check::flowpipe::proof::TimeSuccessor;
use crate::trusted::check::flowpipe::reading::CompiledTransition;
use crate::trusted::check::flowpipe::segments::Segment;
use crate::trusted::limits::Stop;

/// States from which time is to pass.
pub(super) struct Source<'a> {
    pub location: LocationId,
    pub origin: Origin,
    pub parent: Option<StateId>,
    pub frame: &'a Frame,
    pub segment: &'a Segment,
    pub transition: &'a CompiledTransition,
    /// The rows that follow those of the transition.
    pub more: &'a [Form],
    pub directions: &'a [usize],
    /// Whether each bound of the entry is attained, so that a linear program cannot improve it.
    pub is_tight: bool,
}

impl ReachMap<'_, '_> {
    pub(super) fn send(&mut self, source: &Source) -> Result<TimeSuccessor, Stop> {
        let root = self.cache.cells.root(source.location, source.origin);
        self.send_to(source, root, &[], &[])
    }

    /// `cuts` are the rows that the proof has split by. `thresholds` are all the rows of the cell.
    fn send_to(
        &mut self,
        source: &Source,
        cell: CellId,
        cuts: &[Form],
        thresholds: &[Form],
    ) -> Result<TimeSuccessor, Stop> {
        let Source { location, origin, parent, frame, transition, .. } = *source;
        let mut slices = [Slice::new(source.segment, transition.rows.iter().chain(source.more).chain(cuts))];
        if let Some(by) = slices[0].refutation(frame) {
            return Ok(TimeSuccessor::Exit(vec![Piece::empty(0, by).range]));
        }
        let solve =
            if source.is_tight && !slices[0].is_cut() { Solve::ForNewDirections } else { Solve::Always };
        let (mut cell, mut thresholds) = (cell, thresholds.to_vec());
        while let Some(cut) = self.cache.cells.cut_of(cell) {
            let template = Template {
                table: &self.cache.directions,
                directions: &[cut.direction],
                map: &transition.map,
                solve,
            };
            let extent = hull(frame, &mut slices, template, self.budget)?
                .bands
                .and_then(|bands| bands.first().copied());
            let function = self.cache.directions.function(2 * cut.direction).substitute(&transition.map);
            let halves = [
                function.clone().between(f64::NEG_INFINITY, cut.at),
                function.between(cut.at, f64::INFINITY),
            ];
            let sides =
                [extent.is_some_and(|band| band.hi <= cut.at), extent.is_some_and(|band| band.lo >= cut.at)];
            let Some(side) = sides.iter().position(|holds_all| *holds_all) else {
                let [below, above] = [0, 1].map(|side| {
                    let row = &halves[side..=side];
                    self.send_to(
                        source,
                        cut.below + side,
                        &[cuts, row].concat(),
                        &[&thresholds, row].concat(),
                    )
                });
                return Ok(TimeSuccessor::Split(cut.direction, cut.at, Box::new([below?, above?])));
            };
            thresholds.push(halves[side].clone());
            cell = cut.below + side;
        }
        let template = Template {
            table: &self.cache.directions,
            directions: source.directions,
            map: &transition.map,
            solve,
        };
        let Piece { bands, mut range } = hull(frame, &mut slices, template, self.budget)?;
        let thresholds = transition.rows.iter().chain(&thresholds).collect();
        range.into = Some(self.admit(Successor {
            location,
            origin,
            cell,
            bands: bands.unwrap_or_default(),
            thresholds,
            parent,
        }));
        Ok(TimeSuccessor::Exit(vec![range]))
    }
}
