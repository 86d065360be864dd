//! Where to halve the domain of a set.

use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::arithmetic::add_scaled;
use crate::trusted::taylor::choices::Bisections;
use crate::trusted::taylor::geometry::{Cell, Meet, Row, Test, linear_terms};

impl Meet {
    /// Whether the conditions hold in all of the set.
    pub fn is_certain(&self) -> bool {
        self.is_tested && self.tests.is_empty()
    }

    /// Whether the conditions hold somewhere in `cell`, whatever the remainder.
    pub fn is_surely_met(&self, cell: &Cell) -> bool {
        self.is_tested && cell.is_surely_met()
    }

    /// Branch and prune: at most `tries` bisections which show that the conditions fail in all of
    /// `domain`, or else a cell where they may hold.
    pub fn refute(&self, domain: Vec<Interval>, tries: usize) -> Result<Bisections, Box<Cell>> {
        let (mut stack, mut bisections) = (vec![domain], Bisections::new());
        while let Some(domain) = stack.pop() {
            let Some(cell) = self.cell(domain) else { continue };
            let Some(variable) = cell.doubtful_variable().filter(|_| bisections.len() < tries) else {
                return Err(cell.into());
            };
            stack.extend(cell.halves(variable).into_iter().rev());
            bisections.push(variable + 1);
        }
        Ok(bisections)
    }

    /// Cells that cover the part of `domain` where the conditions hold, from `depth` rounds of
    /// bisection. They are in the order of `variable` if one is given, and only it is cut.
    pub fn pave(
        &self,
        domain: Vec<Interval>,
        depth: usize,
        variable: Option<usize>,
    ) -> (Vec<Cell>, Bisections) {
        let (mut stack, mut cells, mut bisections) = (vec![(domain, depth)], Vec::new(), Bisections::new());
        while let Some((domain, depth)) = stack.pop() {
            let Some(cell) = self.cell(domain) else { continue };
            let cut = (depth > 0).then(|| variable.or_else(|| cell.decisive_variable())).flatten();
            let cut = cut.filter(|cut| cell.domain[*cut].width() > 1e-7);
            bisections.push(cut.map_or(0, |cut| cut + 1));
            match cut {
                Some(cut) => stack.extend(cell.halves(cut).into_iter().rev().map(|half| (half, depth - 1))),
                None => cells.push(cell),
            }
        }
        while bisections.pop_if(|last| *last == 0).is_some() {}
        (cells, bisections)
    }
}

impl Cell {
    /// Whether the tests hold at the centre or at a corner, whatever the remainder.
    pub fn is_surely_met(&self) -> bool {
        let holds_at = |point: &[Interval]| {
            self.tests
                .iter()
                .all(|t| t.range.encloses(t.row.restricted(&self.algebra, point).range(&self.algebra)))
        };
        let toward = |test: &Test, variable| {
            let wanted = test.range.middle() - test.row.model.center();
            Interval::point(0.99 * (wanted * self.algebra.slope(&test.row.model, variable)).signum())
        };
        let mut corners =
            self.tests.iter().map(|t| (0..self.domain.len()).map(|v| toward(t, v)).collect::<Vec<_>>());
        !self.has_lost_test
            && (holds_at(&vec![Interval::ZERO; self.domain.len()]) || corners.any(|corner| holds_at(&corner)))
    }

    /// The variable to bisect to refute the conditions. `None` if the remainder would hide the gain.
    pub fn doubtful_variable(&self) -> Option<usize> {
        let is_settled = |test: &Test| {
            let (model, linear) = (&test.row.model, test.linear_part(&self.algebra));
            let (bend, remainder) =
                (self.algebra.nonlinear_part(model) - model.radius, test.row.remainder() / 2.0);
            let distance = (test.range.lo - model.center()).max(model.center() - test.range.hi);
            match self.tests.len() {
                1 => bend < 0.01 * remainder || distance + bend <= linear + remainder,
                _ => bend + linear < 0.1 * remainder,
            }
        };
        if self.tests.iter().all(is_settled) {
            None
        } else {
            self.best_variable(if self.tests.len() == 1 { 0.01 } else { 0.3 })
        }
    }

    /// The variable that has most effect on the conditions.
    pub fn decisive_variable(&self) -> Option<usize> {
        self.best_variable(1.0)
    }

    /// The variable with the most nonlinear terms plus `weight` times linear ones.
    fn best_variable(&self, weight: f64) -> Option<usize> {
        let mut scores = vec![0.0; self.domain.len()];
        for Test { row, .. } in &self.tests {
            let scale = row.variation() + row.remainder();
            for (variable, curve) in self.algebra.curvature(&row.model).into_iter().enumerate() {
                scores[variable] += (curve + weight * self.algebra.slope(&row.model, variable).abs()) / scale;
            }
        }
        (0..scores.len()).filter(|v| scores[*v] > 1e-6).max_by(|a, b| scores[*a].total_cmp(&scores[*b]))
    }

    /// The linear terms of restricted rows along the surfaces to which the conditions confine them.
    pub fn tangents(&self, rows: &[&Row]) -> Vec<Vec<f64>> {
        let is_thin = |test: &&Test| test.range.width() < 0.1 * test.row.variation();
        let thin: Vec<_> = self.tests.iter().filter(is_thin).map(|test| &test.row).collect();
        let mut terms: Vec<Vec<f64>> =
            rows.iter().chain(&thin).map(|r| linear_terms(&self.algebra, r).collect()).collect();
        let length = terms.iter().map(Vec::len).max().unwrap_or(0);
        terms.iter_mut().for_each(|terms| terms.resize(length, 0.0));
        for _ in thin {
            let Some(normal) = terms.pop() else { break };
            let pivot = (0..length).max_by(|a, b| normal[*a].abs().total_cmp(&normal[*b].abs()));
            for (terms, pivot) in
                terms.iter_mut().filter_map(|t| Some((t, pivot.filter(|p| normal[*p] != 0.0)?)))
            {
                let weight = -terms[pivot] / normal[pivot];
                add_scaled(terms, weight, &normal);
            }
        }
        terms
    }
}
