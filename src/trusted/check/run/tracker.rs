//! An enclosure of one state as it passes through many maps.
//!
//! The state is a float centre plus an error. A map sends the error `e` to `J e + l`. Boxing the
//! error after every map inflates it exponentially, even under a rotation. So the maps are kept, and
//! when the box has grown, each `l` is carried to the present by one product of the later `J`s. To
//! bound the cost, runs of maps are merged into one, like the carries of a counter.

use std::rc::Rc;

use crate::trusted::enclosure::{Interval, Matrix};
use crate::trusted::limits::{Budget, Stop};

/// How many blocks of one level are merged into one of the next.
const RADIX: usize = 12;
/// By how much boxing may inflate the error before it is worked out afresh.
const INFLATION: f64 = 32.0;

/// A map that sends each `x` of the tracker's box into `image + slope (x - centre)`.
pub(super) struct Map {
    pub image: Vec<Interval>,
    pub slope: Rc<Matrix>,
}

/// Consecutive maps, which send the error `e` in `before` into `slope e + offset`.
struct Block {
    level: u32,
    before: Vec<Interval>,
    slope: Rc<Matrix>,
    offset: Vec<Interval>,
}

#[derive(Clone)]
pub(super) struct Tracker {
    /// Each is a single float.
    pub centre: Vec<Interval>,
    error: Vec<Interval>,
    /// What the error would be if no map had moved it since it was last worked out afresh.
    expected: Vec<Interval>,
    blocks: Vec<Rc<Block>>,
}

pub(super) fn add(left: &[Interval], right: &[Interval]) -> Vec<Interval> {
    left.iter().zip(right).map(|(a, b)| *a + *b).collect()
}

/// One block for several. The product of the slopes is kept as floats, so that it does not inflate
/// either. What that leaves out acts on an error that is known to be small, and joins the offset.
fn merge(blocks: &[Rc<Block>], budget: &Budget) -> Result<Block, Stop> {
    let before = blocks[0].before.clone();
    let (mut later, mut offset) = (Matrix::identity(before.len()), vec![Interval::ZERO; before.len()]);
    for block in blocks.iter().rev() {
        let (middle, rest) = later.times(&block.slope, budget)?.centred();
        offset = add(&add(&offset, &later.apply(&block.offset)), &rest.apply(&block.before));
        later = middle;
    }
    Ok(Block { level: blocks[0].level + 1, before, slope: Rc::new(later), offset })
}

impl Tracker {
    /// The origin, without error.
    pub fn new(size: usize) -> Self {
        let zero = vec![Interval::ZERO; size];
        Self { centre: zero.clone(), error: zero.clone(), expected: zero, blocks: Vec::new() }
    }

    /// A box that holds the state and the centre.
    pub fn enclosure(&self) -> Vec<Interval> {
        self.centre.iter().zip(&self.error).map(|(centre, error)| centre.hull(*centre + *error)).collect()
    }

    /// A box that holds the state after `map`.
    pub fn preview(&self, map: &Map) -> Vec<Interval> {
        add(&map.slope.apply(&self.error), &map.image)
    }

    pub fn apply(&mut self, Map { image, slope }: Map, budget: &Budget) -> Result<(), Stop> {
        self.centre = image.iter().map(|x| Interval::point(x.middle())).collect();
        let offset: Vec<_> = image.iter().zip(&self.centre).map(|(x, centre)| *x - *centre).collect();
        let error = add(&slope.apply(&self.error), &offset);
        self.expected = add(&self.expected, &offset);
        let before = std::mem::replace(&mut self.error, error);
        self.blocks.push(Rc::new(Block { level: 0, before, slope, offset }));
        while let Some(first) = self.blocks.len().checked_sub(RADIX)
            && self.blocks[first].level == self.blocks[first + RADIX - 1].level
        {
            let merged = merge(&self.blocks.split_off(first), budget)?;
            self.blocks.push(Rc::new(merged));
        }
        if self
            .error
            .iter()
            .zip(&self.expected)
            .any(|(now, usual)| now.magnitude() > INFLATION * usual.magnitude())
        {
            // No error enters the first block.
            let afresh = merge(&self.blocks, budget)?.offset;
            self.error.iter_mut().zip(afresh).for_each(|(error, afresh)| *error = error.refined(afresh));
            self.expected.clone_from(&self.error);
        }
        Ok(())
    }
}
