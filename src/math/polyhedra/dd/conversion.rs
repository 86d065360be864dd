//! The double description method: cutting a cone by one row after another.
//!
//! The words here are those for adding constraints. By duality the same steps add generators.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use super::adjacency::Edges;
use super::bits::{self, BitMatrix};
use super::meter::Meter;
use super::row::{Probe, Row, Value};
use super::rows::{Rows, Side};
use crate::trusted::limits::Stop;

/// A cone in the course of being cut. Its generators stay minimal; its constraints may not.
pub(super) struct Conversion<'a> {
    constraints: &'a mut Side,
    generators: &'a mut Side,
    /// For each ray, the inequalities that are tight on it.
    tight: &'a mut BitMatrix,
    meter: Meter<'a>,
    /// Whether a ray was removed, which alone can make an inequality redundant.
    lost_rays: bool,
    signs: Vec<Ordering>,
    values: Vec<Option<Value>>,
    edges: Edges,
}

impl<'a> Conversion<'a> {
    pub fn new(
        constraints: &'a mut Side,
        generators: &'a mut Side,
        tight: &'a mut BitMatrix,
        meter: Meter<'a>,
    ) -> Self {
        let (signs, values, edges) = Default::default();
        Self { constraints, generators, tight, meter, lost_rays: false, signs, values, edges }
    }

    pub fn cut(&mut self, row: Row<'_>, equality: bool) -> Result<(), Stop> {
        let probe = Probe::new(row);
        let Side { linear: lines, conic: rays } = &*self.generators;
        self.meter.spend((lines.len() + rays.len()) * row.cost())?;
        // Taking the line with the last pivot leaves the generators reduced.
        let crossing = (0..lines.len()).filter(|line| probe.sign(lines.get(*line)).is_ne());
        if let Some(line) = crossing.max_by_key(|line| lines.get(*line).pivot()) {
            self.cut_line(&probe, line, equality)?;
            self.constraints.push_reduced(row, equality);
            return Ok(());
        }
        self.signs.clear();
        self.signs.extend(rays.iter().map(|ray| probe.sign(ray)));
        let count = |sign| self.signs.iter().filter(|own| **own == sign).count();
        let (above, below) = (count(Greater), count(Less));
        if below == 0 && (above == 0 || !equality) {
            return Ok(());
        }
        if above > 0 && below > 0 {
            self.add_crossings(&probe, if above < below { Greater } else { Less })?;
        }
        let equality = equality || above == 0;
        self.remove_cut_rays(equality);
        self.constraints.push_reduced(row, equality);
        Ok(())
    }

    /// Slides the other generators along a line onto the hyperplane. Half of the line may remain.
    fn cut_line(&mut self, probe: &Probe<'_>, line: usize, equality: bool) -> Result<(), Stop> {
        let Side { linear: lines, conic: rays } = &mut *self.generators;
        let along = lines.get(line);
        let along = if probe.sign(along).is_lt() { along.negated() } else { along.to_buf() };
        let speed = probe.value(along.as_row());
        lines.swap_remove(line);
        for rows in [lines, &mut *rays] {
            for index in 0..rows.len() {
                let value = probe.value(rows.get(index));
                if value.sign().is_ne() {
                    let moved = rows.get(index).eliminate(&value, along.as_row(), &speed);
                    self.meter.spend(moved.as_row().cost())?;
                    rows.set(index, &moved);
                }
            }
        }
        if !equality {
            let column = self.tight.push_column();
            (0..rays.len()).for_each(|ray| bits::insert(self.tight.row_mut(ray), column));
            let mut earlier = bits::full(column + 1);
            bits::remove(&mut earlier, column);
            self.tight.push(&earlier);
            rays.push(along.as_row());
        }
        Ok(())
    }

    /// Adds the ray in which each edge crosses the hyperplane.
    fn add_crossings(&mut self, probe: &Probe<'_>, fewer: Ordering) -> Result<(), Stop> {
        let Side { linear: lines, conic: rays } = &mut *self.generators;
        let needed = rays.width() - lines.len() - self.constraints.linear.len() - 2;
        self.edges.find(self.tight, &self.signs, fewer, needed, &mut self.meter)?;
        self.values.resize(rays.len(), None);
        for &(start, end) in &self.edges.pairs {
            let [first, second] = self.values.get_disjoint_mut([start, end]).expect("an edge has two ends");
            let first = first.get_or_insert_with(|| probe.value(rays.get(start)));
            let second = second.get_or_insert_with(|| probe.value(rays.get(end)));
            let crossing = rays.get(start).eliminate(first, rays.get(end), second);
            self.meter.spend(crossing.as_row().cost())?;
            rays.push(crossing.as_row());
            self.tight.push_common(start, end);
            self.signs.push(Equal);
        }
        for &(start, end) in &self.edges.pairs {
            (self.values[start], self.values[end]) = (None, None);
        }
        Ok(())
    }

    fn remove_cut_rays(&mut self, equality: bool) {
        self.lost_rays = true;
        let column = (!equality).then(|| self.tight.push_column());
        for (ray, sign) in self.signs.iter().enumerate().rev() {
            match (sign, column) {
                (Equal, Some(column)) => bits::insert(self.tight.row_mut(ray), column),
                (Equal, None) | (Greater, Some(_)) => {}
                _ => {
                    self.generators.conic.swap_remove(ray);
                    self.tight.swap_remove(ray);
                }
            }
        }
    }

    /// Makes the constraints minimal. If that changes them, it gives the tight rays of each
    /// inequality, which replace the tight inequalities of each ray.
    ///
    /// An inequality that is tight on every ray is an equality. Another is redundant exactly when a
    /// further one is tight on all its rays.
    pub fn finish(mut self) -> Result<Option<BitMatrix>, Stop> {
        if !self.lost_rays {
            return Ok(None);
        }
        let count = self.constraints.conic.len();
        let (mut kept, mut everywhere) = (bits::full(count), bits::full(count));
        self.tight.iter().for_each(|ray| bits::intersect(&mut everywhere, ray));
        bits::subtract(&mut kept, &everywhere);
        let faces = self.tight.transposed();
        let mut covers = kept.clone();
        for (index, face) in faces.iter().enumerate().filter(|(index, _)| !bits::has(&everywhere, *index)) {
            self.meter.spend(count)?;
            bits::remove(&mut kept, index);
            covers.copy_from_slice(&kept);
            let is_none = |covers: &[u64]| covers.iter().all(|word| *word == 0);
            let alone = is_none(&covers)
                || bits::members(face).any(|ray| {
                    bits::intersect(&mut covers, self.tight.row(ray));
                    is_none(&covers)
                });
            if alone {
                bits::insert(&mut kept, index);
            }
        }
        if bits::count(&kept) == count {
            return Ok(None);
        }
        let width = self.constraints.conic.width();
        let old = std::mem::replace(&mut self.constraints.conic, Rows::new(width));
        let mut facets = BitMatrix::new(0, faces.columns());
        for index in bits::members(&kept) {
            self.constraints.conic.push(old.get(index));
            facets.push(faces.row(index));
        }
        bits::members(&everywhere).for_each(|index| self.constraints.push_reduced(old.get(index), true));
        Ok(Some(facets))
    }
}
