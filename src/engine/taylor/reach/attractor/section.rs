//! A Poincaré section of a limit cycle, and when and where the runs of a set will cross it.

use super::orbit::{Orbits, Plane, Run};
use crate::engine::taylor::tuning;
use crate::simulate::formula::dot;
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::geometry::Set;

pub(super) struct Section<'a> {
    pub orbits: &'a Orbits<'a>,
    pub plane: Plane,
    pub period: f64,
    /// A box around the cycle, and its widths.
    pub extent: Vec<Interval>,
    pub scales: Vec<f64>,
}

/// An estimate of a set's next crossing.
pub(super) struct Forecast {
    /// When its middle crosses.
    pub time: f64,
    /// How much sooner or later its other runs do.
    pub spread: f64,
    /// The parameter that causes most of the spread, and how much.
    pub longest: Option<(usize, f64)>,
    /// How far from the cycle they cross, as a share of its size.
    pub miss: f64,
}

impl<'a> Section<'a> {
    /// Across the slowest point of the cycle that attracts a set. There a box holds a run for longest.
    pub fn new(orbits: &'a Orbits<'a>, set: &Set) -> Option<Self> {
        let fate = orbits.fate(set, true)?;
        let (period, mut run, mut lap) = (fate.period?, Run::new(fate.run.state), Vec::new());
        while run.time < period && lap.len() < tuning::ORBIT_STEPS {
            orbits.step(&mut run, f64::INFINITY)?;
            lap.push(run.clone());
        }
        let extent = lap.iter().map(Run::bounds).reduce(Interval::hull_boxes)?;
        let (scales, rest) = (orbits.scales(&extent), vec![0.0; extent.len()]);
        let speed = |run: &Run| orbits.distance(&orbits.rate(&run.state), &rest, &scales);
        let slowest = lap.iter().min_by(|a, b| speed(a).total_cmp(&speed(b)))?;
        Some(Self { orbits, plane: orbits.plane(&slowest.state, &scales), period, extent, scales })
    }

    /// The greatest entry of a vector, as a share of the cycle's size.
    pub fn length(&self, vector: &[f64]) -> f64 {
        self.orbits.distance(vector, &vec![0.0; vector.len()], &self.scales)
    }

    /// The run at its next crossing near the cycle, if that comes within about a lap.
    fn cross(&self, mut run: Run) -> Option<Run> {
        let until = run.time + 1.5 * self.period;
        for _ in 0..tuning::ORBIT_STEPS {
            let before = run.clone();
            self.orbits.step(&mut run, until)?;
            if let Some(found) = self.orbits.crossing(&self.plane, &before, &run)
                && self.orbits.distance(&found.state, &self.plane.point, &self.scales) < tuning::NEAR_CYCLE
            {
                return Some(found);
            }
        }
        None
    }

    /// Whether the cycle draws in the runs from the sides of a set, to within `miss`. One among the
    /// closed orbits of a conservative flow does not.
    pub fn attracts(&self, set: &Set, miss: f64) -> bool {
        (0..set.parameters()).all(|parameter| {
            let start = Run::from(set, |own| f64::from(own == parameter));
            let later = |run: &Run| self.cross(Run::new(self.past(run)?.state));
            let mut laps = std::iter::successors(Some(start), later).skip(1).take(tuning::RETURN_LAPS);
            laps.any(|run| self.orbits.distance(&run.state, &self.plane.point, &self.scales) < miss)
        })
    }

    /// A run near the section, once it is clear of it.
    fn past(&self, run: &Run) -> Option<Run> {
        let mut run = Run::new(run.state.clone());
        self.orbits.advance(&mut run, self.period / 4.0).map(|()| run)
    }

    /// By runs from the middle of the set and of its sides. `None` if one is still far from the cycle.
    pub fn forecast(&self, set: &Set) -> Option<Forecast> {
        let start = Run::from(set, |_| 0.0);
        let (middle, orbits) = (self.cross(start.clone())?, self.orbits);
        let miss = orbits.distance(&middle.state, &self.plane.point, &self.scales);
        let mut forecast = Forecast { time: middle.time, spread: 0.0, longest: None, miss };
        let effect = |start: Run| {
            let run = self.cross(start)?;
            // A run that is just past the section crosses a lap later.
            let laps = (run.time - middle.time) / self.period;
            let miss = orbits.distance(&run.state, &middle.state, &self.scales);
            Some(((laps - laps.round()).abs() * self.period, miss))
        };
        for parameter in 0..set.parameters() {
            let side = |side| effect(Run::from(set, |own| if own == parameter { side } else { 0.0 }));
            let (low, high) = (side(-1.0)?, side(1.0)?);
            let spread = low.0.max(high.0);
            forecast.longest = forecast.longest.filter(|own| own.1 >= spread).or(Some((parameter, spread)));
            forecast.spread += spread;
            forecast.miss += low.1.max(high.1);
        }
        // The part of a generator along the flow is a delay, and a box holds the rest.
        let (rate, normal) = (orbits.rate(&start.state), orbits.plane(&start.state, &self.scales).normal);
        let mut across: Vec<_> = set.rows.iter().map(|row| row.model.radius + row.loose.radius()).collect();
        for column in 0..set.columns() {
            let entries = set.rows.iter().map(|row| row.generators.get(column).copied().unwrap_or(0.0));
            let generator: Vec<_> = entries.collect();
            let delay = dot(&generator, &normal) / dot(&rate, &normal);
            forecast.spread += delay.abs();
            orbits.moving.iter().for_each(|&v| across[v] += (generator[v] - delay * rate[v]).abs());
        }
        for &v in orbits.moving.iter().filter(|v| across[**v] > tuning::CLOSED_ORBIT * self.scales[**v]) {
            let mut run = start.clone();
            run.state[v] += across[v];
            let (spread, miss) = effect(run)?;
            (forecast.spread, forecast.miss) = (forecast.spread + spread, forecast.miss + miss);
        }
        Some(forecast).filter(|own| own.spread.is_finite() && own.miss.is_finite())
    }
}
