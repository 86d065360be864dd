//! Takes back some of what widening gave away.
//!
//! At a fixed point each entry lies in a set of a list or in a hull. A hull may be replaced by the
//! time elapse of the convex hull of its own entries: that lies within it, so the entries only shrink,
//! and the map is a fixed point still.

use rustc_hash::FxHashMap;

use super::map::{NodeId, Pass};
use super::sets::{Join, Set};
use crate::engine::constant_rate::tuning::NARROWING_ROUNDS;
use crate::engine::graph::{Graph, LocationId};
use crate::trusted::limits::Stop;

/// For the node of each hull, what has entered it.
type Entries = FxHashMap<NodeId, Set>;

impl Pass<'_, '_> {
    pub(super) fn narrow(&mut self, graph: &mut Graph) -> Result<(), Stop> {
        for _ in 0..NARROWING_ROUNDS {
            match self.shrink(graph) {
                Ok(true) => {}
                // The map is a fixed point after each whole round, so the effort may run out at any time.
                Ok(false) | Err(Stop::TooLarge(_)) => break,
                Err(stop) => return Err(stop),
            }
        }
        Ok(())
    }

    /// One round. False if nothing has changed.
    fn shrink(&mut self, graph: &mut Graph) -> Result<bool, Stop> {
        let (mut entries, mut regions) = (self.entries(graph)?, Vec::new());
        let mut has_changed = false;
        for (id, location) in self.locations.iter().enumerate() {
            for hull in &location.hulls {
                let compiled = self.view.compiled(graph, self.space, id)?;
                let region =
                    entries.remove(&hull.node).map(|set| self.space.sets.elapse(&set, &compiled.flow));
                let region = region.transpose()?;
                let [old, new] =
                    [&self.nodes[hull.node].set, &region].map(|s| s.as_ref().map(|s| &s.constraints));
                has_changed |= old != new;
                regions.push((hull.node, region));
            }
        }
        regions.into_iter().for_each(|(node, region)| self.nodes[node].set = region);
        Ok(has_changed)
    }

    fn entries(&mut self, graph: &mut Graph) -> Result<Entries, Stop> {
        let (mut entries, budget) = (Entries::default(), self.space.sets.budget);
        for (location, states) in graph.model.starts() {
            budget.check()?;
            let id = graph.id(&location);
            let entry = self.view.start(graph, self.space, id, &states)?;
            self.gather(graph, id, entry, &mut entries)?;
        }
        for node in 0..self.nodes.len() {
            let (source, Some(set)) = (self.nodes[node].location, self.nodes[node].set.clone()) else {
                continue;
            };
            for link in graph.links(source, budget)?.iter() {
                budget.check()?;
                let entry = self.view.follow(graph, self.space, (source, &set), *link)?;
                self.gather(graph, link.target, entry, &mut entries)?;
            }
        }
        Ok(entries)
    }

    fn gather(
        &mut self,
        graph: &Graph,
        location: LocationId,
        entry: Option<Set>,
        entries: &mut Entries,
    ) -> Result<(), Stop> {
        let Some(mut entry) = entry else { return Ok(()) };
        if self.is_listed(location, &entry, usize::MAX)? {
            return Ok(());
        }
        let node = self.hull_around(location, &entry, usize::MAX)?.expect("a fixed point holds its entries");
        if let Some(earlier) = entries.get(&node) {
            let compiled = self.view.compiled(graph, self.space, location)?;
            entry = self.space.sets.join(earlier, &entry, &compiled.flow, Join::Convex)?;
        }
        entries.insert(node, entry);
        Ok(())
    }
}
