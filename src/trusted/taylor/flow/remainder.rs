//! Validates the polynomial of a step, and carries the symbolic remainder through it.
//!
//! In the step's own time `s`, a solution is `x = p + e`. With `A` and `B` the means of the
//! Jacobians by the state and by the noises `v` on the way from `p` to `x`, the Picard operator gives
//!
//! ```text
//! e(s) = e(0) + D(s) + integral of (A e + B v),      D(s) = p(0) + integral of f(p) - p(s).
//! ```
//!
//! Let `F(s)` be any matrix polynomial with `F(0) = I`, and write `e = F e(0) + D + y`. Then
//! `y' = A y + A D + B v + (A F - F') e(0)` and `y(0) = 0`, so Gronwall's lemma bounds `y`. All this
//! holds while `e` stays in the box over which `A` and `B` were bounded. If the resulting bound lies
//! strictly inside that box, `e` can never reach its border.

use smallvec::SmallVec;

use super::field::Field;
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::arithmetic::{Algebra, Monomials, TaylorModel, add_scaled, norm, rounding, up};
use crate::trusted::taylor::formula::Leaf;
use crate::trusted::taylor::tuning;

/// For each variable, a bound of `D`. `None` if the field is not smooth along the polynomials.
pub(super) fn defects(
    field: &Field,
    algebra: &Algebra,
    guess: &[TaylorModel],
    length: f64,
) -> Option<Vec<f64>> {
    let slopes = field.map.values.models(algebra, &guess.iter().collect::<Vec<_>>(), Interval::ZERO);
    let defect = |(slope, model): (Result<TaylorModel, _>, &TaylorModel)| {
        let mut gap = slope.ok()?;
        let size = length * gap.norm() + norm(&model.coefficients[algebra.width()..]);
        for (power, layer) in gap.coefficients.chunks_exact_mut(algebra.width()).enumerate() {
            let weight = length / (power + 1) as f64;
            layer.iter_mut().for_each(|value| *value *= weight);
        }
        gap.coefficients.resize(gap.coefficients.len().max(model.coefficients.len()), 0.0);
        add_scaled(&mut gap.coefficients, -1.0, &model.coefficients[algebra.width()..]);
        // A term passes through the weight's quotient, the product with it, and the difference.
        Some(up(gap.norm() + length * gap.radius + rounding(3, size))).filter(|defect| defect.is_finite())
    };
    slopes.into_iter().zip(guess).map(defect).collect()
}

/// One entry of `A`: within `spread` of a polynomial in time.
struct Entry {
    row: usize,
    column: usize,
    center: SmallVec<[f64; 8]>,
    spread: f64,
    /// At least its absolute value.
    size: f64,
    /// The same off the diagonal. On it, a negative entry only helps and counts as zero.
    growth: f64,
}

struct Jacobian {
    entries: Vec<Entry>,
    /// A bound of `B v`.
    forcing: Vec<f64>,
}

impl Jacobian {
    /// Over the Taylor models `around` and all values of the noises.
    fn new(field: &Field, algebra: &Algebra, around: &[TaylorModel], length: f64) -> Option<Self> {
        let partials = field.map.partials.models(algebra, &around.iter().collect::<Vec<_>>(), Interval::UNIT);
        let (mut entries, mut forcing) = (Vec::new(), vec![0.0; around.len()]);
        for (&(row, leaf), partial) in field.map.entries.iter().zip(partials) {
            let partial = partial.ok()?;
            let range = Some(algebra.range(&partial) * length).filter(|range| range.is_finite())?;
            let (Leaf::State(column), size) = (leaf, range.magnitude()) else {
                forcing[row] += range.magnitude();
                continue;
            };
            let center: SmallVec<_> = algebra.layers(&partial).map(|layer| length * layer[0]).collect();
            let varying: f64 = algebra.layers(&partial).map(|layer| norm(&layer[1..])).sum();
            // Each coefficient of the centre is one rounded product.
            let spread = up(length * (varying + partial.radius) + rounding(1, norm(&center)));
            let growth = if row == column { range.hi.max(0.0) } else { size };
            entries.push(Entry { row, column, center, spread, size, growth });
        }
        Some(Self { entries, forcing })
    }

    /// The layers of `F`, each a dense matrix: the series of `F' = (centre of A) F`.
    fn transition(&self, order: usize) -> Vec<Vec<f64>> {
        let n = self.forcing.len();
        let mut layers = vec![(0..n * n).map(|i| f64::from(i / n == i % n)).collect::<Vec<_>>()];
        for power in 1..=order {
            let mut next = vec![0.0; n * n];
            for Entry { row, column, center, .. } in &self.entries {
                for (weight, layer) in center.iter().zip(layers.iter().rev()) {
                    add_scaled(&mut next[row * n..][..n], weight / power as f64, &layer[column * n..][..n]);
                }
            }
            layers.push(next);
        }
        layers
    }

    fn times_growth(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; vector.len()];
        self.entries.iter().for_each(|entry| product[entry.row] += entry.growth * vector[entry.column]);
        product
    }

    /// Bounds `y` on `[0, 1]` if `|y' - A y| <= push`, by the series of `M^k push / (k + 1)!`.
    fn gronwall(&self, push: Vec<f64>) -> Option<Vec<f64>> {
        let (mut sum, mut term) = (push.clone(), push);
        for k in 2..sum.len() + 60 {
            term = self.times_growth(&term).into_iter().map(|value| up(value / k as f64)).collect();
            add_scaled(&mut sum, 1.0, &term);
            // If `term <= sum / 1024` and `M sum <= sum (k + 1) / 2`, the later terms are at most 1/2,
            // 1/4, ... of `sum / 1024`, since `M` is not negative. They add up to less than `sum / 1000`.
            let is_small = term.iter().zip(&sum).all(|(term, sum)| *term * 1024.0 <= *sum);
            if is_small
                && self
                    .times_growth(&sum)
                    .iter()
                    .zip(&sum)
                    .all(|(next, sum)| up(*next) * 2.0 <= (k + 1) as f64 * sum)
            {
                return sum
                    .into_iter()
                    .map(|value| Some(up(value * 1.001)).filter(|v| v.is_finite()))
                    .collect();
            }
        }
        None
    }
}

/// What a step does to a remainder `e(0)` with `|e(0)| <= spread`.
pub(super) struct RemainderMap {
    /// `F(1)`, dense.
    pub matrix: Vec<f64>,
    /// Bounds `e(s) - F(s) e(0)`, and the rounding errors of applying `matrix`.
    pub fresh: Vec<f64>,
    /// Bounds `F(s) e(0) - (e(0) + F(1) e(0)) / 2`.
    pub drift: Vec<f64>,
}

impl RemainderMap {
    /// The map, and a bound of `e`. Both hold while `e` stays in `tube`, which has a radius for each
    /// variable that the Jacobian reads. `None` if the field is not smooth there.
    pub fn new(
        field: &Field,
        algebra: &Algebra,
        guess: &[TaylorModel],
        length: f64,
        (spread, defects): (&[f64], &[f64]),
        tube: &[f64],
    ) -> Option<(Self, Vec<f64>)> {
        let monomials = Monomials::within(
            algebra.time(),
            algebra.monomials.degree.min(tuning::JACOBIAN_DEGREE),
            tuning::JACOBIAN_MONOMIALS,
        );
        let coarse = Algebra {
            monomials,
            order: algebra.order.min(tuning::JACOBIAN_ORDER),
            cutoff: tuning::JACOBIAN_CUTOFF,
        };
        let mut around: Vec<_> = guess.iter().map(|model| coarse.import(algebra, model)).collect();
        for (variable, radius) in field.curved_variables().zip(tube) {
            around[variable].radius = up(around[variable].radius + radius);
        }
        Self::through(&Jacobian::new(field, &coarse, &around, length)?, algebra.order, spread, defects)
    }

    fn through(
        jacobian: &Jacobian,
        order: usize,
        spread: &[f64],
        defects: &[f64],
    ) -> Option<(Self, Vec<f64>)> {
        let (n, layers) = (spread.len(), jacobian.transition(order));
        let size =
            |row: &[f64]| row.iter().zip(spread).map(|(entry, spread)| entry.abs() * spread).sum::<f64>();
        // For each power of time, a bound of the terms of `F e(0)` from it on.
        let mut tails = vec![vec![0.0; n]; order + 2];
        for (power, layer) in layers.iter().enumerate().rev() {
            tails[power] =
                layer.chunks_exact(n).zip(&tails[power + 1]).map(|(row, later)| size(row) + later).collect();
        }
        // A term of `F` or of its product with a generator passes through one operation for each entry
        // of a row and each power of time, and two for its weight.
        let (moved, count) = (&tails[0], (n + 1) * (order + 1) + 2);
        // `(A F - F') e(0)` has three parts: the spread of `A`, the rounding in the layers of `F`, and the
        // powers of time past the order.
        let mut push = jacobian.forcing.clone();
        for Entry { row, column, center, spread, size, .. } in &jacobian.entries {
            let cut_off =
                center.iter().enumerate().map(|(power, weight)| weight.abs() * tails[order - power][*column]);
            push[*row] += size * defects[*column]
                + (spread + rounding(count, norm(center))) * moved[*column]
                + cut_off.sum::<f64>();
        }
        // The constant outweighs the one in `up`, so that Gronwall's series can end.
        let error = jacobian.gronwall(push.into_iter().map(|push| up(push) + 1e-120).collect())?;
        let fresh: Vec<_> = (0..n).map(|v| up(defects[v] + error[v] + rounding(count, moved[v]))).collect();
        let mut matrix = vec![0.0; n * n];
        layers.iter().rev().for_each(|layer| add_scaled(&mut matrix, 1.0, layer));
        let reach = (0..n).map(|v| up(moved[v] + fresh[v])).collect();
        Some((Self { matrix, fresh, drift: tails[1].iter().map(|tail| up(tail / 2.0)).collect() }, reach))
    }
}

/// Steps in which rounding is the only error, against exact rationals.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::trusted::model::{Expr, Symbol};
    use crate::trusted::number::{Rational, one};

    fn exact(value: f64) -> Rational {
        Rational::try_from(value).unwrap()
    }

    #[track_caller]
    fn assert_within(computed: f64, wanted: Rational, error: f64) {
        let gap = exact(computed) - wanted;
        assert!(gap != 0 && -error <= gap && gap <= error, "{computed} is not within {error}");
    }

    /// The field in which `y` is constant and `x` has this rate, and the state `x = 0, y = 3`.
    fn plane(rate: impl Fn(Expr, Expr) -> Expr) -> (Field, Algebra, [TaylorModel; 2]) {
        let field = Field::new(&[Some(rate(Symbol::Value(0).into(), Symbol::Value(1).into())), None]);
        let algebra = Algebra { monomials: Monomials::within(0, 1, 1), order: 2, cutoff: 0.0 };
        let state = [0.0, 3.0].map(|value| algebra.constant(Interval::point(value)));
        (field, algebra, state)
    }

    /// The map of a constant matrix with these entries, for an error of 1 in the first variable.
    fn linear(size: usize, entries: &[(usize, usize, f64)]) -> RemainderMap {
        let entry = |&(row, column, value): &(usize, usize, f64)| {
            let size = value.abs();
            Entry { row, column, center: [value].into_iter().collect(), spread: 0.0, size, growth: size }
        };
        let jacobian = Jacobian { entries: entries.iter().map(entry).collect(), forcing: vec![0.0; size] };
        let spread = Vec::from_iter((0..size).map(|variable| f64::from(variable == 0)));
        RemainderMap::through(&jacobian, 4, &spread, &vec![0.0; size]).unwrap().0
    }

    #[test]
    fn the_defect_holds_the_rounding_of_the_integral() {
        let (field, algebra, mut guess) = plane(|_, y| y);
        guess[0].coefficients.push(0.1 * 3.0);
        assert_within(0.1 * 3.0, exact(0.1) * exact(3.0), defects(&field, &algebra, &guess, 0.1).unwrap()[0]);
    }

    #[test]
    fn an_entry_of_the_jacobian_holds_the_rounding_of_its_centre() {
        let (field, algebra, state) = plane(|x, y| x.times(&y));
        let jacobian = Jacobian::new(&field, &algebra, &state, 0.1).unwrap();
        let by_x = jacobian.entries.iter().find(|entry| entry.column == 0).unwrap();
        assert_within(by_x.center[0], exact(0.1) * exact(3.0), by_x.spread);
    }

    #[test]
    fn the_fresh_error_holds_a_layer_that_cancels_only_in_floats() {
        // The matrix is nilpotent, so its exponential takes the first variable to the last by `A² / 2`.
        let map = linear(4, &[(1, 0, 3.0), (2, 0, 0.1 * 3.0), (3, 1, 0.1), (3, 2, -1.0)]);
        let wanted = (exact(0.1) * exact(3.0) - exact(0.1 * 3.0)) / exact(2.0);
        assert_within(map.matrix[3 * 4], wanted, map.fresh[3]);
    }

    #[test]
    fn the_fresh_error_holds_the_rounding_in_the_sum_of_the_layers() {
        // `exp(a)` is above `1 + a`, which is rounded down to 1.
        let map = linear(1, &[(0, 0, 1e-20)]);
        assert_within(map.matrix[0], one() + exact(1e-20), map.fresh[0]);
    }
}
