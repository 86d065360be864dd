//! From a closed reach map to a proof, and from a proof to the reported invariant.

use indexmap::IndexSet;
use malachite_base::num::arithmetic::traits::{Ceiling, Pow};
use rustc_hash::FxHashMap;

use super::horizon::{is_steep, reaches_horizon};
use super::map::{NodeId, ReachMap};
use super::polyhedron::{band, contains, joined};
use crate::engine::flowpipe::tuning::DIGITS;
use crate::engine::graph::{Graph, LocationId};
use crate::trusted::check::LocationName;
use crate::trusted::check::flowpipe::proof::{
    self, Band, Exits, Fence, Kind, Node, SegmentRange, TimeSuccessor,
};
use crate::trusted::limits::Stop;
use crate::trusted::model::{Invariant, Model};
use crate::trusted::number::{Rational, RationalExt};

fn ranges(exits: &mut Exits) -> Vec<&mut SegmentRange> {
    let exits_of_segments = exits.unsafe_sets.iter_mut().chain(&mut exits.jumps).chain([&mut exits.cover]);
    let (mut all, mut waiting): (Vec<_>, _) =
        (exits_of_segments.flatten().collect(), vec![&mut exits.onward]);
    while let Some(onward) = waiting.pop() {
        match onward {
            TimeSuccessor::Exit(exit) => all.extend(exit),
            TimeSuccessor::Split(_, _, halves) => waiting.extend(&mut **halves),
        }
    }
    all
}

/// How much is added by joining two regions: the size of their hull beyond that of the larger.
fn waste(left: &[Band], right: &[Band], extent: &[Band]) -> f64 {
    let (mut hull, mut sizes) = (0.0, [0.0; 2]);
    for whole in extent {
        let (a, b) = (band(left, whole.direction), band(right, whole.direction));
        let share = |lo: f64, hi: f64| match hi - lo {
            f64::INFINITY => 4.0,
            width => width / (whole.hi - whole.lo).max(1e-300),
        };
        hull += share(a.lo.min(b.lo), a.hi.max(b.hi));
        sizes = [sizes[0] + share(a.lo, a.hi), sizes[1] + share(b.lo, b.hi)];
    }
    hull - sizes[0].max(sizes[1])
}

/// Joins regions until at most `most` are left, and none holds another. Gives each one's new index.
fn cluster(regions: &[&[Band]], most: usize) -> (Vec<Vec<Band>>, Vec<usize>) {
    let finite = |direction| {
        let ends = || {
            regions
                .iter()
                .map(move |r| band(r, direction))
                .flat_map(|b| [b.lo, b.hi])
                .filter(|e| e.is_finite())
        };
        Band { direction, lo: ends().fold(f64::MAX, f64::min), hi: ends().fold(f64::MIN, f64::max) }
    };
    let extent: Vec<Band> = regions[0].iter().map(|band| finite(band.direction)).collect();
    // Each seed is the region that is worst served by those before it.
    let (mut nearest, mut clusters) = (vec![(f64::INFINITY, 0); regions.len()], Vec::new());
    while let Some(seed) = (0..regions.len()).rev().max_by(|a, b| nearest[*a].0.total_cmp(&nearest[*b].0))
        && nearest[seed].0 > 0.0
        && clusters.len() < most
    {
        for (nearest, region) in nearest.iter_mut().zip(regions) {
            let is_inside = contains(regions[seed], region);
            let waste = if is_inside { 0.0 } else { waste(regions[seed], region, &extent).max(1e-9) };
            if waste < nearest.0 || clusters.is_empty() {
                *nearest = (waste, clusters.len());
            }
        }
        clusters.push(regions[seed].to_vec());
    }
    for (region, &(_, own)) in regions.iter().zip(&nearest) {
        clusters[own] = joined(&clusters[own], region);
    }
    let holder = |own: usize| {
        let holds = |other: &usize| contains(&clusters[*other], &clusters[own]);
        let is_greatest = |&top: &usize| {
            !clusters.iter().any(|other| contains(other, &clusters[top]) && !contains(&clusters[top], other))
        };
        (0..clusters.len()).filter(holds).find(is_greatest).unwrap_or(own)
    };
    let holders: Vec<usize> = (0..clusters.len()).map(holder).collect();
    (clusters, nearest.iter().map(|own| holders[own.1]).collect())
}

impl ReachMap<'_, '_> {
    /// Replaces the regions by fewer. Gives the node that stands for each.
    fn cluster_regions(&mut self) -> Result<FxHashMap<NodeId, NodeId>, Stop> {
        let mut by_location = std::collections::BTreeMap::<LocationId, Vec<NodeId>>::new();
        for (id, node) in self.nodes.iter().enumerate() {
            if let Some(node) = node.as_ref().filter(|node| matches!(node.kind, Kind::Region)) {
                by_location.entry(node.location).or_default().push(id);
            }
        }
        let most = self.precision.regions_each(by_location.len());
        let mut replaced = FxHashMap::default();
        // A region that reaches the horizon has directions which a join with another would lose.
        let is_last = |id: &NodeId| {
            self.precision.bounds_horizon && reaches_horizon(self.cache.reader.model, &self.node(*id).bands)
        };
        let parts = by_location.into_iter().flat_map(|(location, ids)| {
            let (last, earlier): (Vec<_>, Vec<_>) = ids.into_iter().partition(is_last);
            [(location, earlier), (location, last)]
        });
        for (location, ids) in Vec::from_iter(parts.filter(|part| !part.1.is_empty())) {
            self.budget.check()?;
            let regions: Vec<&[Band]> = ids.iter().map(|&id| &self.node(id).bands[..]).collect();
            let ((clusters, own), first) = (cluster(&regions, most), self.nodes.len());
            for bands in clusters {
                self.add_node(location, Kind::Region, bands);
            }
            replaced.extend(ids.into_iter().zip(own.into_iter().map(|index| first + index)));
        }
        Ok(replaced)
    }

    /// The proof that a closed reach map is, without the nodes that nothing leads to.
    pub fn export(&mut self, graph: &Graph) -> Result<proof::Flowpipes, Stop> {
        let replaced = self.cluster_regions()?;
        let (mut ids, mut locations) = (IndexSet::new(), IndexSet::new());
        let renumber = |range: &mut SegmentRange, ids: &mut IndexSet<NodeId>| {
            range.into = range.into.map(|id| ids.insert_full(*replaced.get(&id).unwrap_or(&id)).0);
        };
        let (mut starts, mut nodes) = (self.starts.clone(), Vec::new());
        starts.iter_mut().flatten().for_each(|range| renumber(range, &mut ids));
        while let Some(&id) = ids.get_index(nodes.len()) {
            // Refinement still needs the bands and steps, but not the multipliers.
            let exits = std::mem::take(&mut self.node_mut(id).exits);
            let mut node = Node { exits, ..self.node(id).clone() };
            ranges(&mut node.exits).into_iter().for_each(|range| renumber(range, &mut ids));
            node.location = locations.insert_full(node.location).0;
            nodes.push(node);
        }
        let fence = |(location, limits): &(LocationId, Vec<_>)| Fence {
            location: locations.insert_full(*location).0,
            limits: limits.clone(),
        };
        Ok(proof::Flowpipes {
            variables: (0..graph.model.dimension()).collect(),
            lemma: None,
            directions: self.cache.directions.all().to_vec(),
            fences: self.cache.fences.iter().map(fence).collect(),
            locations: locations
                .iter()
                .map(|&id| LocationName::of(graph.model, graph.location(id)))
                .collect(),
            starts,
            nodes,
        })
    }
}

/// A short decimal that is at least `limit`, and close to it compared with `width`.
fn decimal_above(limit: Rational, width: f64) -> Rational {
    let magnitude = limit.to_f64().abs();
    let size = if width.is_finite() { width.max(1e-5 * magnitude) } else { magnitude };
    let unit = Rational::from(10u8).pow((size.max(1e-30).log10().floor() - DIGITS) as i64);
    Rational::from((limit / &unit).ceiling()) * unit
}

/// The regions of a proof, with short limits.
pub(crate) fn invariant(model: &Model, proof: &proof::Flowpipes) -> Option<Invariant> {
    let mut invariant = proof.invariant(model, decimal_above).ok()?;
    for region in invariant.values_mut().flat_map(|cover| &mut cover.regions) {
        region.constraints.retain(|constraint| !is_steep(model, constraint));
    }
    Some(invariant)
}
