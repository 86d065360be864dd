//! The exponentials of one matrix for many times, by scaling and squaring.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::interval::Interval;
use super::matrix::Matrix;
use crate::trusted::limits::{Budget, Stop};

/// The greatest norm of `A t` for the series. It leaves room for rounding below the 1/2 that it needs.
const SERIES_NORM: f64 = 0.4;
/// The most entries of exponentials that are kept.
const MAX_KEPT: usize = 1 << 22;

/// A power of two that is greater than a positive `value`.
pub(crate) fn power_of_two_above(value: f64) -> f64 {
    f64::from_bits(value.to_bits() | ((1 << 52) - 1)).next_up()
}

/// `exp(A t)`, each a product of those for shorter times. Without `ENCLOSE` they are only estimates:
/// each is cut down to its midpoints, since radii would overflow in the long times of a simulation.
pub(crate) struct Exponentials<const ENCLOSE: bool = true> {
    pub rates: Matrix,
    pub norm: f64,
    kept: RefCell<FxHashMap<[u64; 2], Rc<Matrix>>>,
    entries: Cell<usize>,
}

impl<const ENCLOSE: bool> Exponentials<ENCLOSE> {
    pub fn new(rates: Matrix) -> Self {
        Self { norm: rates.norm(), rates, kept: RefCell::default(), entries: Cell::new(0) }
    }

    /// Half of a time that is too long for the series.
    fn half(&self, time: Interval) -> Option<Interval> {
        let size = self.norm * time.hi;
        (size > SERIES_NORM && size.is_finite()).then(|| time * 0.5)
    }

    /// Holds `exp(A t)` for every `t` of `time`, which is not negative.
    pub fn at(&self, time: Interval, budget: &Budget) -> Result<Rc<Matrix>, Stop> {
        let key = [time.lo.to_bits(), time.hi.to_bits()];
        if let Some(known) = self.kept.borrow().get(&key) {
            return Ok(known.clone());
        }
        let leading = power_of_two_above(time.lo) / 2.0;
        let is_short = time.lo == time.hi && time.lo > leading && time.lo.to_bits().trailing_zeros() >= 32;
        let result = match self.half(time) {
            // Times of a few binary digits share their factors.
            Some(_) if is_short && leading.is_normal() => {
                let rest = self.at(time - Interval::point(leading), budget)?;
                self.at(Interval::point(leading), budget)?.times(&rest, budget)?
            }
            Some(half) => {
                let half = self.at(half, budget)?;
                half.times(&half, budget)?
            }
            None => self.rates.scaled(time).exponential_series(budget)?,
        };
        let result = Rc::new(if ENCLOSE || !result.norm().is_finite() { result } else { result.centred().0 });
        self.entries.update(|count| count + result.rows().iter().map(Vec::len).sum::<usize>());
        self.kept.borrow_mut().insert(key, result.clone());
        Ok(result)
    }

    /// Bounds the memory. Call it between steps, since one step reuses the exponentials for its halves.
    pub fn trim(&self) {
        if self.entries.get() > MAX_KEPT {
            self.entries.set(0);
            self.kept.borrow_mut().clear();
        }
    }

    /// Holds `exp(A t) vector` for every `t` from 0 to `time`.
    pub fn sweep(&self, vector: &[Interval], time: Interval, budget: &Budget) -> Result<Vec<Interval>, Stop> {
        let Some(half) = self.half(time) else {
            return Ok(self.at(Interval::new(0.0, time.hi), budget)?.apply(vector));
        };
        let early = self.sweep(vector, half, budget)?;
        let late = self.at(half, budget)?.apply(&early);
        Ok(Interval::hull_boxes(early, late))
    }
}
