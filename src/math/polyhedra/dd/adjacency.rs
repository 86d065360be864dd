//! Which extreme rays on opposite sides of a hyperplane span an edge.
//!
//! Let the cone have dimension `d` beyond its lines. Two extreme rays are adjacent exactly when no
//! third one is tight on all the inequalities that are tight on both. Those inequalities then have
//! rank `d - 2`, so there are at least that many. If a ray is *simple*, with just `d - 1` tight
//! inequalities, these are independent and the count alone decides.

use std::cmp::Ordering;

use super::bits::{self, BitMatrix};
use super::index::Index;
use super::meter::Meter;
use crate::trusted::limits::Stop;

/// An index pays once there are this many searches, among this many rays.
const INDEXED: (usize, usize) = (6, 32);

/// Buffers that last from one step of a conversion to the next.
#[derive(Default)]
pub(super) struct Edges {
    /// The result: the first ray of each pair has the sign that was asked for.
    pub pairs: Vec<(usize, usize)>,
    /// The words of a set that are not zero, with their positions.
    mask: Vec<(usize, u64)>,
    /// The rays that share enough inequalities with all starts together, those of the end's sign first.
    near: Vec<usize>,
    /// The rays that share enough with one start, in the same order.
    neighbours: Vec<usize>,
    /// What they share with it.
    common: Vec<u64>,
    index: Index,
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
        let mut searches = 0;
        for start in starts() {
            bits::unite(&mut self.common, tight.row(start));
            searches += 1;
        }
        set_mask(&mut self.mask, &self.common);
        self.near.clear();
        let mut ends = 0;
        for (ray, set) in tight.iter().enumerate() {
            if shares(&self.mask, set, needed) {
                self.near.push(ray);
                if signs[ray] == from.reverse() {
                    let last = self.near.len() - 1;
                    self.near.swap(ends, last);
                    ends += 1;
                }
            }
        }
        let indexed = searches >= INDEXED.0 && self.near.len() >= INDEXED.1;
        if indexed {
            self.index.rebuild(tight, &self.near);
        }
        self.pairs.clear();
        for start in starts() {
            let own = tight.row(start);
            let is_simple = bits::count(own) == needed + 1;
            let among = if is_simple { &self.near[..ends] } else { &self.near };
            set_mask(&mut self.mask, own);
            self.neighbours.clear();
            if indexed {
                meter.spend(self.index.search(own, needed, among, &mut self.neighbours))?;
            } else {
                meter.spend(among.len() * self.mask.len())?;
                for &ray in among {
                    if shares(&self.mask, tight.row(ray), needed) {
                        self.neighbours.push(ray);
                    }
                }
            }
            if is_simple {
                self.pairs.extend(self.neighbours.iter().map(|end| (start, *end)));
            } else {
                let ends = self.neighbours.partition_point(|ray| signs[*ray] == from.reverse());
                self.join(tight, start, ends, meter)?;
            }
        }
        Ok(())
    }

    /// Pairs `start` with those of its first `ends` neighbours that are adjacent to it. A third ray
    /// that spoils a pair shares as many inequalities with `start`, so it is a neighbour too.
    fn join(
        &mut self,
        tight: &BitMatrix,
        start: usize,
        ends: usize,
        meter: &mut Meter<'_>,
    ) -> Result<(), Stop> {
        if ends == 0 {
            return Ok(());
        }
        self.common.clear();
        for &ray in self.neighbours.iter().filter(|ray| **ray != start) {
            let set = tight.row(ray);
            self.common.extend(self.mask.iter().map(|&(at, word)| word & set[at]));
        }
        let width = self.mask.len();
        for (position, own) in self.common.chunks_exact(width).take(ends).enumerate() {
            meter.spend(self.common.len())?;
            let (before, after) = (&self.common[..position * width], &self.common[(position + 1) * width..]);
            let spoils = |others: &[u64]| match own {
                [own] => others.iter().any(|other| own & !other == 0),
                _ => others.chunks_exact(width).any(|other| bits::is_subset(own, other)),
            };
            if !spoils(after) && !spoils(before) {
                self.pairs.push((start, self.neighbours[position]));
            }
        }
        Ok(())
    }
}

fn set_mask(mask: &mut Vec<(usize, u64)>, set: &[u64]) {
    mask.clear();
    mask.extend(set.iter().copied().enumerate().filter(|(_, word)| *word != 0));
}

#[inline(always)]
fn shares(mask: &[(usize, u64)], set: &[u64], needed: usize) -> bool {
    let mut count = 0u32;
    for &(at, word) in mask {
        // Most words of a wide matrix share nothing, and counting bits is slow on a plain target.
        if word & set[at] != 0 {
            count = count.wrapping_add((word & set[at]).count_ones());
        }
    }
    count as usize >= needed
}
