//! How arriving states are shared out among the regions of a location.

use std::rc::Rc;

use super::compiled::{CompiledLocation, CompiledTransition, Split};
use super::map::{Pass, TemplateReach};
use super::region::{Provenance, Region, Transient};
use crate::engine::graph::LocationId;
use crate::engine::template::elapse::{Cut, Estimate, Form, Offset, Program};
use crate::trusted::limits::Stop;

/// States that enter a location and meet its invariant.
pub(super) struct Arrival<'a> {
    /// The states, or with a transition the states before the jump.
    pub program: &'a mut Program,
    pub compiled: &'a Rc<CompiledLocation>,
    /// The reset, unless there is none.
    pub transition: Option<&'a CompiledTransition>,
    pub provenance: &'a Rc<Provenance>,
}

/// The extent of an arrival in the template's directions, computed as it is asked for.
struct Extent<'a> {
    program: &'a mut Program,
    forms: &'a [Rc<Form>],
    /// Bounds that hold without a linear program, since the states come unchanged from a region.
    inherited: Vec<Offset>,
    estimates: Vec<Option<Estimate>>,
}

impl<'a> Extent<'a> {
    fn new(arrival: &'a mut Arrival) -> Self {
        let template = &arrival.compiled.template;
        let inherit = |(index, form): (usize, &Rc<Form>)| {
            let (source, bounds) = arrival.provenance.within.as_ref()?;
            let position = if Rc::ptr_eq(&source.template, template) {
                index
            } else {
                source.template.position(&form.normal)?
            };
            arrival
                .transition
                .is_none_or(|transition| transition.keeps[index])
                .then(|| bounds[position].clone())
        };
        let inherited =
            template.forms.iter().enumerate().map(|own| inherit(own).unwrap_or(Offset::INFINITE)).collect();
        let forms = arrival.transition.map_or(&template.forms, |transition| &transition.forms);
        Self { program: arrival.program, forms, inherited, estimates: vec![None; forms.len()] }
    }

    fn estimate(&mut self, index: usize) -> Result<Estimate, Stop> {
        let estimate = self.estimates[index].map_or_else(|| self.program.estimate(&self.forms[index]), Ok)?;
        Ok(*self.estimates[index].insert(estimate))
    }

    fn is_below(&mut self, index: usize, bound: &Offset) -> Result<bool, Stop> {
        if self.inherited[index].at_most(bound) {
            return Ok(true);
        }
        let mut estimate = self.estimate(index)?;
        let below = self.program.within(&self.forms[index], &mut estimate, bound)?;
        self.estimates[index] = Some(estimate);
        Ok(below)
    }

    fn is_within(&mut self, bounds: &[Offset]) -> Result<bool, Stop> {
        // What is already known refutes most candidates.
        let exceeds = |(estimate, bound): (&Option<Estimate>, &Offset)| {
            estimate.is_some_and(|own| own.guess > bound.float)
        };
        let suspect = self.estimates.iter().zip(bounds).position(exceeds);
        for index in suspect.into_iter().chain(0..bounds.len()) {
            if !self.is_below(index, &bounds[index])? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A rounded bound above `current` that holds.
    fn bound(
        &mut self,
        compiled: &CompiledLocation,
        index: usize,
        margin: f64,
        current: Option<&Offset>,
    ) -> Result<Offset, Stop> {
        let (form, grid) = (&compiled.template.forms[index], &compiled.template.grids[index]);
        let mut bound = current.cloned();
        for attempt in 0.. {
            let margin = (margin + f64::from(attempt).exp2() - 1.0) * grid.unit;
            let next = bound.insert(grid.above(form, self.estimate(index)?.guess, margin, bound.as_ref()));
            if self.is_below(index, next)? {
                break;
            }
        }
        let (bound, inherited) = (bound.unwrap_or(Offset::INFINITE), &self.inherited[index]);
        Ok(if margin == 0.0 && inherited.at_most(&bound) { inherited.clone() } else { bound })
    }
}

/// Closed cells that together hold the states of `program`.
pub(super) fn cells(program: &mut Program, splits: &[Split]) -> Result<Vec<Vec<bool>>, Stop> {
    let Some((split, rest)) = splits.split_last() else {
        return Ok(vec![Vec::new()]);
    };
    let sides: &[bool] = if program.entails(&split.below, &Offset::ZERO)? {
        &[true]
    } else if program.entails(&split.above, &Offset::ZERO)? {
        &[false]
    } else {
        &[true, false]
    };
    let mut all = Vec::new();
    for &side in sides {
        let inner = program.with([split.side(side)], |program| cells(program, rest))?;
        all.extend(inner.into_iter().map(|cell| [cell, vec![side]].concat()));
    }
    Ok(all)
}

/// The cuts of a rigorous program, without those that follow strictly from the others.
pub(super) fn essential(program: &mut Program) -> Result<Vec<Cut>, Stop> {
    for index in 0..program.cuts().len() {
        let Cut { form, offset, strict } = program.cuts()[index].clone();
        if !strict && form.axis().is_none() {
            program.set_offset(index, Offset::INFINITE);
            if !program.entails(&form, &offset)? {
                program.set_offset(index, offset);
            }
        }
    }
    Ok(program.cuts().to_vec())
}

impl TemplateReach<'_> {
    /// Adds states to a location. Always false, since `agenda` orders the visits, not the worklist.
    pub(super) fn schedule(&mut self, arrival: Arrival) -> Result<bool, Stop> {
        let location = arrival.compiled.location;
        if self.enter(arrival)? {
            self.agenda.insert(location);
        }
        Ok(false)
    }

    /// True if the location has waiting states because of this arrival.
    fn enter(&mut self, arrival: Arrival) -> Result<bool, Stop> {
        let Arrival { program, compiled, transition, provenance } = arrival;
        if transition.is_none() && provenance.covered.contains(&compiled.location) {
            return Ok(false);
        }
        program.with([], |program| {
            let mut waits = false;
            for border in compiled.borders.iter().filter(|_| transition.is_none()) {
                if program.entails(&border.depth, &Offset::ZERO)? {
                    waits |= program.with([border.outward.clone()], |program| {
                        self.pass_on(program, compiled, provenance)
                    })?;
                    program.push(border.inward.clone());
                    if program.is_empty()? {
                        return Ok(waits);
                    }
                }
            }
            let splits = transition.map_or(&compiled.splits, |transition| &transition.splits);
            let history = &provenance.history[..provenance.history.len().min(compiled.precision.history)];
            for sides in cells(program, splits)? {
                let cell: Vec<_> = splits.iter().zip(&sides).map(|(split, side)| split.side(*side)).collect();
                waits |= program.with(cell, |program| {
                    self.enter_cell(
                        &mut Arrival { program, compiled, transition, provenance },
                        sides,
                        history,
                    )
                })?;
            }
            Ok(waits)
        })
    }

    /// Queues states that lie on a border of the invariant with the flow pointing strictly out of it.
    /// No run from them lasts, so they need no time elapse.
    fn pass_on(
        &mut self,
        program: &mut Program,
        compiled: &CompiledLocation,
        provenance: &Provenance,
    ) -> Result<bool, Stop> {
        if program.is_empty()? {
            return Ok(false);
        }
        let mut provenance = provenance.clone();
        provenance.covered.push(compiled.location);
        let transient = Transient { cuts: program.cuts().to_vec(), provenance: Rc::new(provenance) };
        self.waiting.entry(compiled.location).or_default().push(transient);
        Ok(true)
    }

    /// Puts an arrival into a region of one cell: any that subsumes it, else the one for its history.
    pub(super) fn enter_cell(
        &mut self,
        arrival: &mut Arrival,
        sides: Vec<bool>,
        history: &[LocationId],
    ) -> Result<bool, Stop> {
        let compiled = arrival.compiled;
        let regions = self.regions.entry(compiled.location).or_default();
        let mut extent = Extent::new(arrival);
        let own = regions.iter().position(|region| region.sides == sides && region.history == history);
        let others = (0..regions.len()).filter(|index| regions[*index].sides == sides && Some(*index) != own);
        let mut holder = None;
        for index in own.into_iter().chain(others) {
            if extent.is_within(&regions[index].bounds)? {
                holder = Some(index);
                break;
            }
        }
        let directions = 0..compiled.template.forms.len();
        let Some(region) = holder.or(own).map(|index| &mut regions[index]) else {
            let bounds: Vec<_> =
                directions.map(|index| extent.bound(compiled, index, 0.0, None)).collect::<Result<_, _>>()?;
            regions.push(Region { arrived: bounds.clone(), ..Region::new(sides, history.to_vec(), bounds) });
            return Ok(true);
        };
        let first = !std::mem::replace(&mut region.reached, true);
        if self.pass == Pass::Descend {
            for index in directions {
                if first {
                    region.arrived.push(extent.bound(compiled, index, 0.0, None)?);
                } else if !extent.is_below(index, &region.arrived[index])? {
                    region.arrived[index] =
                        extent.bound(compiled, index, 0.0, Some(&region.arrived[index]))?;
                }
            }
            region.waiting |= first;
            return Ok(first);
        }
        for index in directions.filter(|_| holder.is_none()) {
            if !extent.is_below(index, &region.bounds[index])? {
                region.raises[index] += 1;
                let margin = compiled.precision.between_visits.margin(region.raises[index]);
                self.widened |= margin > 8.0;
                region.bounds[index] = extent.bound(compiled, index, margin, Some(&region.bounds[index]))?;
            }
        }
        let waits = first || holder.is_none();
        region.waiting |= waits;
        Ok(waits)
    }
}
