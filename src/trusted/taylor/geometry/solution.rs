//! The solution of an implicit equation `g(x, y) = 0` on a set, by the interval Newton method.
//!
//! For any `p`, a solution has `y = p - g(x, p) / g_y(x, q)` for some `q` between `p` and `y`, if `g` is
//! smooth between the two. With a number for `p` that narrows the bounds of `y`. With a polynomial in
//! the set's parameters it gives the row of `y`.

use super::map::Map;
use super::row::Row;
use super::set::Set;
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::arithmetic::TaylorModel;
use crate::trusted::taylor::formula::Implicit;
use crate::trusted::taylor::tuning;

#[derive(Debug)]
pub(crate) struct Solution {
    variable: usize,
    function: Map,
    slope: Map,
}

impl Solution {
    pub fn new(Implicit { variable, function, slope }: &Implicit) -> Self {
        Self { variable: *variable, function: Map::new([function]), slope: Map::new([slope]) }
    }

    /// Narrows the bounds of `y` and gives it a row. `None` if no state of the set has a solution.
    pub fn enclose(&self, set: &mut Set) -> Option<()> {
        let y = self.variable;
        for _ in 0..tuning::NEWTON_STEPS {
            let (mut at, middle) = (set.bounds.clone(), Interval::point(set.bounds[y].middle()));
            at[y] = middle;
            let step = self.function.ranges(&at)[0].over(self.slope_on(&set.bounds));
            set.bounds[y] = set.bounds[y].meet(middle - step.unwrap_or(Interval::ENTIRE))?;
        }
        let plain = Row::anywhere(&set.algebra, set.bounds[y]);
        let row = self.row(set).filter(|row| row.remainder() < plain.remainder());
        set.rows[y] = row.unwrap_or(plain);
        Some(())
    }

    /// The range of `g_y` over a box, or the whole line if `g` may not be smooth there.
    fn slope_on(&self, bounds: &[Interval]) -> Interval {
        self.function.values.enclose(bounds).map_or(Interval::ENTIRE, |_| self.slope.ranges(bounds)[0])
    }

    /// The chord method proposes `p`, which stands in the row of `y` meanwhile.
    fn row(&self, set: &mut Set) -> Option<Row> {
        let (y, algebra) = (self.variable, set.algebra.clone());
        let less = |guess: &Row, weight: Interval, residual: &Row| {
            algebra.combine([(Interval::ONE, &guess.model), (-weight, &residual.model)], Interval::ZERO)
        };
        let chord = Interval::point(self.slope_on(&set.bounds).middle()).recip()?;
        set.rows[y] = algebra.constant(Interval::point(set.bounds[y].middle())).into();
        for _ in 0..tuning::NEWTON_STEPS {
            let next = less(&set.rows[y], chord, &self.function.apply(set)[0]);
            set.rows[y] = TaylorModel { radius: 0.0, ..next }.into();
        }
        let (residual, mut between) = (self.function.apply(set).remove(0), set.bounds.clone());
        between[y] = between[y].hull(set.rows[y].range(&algebra));
        let weight = self.slope_on(&between).recip()?;
        Some(Row::with_remainders(less(&set.rows[y], weight, &residual), [(-weight, &residual)].into_iter()))
    }
}
