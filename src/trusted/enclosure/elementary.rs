//! Elementary functions, by series with a bound on the rest. The system's library is not used.

use std::f64::consts::TAU;

use super::interval::Interval;

/// The number of terms of each series.
const TERMS: usize = 24;

/// The terms `x^k / k!`, from `k = 0`.
fn exponential_terms(x: Interval) -> [Interval; TERMS + 1] {
    let mut terms = [Interval::ONE; TERMS + 1];
    for k in 1..=TERMS {
        terms[k] = terms[k - 1] * x / k.into();
    }
    terms
}

fn exp(x: f64) -> Interval {
    if x.abs() > 1024.0 {
        return if x < 0.0 {
            Interval::new(0.0, f64::MIN_POSITIVE)
        } else {
            Interval::new(f64::MAX, f64::INFINITY)
        };
    }
    if x.abs() > 1.0 {
        return exp(x / 2.0).square();
    }
    // Each later term is under half the one before, so the rest is under twice its first term.
    let terms = exponential_terms(Interval::point(x));
    let rest = Interval::ball(terms[TERMS].magnitude()) * 2.into();
    terms[..TERMS].iter().rfold(rest, |sum, term| sum + *term)
}

/// `log m = 2 (z + z^3/3 + ...)` with `z = (m - 1)/(m + 1)`, for `m` from 1/2 to 2.
fn log_near_one(m: f64) -> Interval {
    let z = (Interval::point(m) - Interval::ONE) / (Interval::point(m) + Interval::ONE);
    // With z^2 <= 1/9, every tail of 1 + z^2/3 + z^4/5 + ..., divided by its first power, is in [0, 1].
    let tail = Interval::new(0.0, 1.0);
    let sum = (0..TERMS).rfold(tail, |sum, k| Interval::ONE / (2 * k + 1).into() + z.square() * sum);
    z * sum * 2.into()
}

/// For a finite positive `x`. Halving and doubling towards 1 are exact.
fn log(mut x: f64) -> Interval {
    let mut twos = 0.0;
    while !(0.5..=2.0).contains(&x) {
        (x, twos) = if x > 2.0 { (x / 2.0, twos + 1.0) } else { (x * 2.0, twos - 1.0) };
    }
    log_near_one(x) + Interval::point(twos) * log_near_one(2.0)
}

impl Interval {
    pub fn exp(self) -> Self {
        Self::new(exp(self.lo).lo, exp(self.hi).hi)
    }

    /// `None` unless every number of the interval is in the domain.
    pub fn log(self) -> Option<Self> {
        (self.lo > 0.0)
            .then(|| Self::new(log(self.lo).lo, if self.is_finite() { log(self.hi).hi } else { self.hi }))
    }

    /// The sine and the cosine. They are tight for narrow intervals only.
    pub fn sin_cos(self) -> (Self, Self) {
        // The series are summed for half of the angle, less whole turns. `TAU` is the float nearest 2π.
        let turns = Self::point((self.middle() / TAU).round()) * Self::new(TAU.next_down(), TAU.next_up());
        let terms = exponential_terms((Self::point(self.middle()) - turns) / 2.into());
        // Lagrange's form of the rest: no derivative exceeds 1.
        let rest = Self::ball(terms[TERMS].magnitude());
        let series = |first: usize| {
            let orders = (first..TERMS).step_by(2).rev();
            orders.fold(rest, |sum, k| if k % 4 < 2 { sum + terms[k] } else { sum - terms[k] })
        };
        let (sin, cos) = (series(1) * series(0) * 2.into(), series(0).square() - series(1).square());
        // Taylor's theorem to first order, around the middle.
        let offset = self - Self::point(self.middle());
        let bend = Self::ball(0.5) * offset.square();
        let unit = Self::ball(1.0);
        ((sin + cos * offset + bend).meet(unit), (cos - sin * offset + bend).meet(unit))
    }
}
