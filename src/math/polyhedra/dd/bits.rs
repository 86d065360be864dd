//! Sets of small numbers, and matrices of them.

use smallvec::SmallVec;

/// A set of indices below some bound. Sets that meet in an operation have the same bound.
pub(crate) type Bits = SmallVec<[u64; 4]>;

fn words_for(bound: usize) -> usize {
    bound.div_ceil(64).max(1)
}

/// The positions of `true`.
pub(crate) fn collect(flags: impl ExactSizeIterator<Item = bool>) -> Bits {
    let mut set = Bits::from_elem(0, words_for(flags.len()));
    let words = &mut set[..];
    flags.enumerate().for_each(|(index, flag)| words[index / 64] |= u64::from(flag) << (index % 64));
    set
}

/// Every index below `bound`.
pub(crate) fn full(bound: usize) -> Bits {
    let word = |index: usize| u64::MAX.unbounded_shr(64 - (bound - 64 * index).min(64) as u32);
    (0..words_for(bound)).map(word).collect()
}

#[inline]
pub(crate) fn has(set: &[u64], index: usize) -> bool {
    set[index / 64] >> (index % 64) & 1 == 1
}

#[inline]
pub(crate) fn insert(set: &mut [u64], index: usize) {
    set[index / 64] |= 1 << (index % 64);
}

#[inline]
pub(crate) fn remove(set: &mut [u64], index: usize) {
    set[index / 64] &= !(1 << (index % 64));
}

#[inline]
pub(crate) fn count(set: &[u64]) -> usize {
    set.iter().fold(0, |sum, word| sum.wrapping_add(word.count_ones() as usize))
}

#[inline]
pub(crate) fn is_subset(set: &[u64], of: &[u64]) -> bool {
    set.iter().zip(of).all(|(a, b)| a & !b == 0)
}

#[inline]
pub(crate) fn meet(set: &[u64], other: &[u64]) -> bool {
    set.iter().zip(other).any(|(a, b)| a & b != 0)
}

#[inline]
pub(crate) fn intersect(set: &mut [u64], with: &[u64]) {
    set.iter_mut().zip(with).for_each(|(a, b)| *a &= b);
}

#[inline]
pub(crate) fn unite(set: &mut [u64], with: &[u64]) {
    set.iter_mut().zip(with).for_each(|(a, b)| *a |= b);
}

#[inline]
pub(crate) fn subtract(set: &mut [u64], other: &[u64]) {
    set.iter_mut().zip(other).for_each(|(a, b)| *a &= !b);
}

/// The members, in increasing order.
#[inline]
pub(crate) fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    let (mut index, mut word) = (0, set[0]);
    std::iter::from_fn(move || {
        while word == 0 {
            index += 1;
            word = *set.get(index)?;
        }
        let bit = word.trailing_zeros() as usize;
        word &= word.wrapping_sub(1);
        Some(index << 6 | bit)
    })
}

/// A list of sets with one bound.
#[derive(Clone, Debug)]
pub(crate) struct BitMatrix {
    columns: usize,
    stride: usize,
    words: Vec<u64>,
}

impl BitMatrix {
    pub fn new(rows: usize, columns: usize) -> Self {
        let stride = words_for(columns);
        Self { columns, stride, words: vec![0; rows * stride] }
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.stride
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[u64] {
        &self.words[index * self.stride..][..self.stride]
    }

    #[inline]
    pub fn row_mut(&mut self, index: usize) -> &mut [u64] {
        &mut self.words[index * self.stride..][..self.stride]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u64]> + Clone {
        self.words.chunks_exact(self.stride)
    }

    pub fn push(&mut self, row: &[u64]) {
        debug_assert_eq!(row.len(), self.stride);
        self.words.extend_from_slice(row);
    }

    /// Adds the intersection of two rows.
    pub fn push_common(&mut self, first: usize, second: usize) {
        for word in 0..self.stride {
            self.words.push(self.words[first * self.stride + word] & self.words[second * self.stride + word]);
        }
    }

    pub fn swap_remove(&mut self, index: usize) {
        let last = self.words.len() - self.stride;
        self.words.copy_within(last.., index * self.stride);
        self.words.truncate(last);
    }

    /// Adds an empty column, and gives its index.
    pub fn push_column(&mut self) -> usize {
        if words_for(self.columns + 1) > self.stride {
            let mut wider = Self::new(self.len(), self.columns + 1);
            for (index, row) in self.iter().enumerate() {
                wider.row_mut(index)[..self.stride].copy_from_slice(row);
            }
            *self = wider;
        } else {
            self.columns += 1;
        }
        self.columns - 1
    }

    pub fn transposed(&self) -> Self {
        let mut result = Self::new(self.columns, self.len());
        for (index, row) in self.iter().enumerate() {
            members(row).for_each(|column| insert(result.row_mut(column), index));
        }
        result
    }
}
