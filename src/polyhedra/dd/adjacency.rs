//! Which extreme rays on opposite sides of a hyperplane span an edge.
//!
//! Let the cone have dimension `d` beyond its lines. Two extreme rays are adjacent exactly when no
//! third one is tight on all the inequalities that are tight on both. Those inequalities then have
//! rank `d - 2`, so there are at least that many. If a ray is *simple*, with just `d - 1` tight
//! inequalities, these are independent and the count alone decides.

use std::cmp::Ordering;

use super::Meter;
use super::bits::{self, BitMatrix};
use crate::limits::Stop;

/// Buffers that last from one step of a conversion to the next.
#[derive(Default)]
pub(super) struct Edges {
    /// The result: the first ray of each pair has the sign that was asked for.
    pub pairs: Vec<(usize, usize)>,
    /// The words of a set that are not zero, with their positions.
    mask: Vec<(usize, u64)>,
    near: Vec<usize>,
    neighbours: Vec<usize>,
    common: Vec<u64>,
}

impl Edges {
    /// Finds the edges from rays of the sign `from` to rays of the opposite sign. `tight` has the
    /// tight inequalities of each ray, and `needed` is `d - 2`.
    pub fn find(
        &mut self,
        tight: &BitMatrix,
        signs: &[Ordering],
        from: Ordering,
        needed: usize,
        meter: &mut Meter<'_>,
    ) -> Result<(), Stop> {
        let starts = || (0..signs.len()).filter(|ray| signs[*ray] == from);
        self.common.clear();
        self.common.resize(tight.row(0).len(), 0);
        for ray in starts() {
            self.common.iter_mut().zip(tight.row(ray)).for_each(|(all, own)| *all |= own);
        }
        set_mask(&mut self.mask, &self.common);
        self.near.clear();
        self.near.extend((0..signs.len()).filter(|ray| shared(&self.mask, tight.row(*ray)) >= needed));

        self.pairs.clear();
        for start in starts() {
            set_mask(&mut self.mask, tight.row(start));
            let close = |ray: &usize| shared(&self.mask, tight.row(*ray)) >= needed && *ray != start;
            self.neighbours.clear();
            self.neighbours.extend(self.near.iter().copied().filter(close));
            meter.spend(self.near.len() * self.mask.len())?;
            self.join(tight, start, |ray| signs[ray] == from.reverse(), needed, meter)?;
        }
        Ok(())
    }

    /// Pairs `start` with the wanted ones of its neighbours that are adjacent to it. A third ray that
    /// spoils a pair shares as many inequalities with `start`, so it is a neighbour too.
    fn join(
        &mut self,
        tight: &BitMatrix,
        start: usize,
        wanted: impl Fn(usize) -> bool,
        needed: usize,
        meter: &mut Meter<'_>,
    ) -> Result<(), Stop> {
        let is_simple = |ray: usize| bits::count(tight.row(ray)) == needed + 1;
        let start_is_simple = is_simple(start);
        for &end in self.neighbours.iter().filter(|ray| wanted(**ray)) {
            if !start_is_simple && !is_simple(end) {
                meter.spend(self.neighbours.len())?;
                let own = tight.row(end);
                let spoils =
                    |other: &[u64]| self.mask.iter().all(|&(at, word)| word & own[at] & !other[at] == 0);
                if self.neighbours.iter().any(|&ray| spoils(tight.row(ray)) && ray != end) {
                    continue;
                }
            }
            self.pairs.push((start, end));
        }
        Ok(())
    }
}

fn set_mask(mask: &mut Vec<(usize, u64)>, set: &[u64]) {
    mask.clear();
    mask.extend(set.iter().copied().enumerate().filter(|(_, word)| *word != 0));
}

#[inline]
fn shared(mask: &[(usize, u64)], set: &[u64]) -> usize {
    mask.iter().fold(0, |sum, &(at, word)| sum.wrapping_add((word & set[at]).count_ones() as usize))
}
