//! Stepping along a solution so finely that cubics through the steps follow it, and finding the
//! instants between steps at which a function turns or vanishes.

use super::field::{Field, largest};
use super::formula::Condition;
use super::numbers::power_of_two;

/// How far the cubic over two steps may stray, relative to the range of a coordinate so far.
const SMOOTHNESS: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub time: f64,
    pub state: Vec<f64>,
    pub rate: Vec<f64>,
}

impl Node {
    pub fn new(field: &Field, time: f64, state: Vec<f64>) -> Self {
        Self { time, rate: field.rate(&state), state }
    }

    pub fn later(&self, field: &Field, time: f64) -> Option<Self> {
        Some(Self::new(field, time, field.advance(&self.state, time - self.time)?))
    }

    pub fn read(&self, condition: &Condition) -> (f64, f64) {
        condition.formula.along(&self.state, &self.rate)
    }
}

/// The cubic on `[0, 1]` with a function's values and slopes at the ends of a step.
#[derive(Clone, Copy)]
pub(crate) struct Cubic([f64; 4]);

impl Cubic {
    pub fn new(first: (f64, f64), last: (f64, f64), length: f64) -> Self {
        let (rise, a, b) = (last.0 - first.0, first.1 * length, last.1 * length);
        Self([first.0, a, 3.0 * rise - 2.0 * a - b, a + b - 2.0 * rise])
    }

    pub fn at(self, share: f64) -> f64 {
        self.0.iter().rfold(0.0, |sum, coefficient| sum * share + coefficient)
    }

    fn bend(self, share: f64) -> f64 {
        2.0 * self.0[2] + 6.0 * self.0[3] * share
    }

    /// Where it turns, in order.
    fn turns(self) -> impl Iterator<Item = f64> {
        let [_, c, b, a] = self.0;
        let q = -(b + (b * b - 3.0 * a * c).sqrt().copysign(b));
        let (one, other) = (q / (3.0 * a), c / q);
        (if one < other { [one, other] } else { [other, one] })
            .into_iter()
            .filter(|share| 0.0 < *share && *share < 1.0)
    }

    /// Bounds on the function, with room for the cubic's error.
    pub fn range(self) -> (f64, f64) {
        let values = self.turns().chain([1.0]).map(|share| self.at(share));
        let (low, high) = values.fold((self.0[0], self.0[0]), |(low, high), x| (low.min(x), high.max(x)));
        let room = 0.02 * (high - low);
        (low - room, high + room)
    }
}

/// Chooses steps that are powers of two, so that an affine flow needs few exponentials.
pub(crate) struct Stepper<'a> {
    field: &'a Field,
    /// A step this short resolves the fastest mode of an affine flow.
    shortest: f64,
    length: f64,
    /// The range of each coordinate so far.
    ranges: Vec<(f64, f64)>,
}

impl<'a> Stepper<'a> {
    /// `time_scale` is the shortest of the flow.
    pub fn new(field: &'a Field, state: &[f64], time_scale: f64) -> Self {
        let length = power_of_two(time_scale / 2.0);
        let shortest = if field.is_linear() { length / 4.0 } else { length * 1e-14 };
        Self { field, shortest, length, ranges: state.iter().map(|x| (*x, *x)).collect() }
    }

    /// The worst error of the cubic from `first` to `last` at `middle`, as a share of what is allowed.
    fn error_ratio(&self, nodes @ [first, _, last]: [&Node; 3], watched: &[&Condition]) -> f64 {
        let error =
            |[a, b, c]: [(f64, f64); 3]| (Cubic::new(a, c, last.time - first.time).at(0.5) - b.0).abs();
        let noise = 1e-13 * largest(&first.state[..first.state.len() - 1]) + 1e-300;
        let coordinates = self.ranges.iter().enumerate().map(|(i, (low, high))| {
            let values = nodes.map(|node| (node.state[i], node.rate[i]));
            let (low, high) =
                values.iter().fold((*low, *high), |(low, high), x| (low.min(x.0), high.max(x.0)));
            error(values) / (SMOOTHNESS * (high - low) + 1e-10 * high.abs() + noise)
        });
        let functions = watched.iter().map(|condition| {
            let values = nodes.map(|node| node.read(condition));
            let size = largest(&values.map(|x| x.0));
            error(values)
                / (4.0 * SMOOTHNESS * size
                    + 100.0 * condition.tolerance(&first.state)
                    + noise / condition.unit)
        });
        coordinates.chain(functions).fold(0.0, f64::max)
    }

    /// The next two nodes, up to the time `until`. `None` if the solution cannot be continued.
    pub fn next(&mut self, from: &Node, until: f64, watched: &[&Condition]) -> Option<[Node; 2]> {
        loop {
            let (end, is_shortest) = (until.min(from.time + self.length), self.length <= self.shortest);
            let half = from.time.midpoint(end);
            if end < until && self.length < 1e-13 * from.time {
                return None;
            }
            let nodes = from
                .later(self.field, half)
                .and_then(|middle| Some([middle.later(self.field, end)?, middle]));
            if let Some([last, middle]) = nodes {
                let error_ratio = self.error_ratio([from, &middle, &last], watched);
                if error_ratio <= 1.0 || is_shortest {
                    for (range, x) in self.ranges.iter_mut().zip(&last.state) {
                        *range = (range.0.min(*x), range.1.max(*x));
                    }
                    if error_ratio < 0.05 && end < until {
                        self.length *= 2.0;
                    }
                    return Some([middle, last]);
                }
            } else if is_shortest {
                return None;
            }
            self.length = power_of_two(0.75 * (end - from.time));
        }
    }
}

/// Two consecutive nodes.
#[derive(Clone, Copy)]
pub(crate) struct Span<'a> {
    pub field: &'a Field,
    pub first: &'a Node,
    pub last: &'a Node,
}

impl Span<'_> {
    /// Finds the time in `(early, late)` where `residual`, which gives a value and its slope, is
    /// zero. `rises` says how it changes sign.
    fn refine(
        self,
        (mut early, mut late): (f64, f64),
        mut time: f64,
        rises: bool,
        residual: impl Fn(&Node) -> (f64, f64),
    ) -> Option<Node> {
        let precision = 1e-14 * (self.last.time - self.first.time) + 2e-16 * self.last.time;
        let mut node = self.first.later(self.field, time)?;
        for _ in 0..60 {
            let (value, slope) = residual(&node);
            let shift = if value == 0.0 { 0.0 } else { -value / slope };
            if shift.abs() <= precision * if self.field.is_linear() { 1.0 } else { 1e4 } {
                // This last step is below the resolution of time, but not of a state near zero.
                node.state.iter_mut().zip(&node.rate).for_each(|(x, rate)| *x += shift * rate);
                node.time = (node.time + shift).max(early).min(late);
                break;
            } else if late - early <= precision {
                break;
            }
            *(if (value > 0.0) == rises { &mut late } else { &mut early }) = time;
            time = Some(time + shift)
                .filter(|time| early < *time && *time < late)
                .unwrap_or(early.midpoint(late));
            node = self.first.later(self.field, time)?;
        }
        for (i, x) in node.state.iter_mut().enumerate() {
            let speed = largest(&[self.first.rate[i], node.rate[i]]);
            let swing = self.first.state[i].abs().max(speed * (time - self.first.time));
            if x.abs() < 1e-13 * swing {
                *x = 0.0;
            }
        }
        Some(node)
    }

    /// The instants in between at which `condition` is zero, or turns near zero, in order.
    pub fn marks(self, condition: &Condition) -> Vec<Node> {
        let (start, length) = (self.first.time, self.last.time - self.first.time);
        let cubic = Cubic::new(self.first.read(condition), self.last.read(condition), length);
        let ((low, high), tolerance) = (cubic.range(), condition.tolerance(&self.first.state));
        if low > tolerance || high < -tolerance || high - low <= tolerance || length <= 0.0 {
            return Vec::new();
        }
        // An end is outside the domain of the condition.
        if !cubic.at(0.5).is_finite()
            && [self.first, self.last].iter().any(|end| condition.margin(&end.state).is_nan())
        {
            return Vec::new();
        }
        let turns = cubic.turns().filter(|share| (1e-9..1.0 - 1e-9).contains(share)).filter_map(|share| {
            let bend = cubic.bend(share) / (length * length);
            self.refine((start, self.last.time), start + share * length, bend > 0.0, |node| {
                (node.read(condition).1, bend)
            })
        });
        let turns: Vec<_> = turns.collect();
        let (mut marks, mut early) = (Vec::new(), self.first);
        for late in turns.iter().chain([self.last]) {
            let (before, after) = (condition.margin(&early.state), condition.margin(&late.state));
            if before.signum() != after.signum() && before != 0.0 && after != 0.0 && early.time < late.time {
                let halve = |(a, b): (f64, f64), _| match a.midpoint(b) {
                    time if (cubic.at((time - start) / length) > 0.0) == (after > 0.0) => (a, time),
                    time => (time, b),
                };
                let (a, b) = (0..20).fold((early.time, late.time), halve);
                marks.extend(self.refine((early.time, late.time), a.midpoint(b), after > 0.0, |node| {
                    node.read(condition)
                }));
            }
            marks.push(late.clone());
            early = late;
        }
        marks.pop();
        marks
    }
}
