//! The part of the plane that a plot shows, and its ticks.

/// The share of the view that is left empty on each side.
const PADDING: f64 = 0.06;
/// An unbounded set is shown for this many times the size of its bounded part.
const OPEN_REACH: f64 = 2.0;
/// A run or an unsafe set further away than this many sizes does not widen the view.
const FAR: f64 = 12.0;
/// Beyond this, numbers count as infinite.
const HUGE: f64 = 1e150;

/// An interval that may be empty or unbounded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Extent {
    pub low: f64,
    pub high: f64,
}

impl Extent {
    pub const EMPTY: Extent = Extent { low: f64::INFINITY, high: f64::NEG_INFINITY };

    /// Grows to hold `value`, if that is an ordinary number.
    pub fn add(&mut self, value: f64) {
        if value.abs() < HUGE {
            *self = Self { low: self.low.min(value), high: self.high.max(value) };
        }
    }

    pub fn size(self) -> f64 {
        (self.high - self.low).max(0.0)
    }

    /// The position of `value`, from 0 at the low end to 1 at the high end.
    pub fn share(self, value: f64) -> f64 {
        (value - self.low) / self.size()
    }

    /// About `wanted` round numbers in the extent, with their labels.
    pub fn ticks(self, wanted: f64) -> Vec<(f64, String)> {
        let rough = self.size() / wanted;
        let exponent = rough.log10().floor() as i32;
        let multiple = [1.0, 2.0, 5.0].into_iter().find(|m| m * 10f64.powi(exponent) * 1.4 >= rough);
        let (multiple, exponent) = multiple.map_or((1.0, exponent + 1), |multiple| (multiple, exponent));
        let step = multiple * 10f64.powi(exponent);
        let leading = self.low.abs().max(self.high.abs()).log10().floor() as i32;
        let label = |value: f64| match leading {
            _ if value == 0.0 => "0".into(),
            -3..=5 => format!("{value:.*}", (-exponent).max(0) as usize),
            _ => {
                format!("{value:.*e}", (value.abs().log10().floor() as i32 - exponent).clamp(0, 16) as usize)
            }
        };
        let values = (0..40).map(|index| ((self.low / step).ceil() + f64::from(index)) * step);
        values
            .take_while(|value| *value <= self.high + step * 1e-9)
            .map(|value| (value, label(value).replace('-', "−")))
            .collect()
    }
}

/// What is known of one axis before the view is chosen.
#[derive(Clone, Debug)]
pub(super) struct Hints {
    /// What has to be seen: the initial states, an unsafe run and the finite ends of the regions.
    pub core: Extent,
    /// Whether the regions go on for ever below and above.
    pub open: [bool; 2],
    pub runs: Extent,
    /// The finite ends of the unsafe set.
    pub unsafe_ends: Vec<f64>,
}

impl Default for Hints {
    fn default() -> Self {
        Self { core: Extent::EMPTY, open: [false; 2], runs: Extent::EMPTY, unsafe_ends: Vec::new() }
    }
}

/// The extent of each axis. A flat axis borrows the size of the other.
pub(super) fn choose(hints: &[Hints; 2]) -> [Extent; 2] {
    // Runs that flee along both axes must not stretch just one of them.
    let flee = hints.iter().all(|own| own.core.size() > 0.0 && own.runs.size() > FAR * own.core.size());
    [0, 1].map(|axis| {
        let Hints { mut core, open, runs, ref unsafe_ends } = hints[axis];
        if core.low > core.high {
            core.add(0.0);
        }
        let centre = core.low.midpoint(core.high).abs();
        let other = hints[1 - axis].core.size();
        let noise = (centre * 1e-9).max(other * 1e-13);
        let sizes = [core.size(), other, centre];
        let size = sizes.into_iter().find(|size| *size > noise).unwrap_or(1.0);
        let mut view = core;
        for (is_open, end, run, sign) in
            [(open[0], core.low, runs.low, -1.0), (open[1], core.high, runs.high, 1.0)]
        {
            // Runs that stay near show how far it is worth looking; runs that flee do not.
            let distance = (run - end) * sign;
            let reach = if !flee && (0.0..=FAR * size).contains(&distance) {
                distance + size / 2.0
            } else {
                OPEN_REACH * size
            };
            view.add(if is_open { end + sign * reach } else { end });
        }
        let (near, size) = (view, if view.size() > noise { view.size() } else { size });
        for end in unsafe_ends
            .iter()
            .filter(|end| (near.low - FAR / 3.0 * size..=near.high + FAR / 3.0 * size).contains(*end))
        {
            view.add(*end);
        }
        let padding = if view.size() > noise { view.size() * PADDING } else { size / 2.0 };
        Extent { low: view.low - padding, high: view.high + padding }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_told_apart() {
        for (low, high, labels) in [
            (-0.13, 1.13, "0 0.2 0.4 0.6 0.8 1.0"),
            (-22.0, 9.0, "−20 −15 −10 −5 0 5"),
            (1000.0005, 1000.0035, "1000.0005 1000.0010 1000.0015 1000.0020 1000.0025 1000.0030 1000.0035"),
            (-1e-6, 11e-6, "0 2e−6 4e−6 6e−6 8e−6 1.0e−5"),
        ] {
            let ticks = Extent { low: low - (high - low) * 1e-6, high }.ticks(6.0);
            assert_eq!(Vec::from_iter(ticks.into_iter().map(|tick| tick.1)).join(" "), labels);
        }
    }

    #[test]
    fn the_view_of_nothing_or_of_a_point_has_a_size() {
        let mut point = Hints::default();
        point.core.add(5.0);
        for view in choose(&[Hints::default(), point]) {
            assert!(view.size() > 0.0 && view.size().is_finite());
        }
    }
}
