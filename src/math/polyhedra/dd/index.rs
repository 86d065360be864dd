//! Finding the rays that share many tight inequalities with one, hundreds at a time.

use std::array::from_fn;

use super::bits::{self, BitMatrix};

const LANES: usize = 4;
const BLOCK: usize = 64 * LANES;

/// One bit for each ray of a block.
type Plane = [u64; LANES];

/// For each block of some rays, and each inequality, the rays on which it is not tight.
#[derive(Default)]
pub(super) struct Index {
    planes: Vec<Plane>,
    columns: usize,
    /// The inequalities of the present search.
    asked: Vec<usize>,
}

impl Index {
    pub fn rebuild(&mut self, tight: &BitMatrix, rays: &[usize]) {
        self.columns = tight.columns().max(1);
        self.planes.clear();
        self.planes.resize(rays.len().div_ceil(BLOCK) * self.columns, [u64::MAX; LANES]);
        for (block, rays) in self.planes.chunks_mut(self.columns).zip(rays.chunks(BLOCK)) {
            for (position, ray) in rays.iter().enumerate() {
                bits::members(tight.row(*ray)).for_each(|column| bits::remove(&mut block[column], position));
            }
        }
    }

    /// Adds to `found` those of `rays`, a prefix of the indexed ones, that are tight on at least
    /// `needed` members of `set`, which has that many. Gives the work that it took.
    pub fn search(&mut self, set: &[u64], needed: usize, rays: &[usize], found: &mut Vec<usize>) -> usize {
        self.asked.clear();
        self.asked.extend(bits::members(set));
        let spare = self.asked.len() - needed;
        let scan = match spare {
            0..2 => Self::scan::<1>,
            2..4 => Self::scan::<2>,
            4..8 => Self::scan::<3>,
            8..32 => Self::scan::<5>,
            32..1024 => Self::scan::<10>,
            _ => Self::scan::<{ usize::BITS as usize }>,
        };
        scan(self, spare, rays, found);
        self.asked.len() * rays.len().div_ceil(BLOCK) * LANES
    }

    /// Each ray counts its misses in a binary counter of `DIGITS` planes. The counter starts `spare`
    /// below its greatest value, so it overflows with the first miss too many.
    fn scan<const DIGITS: usize>(&self, spare: usize, rays: &[usize], found: &mut Vec<usize>) {
        let start: [Plane; DIGITS] =
            from_fn(|digit| [if spare >> digit & 1 == 0 { u64::MAX } else { 0 }; LANES]);
        for (block, rays) in self.planes.chunks(self.columns).zip(rays.chunks(BLOCK)) {
            let (mut counter, mut within) = (start, [u64::MAX; LANES]);
            for column in &self.asked {
                let mut carry = block[*column];
                for digit in &mut counter {
                    for lane in 0..LANES {
                        (digit[lane], carry[lane]) = (digit[lane] ^ carry[lane], digit[lane] & carry[lane]);
                    }
                }
                for lane in 0..LANES {
                    within[lane] &= !carry[lane];
                }
            }
            if within != [0; LANES] {
                found.extend(bits::members(&within).map_while(|position| rays.get(position)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_agrees_with_counting() {
        let random = &mut fastrand::Rng::with_seed(1);
        for columns in [1, 6, 25, 70, 2500] {
            let mut tight = BitMatrix::new(0, columns);
            (0..600).for_each(|_| tight.push(&bits::collect((0..columns).map(|_| random.u8(..8) > 0))));
            let (mut index, rays) = (Index::default(), (0..600).rev().collect::<Vec<_>>());
            index.rebuild(&tight, &rays);
            for set in tight.iter().take(40) {
                let size = bits::count(set);
                let needed = size - if random.bool() { random.usize(..=size) } else { size / 8 };
                let (prefix, mut found) = (&rays[..random.usize(..=600)], Vec::new());
                index.search(set, needed, prefix, &mut found);
                let shared =
                    |ray| set.iter().zip(tight.row(ray)).map(|(a, b)| (a & b).count_ones()).sum::<u32>();
                assert!(found.iter().eq(prefix.iter().filter(|ray| shared(**ray) as usize >= needed)));
            }
        }
    }
}
