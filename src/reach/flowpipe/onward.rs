//! Sends the states of one segment into the pools of their cells.

use super::Flowpipes;
use super::cells::{CellId, Origin};
use super::pools::{Newcomer, PoolId};
use crate::certificate::flowpipe::Onward;
use crate::check::flowpipe::form::Form;
use crate::check::flowpipe::reading::Passage;
use crate::check::flowpipe::tube::Segment;
use crate::flowpipe::{Effort, Frame, Piece, Slice, Template, hull};
use crate::limits::Stop;
use crate::reach::LocationId;

/// States from which time is to pass.
pub(super) struct Source<'a> {
    pub location: LocationId,
    pub origin: Origin,
    pub parent: Option<PoolId>,
    pub frame: &'a Frame,
    pub segment: &'a Segment,
    pub passage: &'a Passage,
    /// The rows that follow those of the passage.
    pub more: &'a [Form],
    pub directions: &'a [usize],
    /// Each band of the frame touches its states.
    pub is_tight: bool,
}

impl Flowpipes<'_, '_> {
    pub(super) fn send(&mut self, source: &Source) -> Result<Onward, Stop> {
        let root = self.atlas.cells.root(source.location, source.origin);
        self.send_to(source, root, &[], &[])
    }

    /// `cuts` are the rows that the proof has split by. `walls` are all the rows of the cell.
    fn send_to(
        &mut self,
        source: &Source,
        cell: CellId,
        cuts: &[Form],
        walls: &[Form],
    ) -> Result<Onward, Stop> {
        let Source { location, origin, parent, frame, passage, .. } = *source;
        let mut slices = [Slice::new(source.segment, passage.rows.iter().chain(source.more).chain(cuts))];
        if let Some(by) = slices[0].refutation(frame) {
            return Ok(Onward::Exit(vec![Piece::empty(0, by).stretch]));
        }
        let effort =
            if source.is_tight && !slices[0].is_cut() { Effort::ForNewDirections } else { Effort::Always };
        let (mut cell, mut walls) = (cell, walls.to_vec());
        while let Some(cut) = self.atlas.cells.cut_of(cell) {
            let template = Template {
                pool: &self.atlas.directions,
                directions: &[cut.direction],
                map: &passage.map,
                effort,
            };
            let range = hull(frame, &mut slices, template, self.budget)?
                .bands
                .and_then(|bands| bands.first().copied());
            let function = self.atlas.directions.function(2 * cut.direction).substitute(&passage.map);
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
                return Ok(Onward::Split(cut.direction, cut.at, Box::new([below?, above?])));
            };
            walls.push(halves[side].clone());
            cell = cut.below + side;
        }
        let template = Template {
            pool: &self.atlas.directions,
            directions: source.directions,
            map: &passage.map,
            effort,
        };
        let Piece { bands, mut stretch } = hull(frame, &mut slices, template, self.budget)?;
        let walls = passage.rows.iter().chain(&walls).collect();
        stretch.into = Some(self.admit(Newcomer {
            location,
            origin,
            cell,
            bands: bands.unwrap_or_default(),
            walls,
            parent,
        }));
        Ok(Onward::Exit(vec![stretch]))
    }
}
