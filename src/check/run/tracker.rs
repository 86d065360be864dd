//! An enclosure of one state as it passes through many maps.
//!
//! The state is a float centre plus an error. A map sends the error `e` to `J e + l`. Boxing the
//! error after every map would inflate it exponentially, even under a rotation. So the maps are
//! composed in pairs, like the carries of a binary counter, and only the few blocks that are left
//! are applied one by one. Composition is associative, so any grouping encloses the true error.

use std::rc::Rc;

use crate::check::enclosure::{Interval, Matrix};
use crate::limits::{Budget, Stop};

/// A map that sends each `x` of the tracker's box into `image + slope (x - centre)`.
pub(super) struct Map {
    pub image: Vec<Interval>,
    pub slope: Rc<Matrix>,
}

/// The composition of `2^level` maps.
#[derive(Clone)]
struct Block {
    level: u32,
    slope: Rc<Matrix>,
    offset: Vec<Interval>,
    /// The error after this block.
    error: Vec<Interval>,
}

#[derive(Clone)]
pub(super) struct Tracker {
    /// Each is a single float.
    pub centre: Vec<Interval>,
    blocks: Vec<Block>,
}

pub(super) fn add(left: &[Interval], right: &[Interval]) -> Vec<Interval> {
    left.iter().zip(right).map(|(a, b)| *a + *b).collect()
}

impl Tracker {
    /// The origin.
    pub fn new(size: usize) -> Self {
        Self { centre: vec![Interval::ZERO; size], blocks: Vec::new() }
    }

    fn moved(&self, slope: &Matrix, offset: &[Interval]) -> Vec<Interval> {
        self.blocks.last().map_or_else(|| offset.to_vec(), |last| add(&slope.apply(&last.error), offset))
    }

    /// A box that holds the state and the centre.
    pub fn enclosure(&self) -> Vec<Interval> {
        let Some(last) = self.blocks.last() else {
            return self.centre.clone();
        };
        self.centre.iter().zip(&last.error).map(|(centre, error)| centre.hull(*centre + *error)).collect()
    }

    /// A box that holds the state after `map`.
    pub fn preview(&self, map: &Map) -> Vec<Interval> {
        self.moved(&map.slope, &map.image)
    }

    pub fn apply(&mut self, map: Map, budget: &Budget) -> Result<(), Stop> {
        self.centre = map.image.iter().map(|x| Interval::point(x.middle())).collect();
        let mut offset: Vec<_> = map.image.iter().zip(&self.centre).map(|(x, centre)| *x - *centre).collect();
        let (mut level, mut slope) = (0, map.slope);
        while let Some(earlier) = self.blocks.pop_if(|earlier| earlier.level == level) {
            offset = add(&slope.apply(&earlier.offset), &offset);
            // No error enters the first block, so its slope is never read.
            if !self.blocks.is_empty() {
                slope = Rc::new(slope.times(&earlier.slope, budget)?);
            }
            level += 1;
        }
        let error = self.moved(&slope, &offset);
        self.blocks.push(Block { level, slope, offset, error });
        Ok(())
    }
}
