//! What all attempts on one model share: its compiled locations, and the directions and cells of each.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::cells::Cells;
use crate::engine::flowpipe::elapse::{Directions, Spectrum, flow_directions};
use crate::engine::flowpipe::tuning::{MAX_FOR_OCTAGON_REGIONS, MAX_FOR_RATES, MAX_SHOWN_AXES};
use crate::engine::graph::{Graph, LocationId, PerLocation};
use crate::trusted::check::flowpipe::form::Form;
use crate::trusted::check::flowpipe::reading::{self, CompiledTransition, Reader};
use crate::trusted::check::flowpipe::step::Steps;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Model, Role};

pub(super) type Limits = Vec<(usize, f64, f64)>;

pub(super) struct CompiledLocation {
    /// The location as the checker reads it.
    pub trusted: reading::CompiledLocation,
    pub spectrum: Rc<Spectrum>,
    /// The directions that its flow and its invariant suggest.
    pub own: Vec<usize>,
}

/// The compiled transitions and unsafe sets of a location.
pub(super) struct Outgoing {
    pub unsafe_sets: Vec<CompiledTransition>,
    /// Each with its target, in the order of the edges.
    pub jumps: Vec<(CompiledTransition, LocationId)>,
    pub stay: CompiledTransition,
    /// The axes along which a report shows where the unsafe set is met.
    pub shown_axes: Vec<usize>,
    /// The normals of their rows.
    normals: Vec<usize>,
}

pub(crate) struct Cache<'m> {
    pub(super) reader: Reader<'m>,
    pub(super) directions: Directions,
    pub(super) steps: Steps,
    pub(super) cells: Cells,
    /// The normals of the interpolants from failed attempts.
    pub(super) learned: FxHashMap<LocationId, Vec<usize>>,
    pub(super) fences: Vec<(LocationId, Limits)>,
    /// Whether templates have the sum and the difference of each two variables.
    pub(super) octagons: bool,
    locations: PerLocation<CompiledLocation>,
    outgoing: PerLocation<Outgoing>,
    spectra: FxHashMap<Vec<u64>, (Rc<Spectrum>, Vec<usize>)>,
    templates: FxHashMap<(LocationId, Option<usize>), Rc<[usize]>>,
}

/// The increasing list of all that `lists` hold.
pub(super) fn union<'a>(lists: impl IntoIterator<Item = &'a [usize]>) -> Vec<usize> {
    let mut all: Vec<usize> = lists.into_iter().flatten().copied().collect();
    all.sort_unstable();
    all.dedup();
    all
}

impl<'m> Cache<'m> {
    pub fn new(model: &'m Model) -> Self {
        Self {
            reader: Reader::new(model, &Vec::from_iter(0..model.dimension())),
            directions: Directions::new(model.dimension()),
            steps: Steps::default(),
            cells: Cells::default(),
            learned: FxHashMap::default(),
            fences: Vec::new(),
            octagons: false,
            locations: PerLocation::default(),
            outgoing: PerLocation::default(),
            spectra: FxHashMap::default(),
            templates: FxHashMap::default(),
        }
    }

    pub(super) fn begin_attempt(&mut self, octagons: bool) {
        self.octagons = octagons;
        self.templates.clear();
    }

    pub(super) fn add_fence(&mut self, location: LocationId, limits: Limits) {
        self.fences.retain(|fence| fence.0 != location);
        self.fences.push((location, limits));
        self.locations.forget(location);
        self.outgoing = PerLocation::default();
    }

    pub(super) fn location(
        &mut self,
        graph: &Graph,
        id: LocationId,
        budget: &Budget,
    ) -> Result<Rc<CompiledLocation>, Stop> {
        self.locations.get(id, || {
            let fence = self.fences.iter().find(|fence| fence.0 == id);
            let compiled = self.reader.compiled(graph.location(id), fence.map_or(&[], |fence| &fence.1));
            let key = compiled.dynamics.key();
            if !self.spectra.contains_key(&key) {
                let spectrum = Spectrum::new(&compiled.dynamics, budget)?;
                let own = flow_directions(&spectrum)
                    .into_iter()
                    .filter_map(|direction| self.directions.add(direction));
                self.spectra.insert(key.clone(), (Rc::new(spectrum), own.collect()));
            }
            let (spectrum, mut own) = self.spectra[&key].clone();
            let rates = compiled.rates.iter().flatten().filter(|_| self.reader.count <= MAX_FOR_RATES);
            own.extend(self.directions.add_normals(compiled.invariant.iter().chain(rates)));
            Ok(Rc::new(CompiledLocation { trusted: compiled, spectrum, own }))
        })
    }

    pub(super) fn outgoing(
        &mut self,
        graph: &mut Graph,
        id: LocationId,
        budget: &Budget,
    ) -> Result<Rc<Outgoing>, Stop> {
        // Compiling them needs all the rest of the cache.
        let mut all = std::mem::take(&mut self.outgoing);
        let outgoing = all.get(id, || self.compile_outgoing(graph, id, budget).map(Rc::new));
        self.outgoing = all;
        outgoing
    }

    fn compile_outgoing(
        &mut self,
        graph: &mut Graph,
        id: LocationId,
        budget: &Budget,
    ) -> Result<Outgoing, Stop> {
        let (source, mut jumps) = (self.location(graph, id, budget)?, Vec::new());
        for edge in graph.edges(id, budget)?.iter() {
            budget.spend(10_000)?;
            let target = self.location(graph, edge.target, budget)?;
            jumps.push((self.reader.jump(&source.trusted, &edge.jump, &target.trusted), edge.target));
        }
        let pieces = graph.model.unsafe_in(graph.location(id));
        let unsafe_sets: Vec<_> =
            pieces.map(|piece| self.reader.transition(&source.trusted, piece)).collect();
        let rows = unsafe_sets.iter().chain(jumps.iter().map(|jump| &jump.0)).flat_map(|image| &image.rows);
        let normals = self.directions.add_normals(rows);
        let named = unsafe_sets.iter().flat_map(|piece| &piece.rows[source.trusted.invariant.len()..]);
        let named: Vec<usize> = named.flat_map(|row| &row.terms).map(|term| term.0).collect();
        let mut shown_axes =
            if named.is_empty() { (0..self.reader.count).collect() } else { union([&named[..]]) };
        shown_axes.truncate(MAX_SHOWN_AXES);
        let stay = self.reader.transition(&source.trusted, &[]);
        Ok(Outgoing { shown_axes, unsafe_sets, jumps, stay, normals })
    }

    /// The sums and differences of each two of `variables`.
    fn diagonals(&mut self, variables: &[usize]) -> Vec<usize> {
        let pairs =
            variables.iter().enumerate().flat_map(|(i, &b)| variables[..i].iter().map(move |&a| (a, b)));
        let all = pairs.flat_map(|(a, b)| [1.0, -1.0].map(|sign| vec![(a, 1.0), (b, sign)]));
        all.filter_map(|direction| self.directions.add(direction)).collect()
    }

    /// Those of `directions` that a node in `compiled` can bound.
    pub(super) fn usable(
        &self,
        compiled: &reading::CompiledLocation,
        mut directions: Vec<usize>,
    ) -> Vec<usize> {
        directions.retain(|&direction| !compiled.reads_free(self.directions.function(2 * direction)));
        directions
    }

    /// The directions of the nodes in a location. If `rows` fix a variable on a border, its diagonals
    /// are left out.
    pub(super) fn template(
        &mut self,
        graph: &mut Graph,
        id: LocationId,
        rows: &[Form],
        budget: &Budget,
    ) -> Result<Rc<[usize]>, Stop> {
        let location = self.location(graph, id, budget)?;
        let border =
            location.trusted.borders(rows).next().map(|border| &location.trusted.invariant[border.0].terms);
        let fixed = border.filter(|terms| terms.len() == 1).map(|terms| terms[0].0);
        if let Some(template) = self.templates.get(&(id, fixed)) {
            return Ok(template.clone());
        }
        let outgoing = self.outgoing(graph, id, budget)?;
        let axes: Vec<usize> = (0..self.reader.count).collect();
        let moving: Vec<usize> =
            axes.iter().copied().filter(|axis| self.octagons && Some(*axis) != fixed).collect();
        let diagonals = self.diagonals(&moving);
        let learned = self.learned.get(&id).map_or(&[][..], Vec::as_slice);
        let all = union([&axes[..], &diagonals, &location.own, &outgoing.normals, learned]);
        let template: Rc<[usize]> = self.usable(&location.trusted, all).into();
        Ok(self.templates.entry((id, fixed)).or_insert(template).clone())
    }

    /// The directions of the reported regions: readable ones, over the reported variables.
    pub(super) fn region_template(&mut self, outgoing: &Outgoing, is_drawn: bool) -> Vec<usize> {
        let is_shown = |variable: &usize| self.reader.model.is_reported(*variable);
        let axes: Vec<usize> = (0..self.reader.count).filter(is_shown).collect();
        let rows = outgoing.unsafe_sets.iter().flat_map(|piece| &piece.rows[outgoing.stay.rows.len()..]);
        let rows: Vec<_> =
            rows.filter(|row| row.terms.iter().all(|t| is_shown(&t.0) && t.1.lo == t.1.hi)).collect();
        let moving = axes.iter().filter(|&&axis| self.reader.model.variables[axis].role != Role::Parameter);
        let moving: Vec<usize> = moving.copied().collect();
        let normals = self.directions.add_normals(rows);
        let mut diagonals =
            if moving.len() <= MAX_FOR_OCTAGON_REGIONS { self.diagonals(&moving) } else { Vec::new() };
        if let (&[a, b], true) = (&moving[..], is_drawn) {
            // An octagon around a long and thin set is fat, and in the plane eight more sides are cheap.
            let between = [(2.0, 1.0), (2.0, -1.0), (1.0, 2.0), (1.0, -2.0)];
            diagonals
                .extend(between.into_iter().filter_map(|(x, y)| self.directions.add(vec![(a, x), (b, y)])));
        }
        // A plot over time needs the span of each region.
        let clock = self.reader.model.clock();
        union([&axes[..], &normals, &diagonals, clock.as_slice()])
    }
}
