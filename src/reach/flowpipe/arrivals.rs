//! What states do in no time: they may be unsafe, jump again, or start to flow.

use super::atlas::union;
use super::bands::contains;
use super::cells::Origin;
use super::onward::Source;
use super::pools::{Newcomer, PoolId};
use super::{Flowpipes, NodeId};
use crate::certificate::flowpipe::{Band, Exit, Exits, Kind};
use crate::check::flowpipe::node_rows;
use crate::check::flowpipe::reading::Passage;
use crate::check::flowpipe::tube::{Segment, Tube};
use crate::flowpipe::{Effort, Frame, Piece, Slice, Template, hull};
use crate::limits::Stop;
use crate::reach::{Graph, LocationId};

/// The most arrivals that follow from one without time passing, before they are pooled.
const MAX_FAMILY: usize = 96;

impl Flowpipes<'_, '_> {
    /// The states of an instant that take `passage`. `None` if its box shows that there are none.
    pub(super) fn leave(
        &self,
        frame: &Frame,
        segment: &Segment,
        passage: &Passage,
        directions: &[usize],
        effort: Effort,
    ) -> Result<Option<Piece>, Stop> {
        if passage.rows.iter().any(|row| row.excludes(&segment.bounds)) {
            return Ok(None);
        }
        let mut slices = [Slice::new(segment, &passage.rows)];
        if let Some(by) = slices[0].refutation(frame) {
            return Ok(Some(Piece::empty(0, by)));
        }
        let template = Template { pool: &self.atlas.directions, directions, map: &passage.map, effort };
        hull(frame, &mut slices, template, self.budget).map(Some)
    }

    /// Lets a start, or the face of a fence, enter.
    pub(super) fn enter(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        passage: &Passage,
    ) -> Result<(), Stop> {
        let site = &self.atlas.location(graph, location, self.budget)?.site;
        let normals: Vec<usize> =
            passage.rows.iter().filter_map(|row| self.atlas.directions.add_normal(row)).collect();
        let template = self.atlas.template(graph, location, &[], self.budget)?;
        let directions = self.atlas.usable(site, union([&template[..], &normals]));
        let (tube, segment) = Tube::instant(&self.atlas.reader.bounds(&passage.rows), Vec::new());
        let piece = self.leave(&Frame::new(tube), &segment, passage, &directions, Effort::Always)?;
        let exit = self.arrive(graph, location, piece, None)?;
        self.starts.push(exit);
        Ok(())
    }

    /// Makes an arrival of each piece that is not empty, with all that follows from it in no time.
    pub(super) fn arrive(
        &mut self,
        graph: &mut Graph,
        location: LocationId,
        pieces: impl IntoIterator<Item = Piece>,
        parent: Option<PoolId>,
    ) -> Result<Exit, Stop> {
        let mut exit = Exit::new();
        for Piece { bands, mut stretch } in pieces {
            if let Some(bands) = bands {
                let node = self.add_offspring(location, Kind::Arrival, bands, parent);
                self.settle(graph, node, parent)?;
                stretch.into = Some(node);
            }
            exit.push(stretch);
        }
        Ok(exit)
    }

    /// Finds the exits of `root`, and of the family of arrivals that it leads to.
    pub(super) fn settle(
        &mut self,
        graph: &mut Graph,
        root: NodeId,
        parent: Option<PoolId>,
    ) -> Result<(), Stop> {
        let (mut family, mut done) = (vec![root], 0);
        while done < family.len() && !self.is_lost() {
            self.budget.check()?;
            let node = family[done];
            self.node_mut(node).exits = self.instant_exits(graph, node, &mut family, parent)?;
            done += 1;
        }
        Ok(())
    }

    fn instant_exits(
        &mut self,
        graph: &mut Graph,
        node: NodeId,
        family: &mut Vec<NodeId>,
        parent: Option<PoolId>,
    ) -> Result<Exits, Stop> {
        let (location, budget) = (self.node(node).place, self.budget);
        let (site, ways) =
            (&self.atlas.location(graph, location, budget)?.site, self.atlas.ways(graph, location, budget)?);
        let bands = &self.node(node).bands;
        let own: Vec<usize> = bands.iter().map(|band| band.direction).collect();
        let rows = node_rows(self.atlas.directions.all(), site, bands);
        let (departure, border) = (site.departure(&rows), site.borders(&rows).next().map(|border| border.0));
        let (tube, segment) = Tube::instant(&site.bounds, rows);
        let (frame, mut exits) = (Frame::new(tube), Exits::default());
        self.work += 1;
        for (index, passage) in ways.unsafe_pieces.iter().enumerate() {
            let piece = self.leave(&frame, &segment, passage, &ways.telling, Effort::Always)?;
            exits.unsafe_pieces.push(self.avoid(location, index, piece, parent));
        }
        for (passage, target) in &ways.jumps {
            if passage.rows.iter().any(|row| row.excludes(&segment.bounds)) {
                exits.jumps.push(Exit::new());
                continue;
            }
            // A jump that changes nothing only adds its rows, so a family soon meets itself again.
            let template = match passage.map == site.values {
                true => passage.rows.iter().filter_map(|row| self.atlas.directions.add_normal(row)).collect(),
                false => self.atlas.template(graph, *target, &[], budget)?,
            };
            let target_site = &self.atlas.location(graph, *target, budget)?.site;
            let directions = self.atlas.usable(target_site, union([&template[..], &own]));
            let piece = self.leave(&frame, &segment, passage, &directions, Effort::ForNewDirections)?;
            let placed = piece.map(|Piece { bands, mut stretch }| {
                stretch.into = bands.map(|bands| self.relative(*target, bands, family, parent));
                stretch
            });
            exits.jumps.push(placed.into_iter().collect());
        }
        if self.covers {
            let directions = self.atlas.region_template(&ways);
            let piece = self.leave(&frame, &segment, &ways.stay, &directions, Effort::ForNewDirections)?;
            exits.cover = self.cover(location, piece, parent);
        }
        if !site.urgent {
            let template = self.atlas.template(graph, location, &frame.tube.rows, budget)?;
            // The directions that came with the arrival say nothing new of a slice of it.
            let directions = &union([&template[..], if node == family[0] { &own } else { &[] }]);
            let (origin, is_tight) = (Origin::Departure(border), node == family[0]);
            let (frame, segment, passage) = (&frame, &segment, &departure);
            exits.onward = self.send(&Source {
                location,
                origin,
                parent,
                frame,
                segment,
                passage,
                more: &[],
                directions,
                is_tight,
            })?;
        }
        Ok(exits)
    }

    /// The arrival for states that have jumped again at once.
    fn relative(
        &mut self,
        location: LocationId,
        bands: Vec<Band>,
        family: &mut Vec<NodeId>,
        parent: Option<PoolId>,
    ) -> NodeId {
        let holds = |node: &&NodeId| {
            self.node(**node).place == location && contains(&self.node(**node).bands, &bands)
        };
        if let Some(node) = family.iter().find(holds) {
            return *node;
        }
        if family.len() >= MAX_FAMILY {
            let (origin, walls) = (Origin::Bustle, Vec::new());
            let cell = self.atlas.cells.root(location, origin);
            return self.admit(Newcomer { location, origin, cell, bands, walls, parent });
        }
        let node = self.add_offspring(location, Kind::Arrival, bands, parent);
        family.push(node);
        node
    }

    /// Makes a region of each piece that is not empty.
    pub(super) fn cover(
        &mut self,
        location: LocationId,
        pieces: impl IntoIterator<Item = Piece>,
        parent: Option<PoolId>,
    ) -> Exit {
        let place = |Piece { bands, mut stretch }| {
            stretch.into = bands.map(|bands| self.add_offspring(location, Kind::Region, bands, parent));
            stretch
        };
        pieces.into_iter().map(place).collect()
    }
}
