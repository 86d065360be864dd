//! Boxes and octagons around flowpipe segments, for reports and plots.

use malachite_base::num::arithmetic::traits::{Ceiling, Pow};

use crate::engine::taylor::tuning;
use crate::trusted::enclosure::Interval;
use crate::trusted::model::{Model, Role};
use crate::trusted::number::{Number, Rational};
use crate::trusted::taylor::flow::System;
use crate::trusted::taylor::reach::{Limits, Template};

/// The range of each direction of the template.
pub(super) type TemplatePolyhedron = Vec<Interval>;

/// The shape and the size of the covers of one model.
pub(super) struct Covers {
    pub template: Template,
    /// The variables whose bounds are left out.
    hidden: Vec<usize>,
    axes: usize,
}

impl Covers {
    pub fn new(model: &Model) -> Self {
        let reported: Vec<_> = (0..model.dimension()).filter(|v| model.is_reported(*v)).collect();
        let paired = if reported.len() <= tuning::OCTAGON_VARIABLES { &reported[..] } else { &[] };
        let pairs = paired.iter().flat_map(|a| paired.iter().filter(move |b| a < *b).map(move |b| (*a, *b)));
        let axes = System::dimension(model);
        Self {
            template: Template { diagonals: pairs.flat_map(|(a, b)| [(a, 1, b), (a, -1, b)]).collect() },
            hidden: (0..axes)
                .filter(|v| model.variables.get(*v).is_none_or(|own| own.role == Role::Input))
                .collect(),
            axes,
        }
    }

    /// The most regions in one location.
    fn capacity(&self) -> usize {
        (tuning::COVER_RANGES / self.axes.max(6)).max(40)
    }

    /// Bounds the memory that a growing list takes.
    pub fn keep_small(&self, polyhedra: &mut Vec<TemplatePolyhedron>) {
        if polyhedra.len() > 32 * self.capacity() {
            *polyhedra = self.thin_out(std::mem::take(polyhedra), 4 * self.capacity());
        }
    }

    /// Joins polyhedra that lie close together until at most `count` remain.
    fn thin_out(&self, polyhedra: Vec<TemplatePolyhedron>, count: usize) -> Vec<TemplatePolyhedron> {
        if polyhedra.len() <= count {
            return polyhedra;
        }
        let groups =
            cluster(&polyhedra.iter().map(|polyhedron| &polyhedron[..self.axes]).collect::<Vec<_>>(), count);
        let join =
            |group: Vec<usize>| group.into_iter().map(|i| polyhedra[i].clone()).reduce(Interval::hull_boxes);
        groups.into_iter().filter_map(join).collect()
    }

    pub fn regions(&self, polyhedra: Vec<TemplatePolyhedron>) -> Vec<Vec<Limits>> {
        let region = |mut polyhedron: TemplatePolyhedron| {
            self.hidden.iter().for_each(|variable| polyhedron[*variable] = Interval::ENTIRE);
            polyhedron.into_iter().map(limits).collect()
        };
        self.thin_out(polyhedra, self.capacity()).into_iter().map(region).collect()
    }
}

/// A range, rounded outward to short decimals.
fn limits(range: Interval) -> Limits {
    let size = Some(range.width()).filter(|width| width.is_finite()).unwrap_or(range.middle().abs());
    let digits = 4 - size.max(1e-6 * range.middle().abs()).max(1e-12).log10().floor() as i64;
    let unit = Rational::from(10u8).pow(-digits);
    let above = |end: f64| Some(Rational::from((Rational::try_from(end).ok()? / &unit).ceiling()) * &unit);
    (above(-range.lo).map(|end| Number(-end)), above(range.hi).map(Number))
}

/// At most `count` groups of boxes that lie close together. It keeps halving the widest group.
pub(super) fn cluster(boxes: &[&[Interval]], count: usize) -> Vec<Vec<usize>> {
    let centers = |group: &[usize], axis: usize| {
        let points = group.iter().map(|i| Interval::point(boxes[*i][axis].middle()));
        points.reduce(Interval::hull).unwrap_or(Interval::ZERO)
    };
    let all: Vec<_> = (0..boxes.len()).collect();
    let widest =
        |axis: usize| boxes.iter().map(|b| b[axis].width()).filter(|w| w.is_finite()).fold(0.0, f64::max);
    let scale =
        |axis| centers(&all, axis).width() + widest(axis) + 1e-6 * centers(&all, axis).magnitude() + 1e-12;
    let scales: Vec<_> = (0..boxes.first().map_or(0, |b| b.len())).map(scale).collect();
    let rate = |group: Vec<usize>| {
        let spreads =
            scales.iter().enumerate().map(|(axis, scale)| (centers(&group, axis).width() / scale, axis));
        (spreads.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 0)), group)
    };
    let mut groups = vec![rate(all.clone())];
    while groups.len() < count {
        let next = (0..groups.len()).max_by(|a, b| groups[*a].0.0.total_cmp(&groups[*b].0.0));
        let Some(next) = next.filter(|next| groups[*next].0.0 > 1e-9) else { break };
        let ((_, axis), group) = groups.swap_remove(next);
        let middle = centers(&group, axis).middle();
        let (low, high) = group.into_iter().partition(|i| boxes[*i][axis].middle() < middle);
        groups.extend([rate(low), rate(high)]);
    }
    let mut groups: Vec<_> =
        groups.into_iter().map(|group| group.1).filter(|group| !group.is_empty()).collect();
    groups.sort();
    groups
}
