//! Sends the states of one segment into the pools of their cells.

use super::cells::{CellId, Origin};
use super::map::{Flowpipes, PoolId};
use super::pools::Newcomer;
use crate::engine::flowpipe::elapse::{Effort, Frame, Piece, Slice, Template, hull};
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
    pub parent: Option<PoolId>,
    pub frame: &'a Frame,
    pub segment: &'a Segment,
    pub transition: &'a CompiledTransition,
    /// The rows that follow those of the passage.
    pub more: &'a [Form],
    pub directions: &'a [usize],
    /// Each band of the frame touches its states.
    pub is_tight: bool,
}

impl Flowpipes<'_, '_> {
    pub(super) fn send(&mut self, source: &Source) -> Result<TimeSuccessor, Stop> {
        let root = self.cache.cells.root(source.location, source.origin);
        self.send_to(source, root, &[], &[])
    }

    /// `cuts` are the rows that the proof has split by. `walls` are all the rows of the cell.
    fn send_to(
        &mut self,
        source: &Source,
        cell: CellId,
        cuts: &[Form],
        walls: &[Form],
    ) -> Result<TimeSuccessor, Stop> {
        let Source { location, origin, parent, frame, transition, .. } = *source;
        let mut slices = [Slice::new(source.segment, transition.rows.iter().chain(source.more).chain(cuts))];
        if let Some(by) = slices[0].refutation(frame) {
            return Ok(TimeSuccessor::Exit(vec![Piece::empty(0, by).segment_range]));
        }
        let effort =
            if source.is_tight && !slices[0].is_cut() { Effort::ForNewDirections } else { Effort::Always };
        let (mut cell, mut walls) = (cell, walls.to_vec());
        while let Some(cut) = self.cache.cells.cut_of(cell) {
            let template = Template {
                pool: &self.cache.directions,
                directions: &[cut.direction],
                map: &transition.map,
                effort,
            };
            let range = hull(frame, &mut slices, template, self.budget)?
                .bands
                .and_then(|bands| bands.first().copied());
            let function = self.cache.directions.function(2 * cut.direction).substitute(&transition.map);
            let halves = [
                function.clone().between(f64::NEG_INFINITY, cut.at),
                function.between(cut.at, f64::INFINITY),
            ];
            let sides = [
                range.is_some_and(|range| range.hi <= cut.at),
                range.is_some_and(|range| range.lo >= cut.at),
            ];
            let Some(side) = sides.iter().position(|holds_all| *holds_all) else {
                let [below, above] = [0, 1].map(|side| {
                    let row = &halves[side..=side];
                    self.send_to(source, cut.below + side, &[cuts, row].concat(), &[&walls, row].concat())
                });
                return Ok(TimeSuccessor::Split(cut.direction, cut.at, Box::new([below?, above?])));
            };
            walls.push(halves[side].clone());
            cell = cut.below + side;
        }
        let template = Template {
            pool: &self.cache.directions,
            directions: source.directions,
            map: &transition.map,
            effort,
        };
        let Piece { bands, mut segment_range } = hull(frame, &mut slices, template, self.budget)?;
        let walls = transition.rows.iter().chain(&walls).collect();
        segment_range.into = Some(self.admit(Newcomer {
            location,
            origin,
            cell,
            bands: bands.unwrap_or_default(),
            walls,
            parent,
        }));
        Ok(TimeSuccessor::Exit(vec![segment_range]))
    }
}
