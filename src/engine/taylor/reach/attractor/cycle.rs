//! A trap on a stable limit cycle.
//!
//! The flow draws a set onto the cycle, but does not shrink it along the cycle. So no box returns as
//! a whole. Its image is cut into pieces shorter than the box, and each piece flows for its own time,
//! until it is inside. That maps a thick Poincaré section into itself. The transient lands in the same way.

use super::orbit::Orbits;
use super::section::{Forecast, Section};
use crate::engine::taylor::reach::entry::{Entry, History};
use crate::engine::taylor::reach::job::{Job, is_inside};
use crate::engine::taylor::reach::report::Report;
use crate::engine::taylor::reach::rules::{ORIGIN, Rules};
use crate::engine::taylor::tuning;
use crate::trusted::check::taylor::proof::{Name, Rule};
use crate::trusted::enclosure::Interval;
use crate::trusted::taylor::geometry::Row;

/// The whole future of an entry whose runs settle on a limit cycle, or else its flowpipe.
pub(crate) fn through_cycle(job: &Job, entry: &Entry) -> Report {
    let (system, is_open, mut steps) = (&job.compiled.system, job.accuracy.duration.is_none(), 0);
    let may_cycle = is_open && !system.field.map.is_affine && !system.is_urgent && job.until == f64::INFINITY;
    let report =
        may_cycle.then(|| future(job, entry, &mut steps)).flatten().unwrap_or_else(|| job.run(entry, false));
    Report { steps: report.steps + steps, ..report }
}

/// It counts its `steps` even if it fails.
fn future(job: &Job, entry: &Entry, steps: &mut u64) -> Option<Report> {
    let orbits = Orbits::new(&job.compiled.system, job.budget);
    let section = Section::new(&orbits, Some(&entry.states.set).filter(|_| orbits.moving.len() > 1)?)?;
    // A wide set would need too many pieces for a small trap, and a large one needs more degrees.
    let width = section.length(&Vec::from_iter(entry.states.set.rows.iter().map(Row::variation)));
    let mut sizes = tuning::CYCLE_TRAPS;
    if width * width > sizes[0] * sizes[1] {
        sizes.swap(0, 1);
    }
    let (landing, trap) = sizes.into_iter().find_map(|size| {
        let landing = Landing::new(job, &section, &entry.states.set.bounds, size);
        landing.trap(entry, steps).map(|trap| (landing, trap))
    })?;
    let mut report = Report::default();
    let arrivals = landing.land(Entry { name: ORIGIN, ..entry.clone() }, &mut report, steps)?;
    if let Some((first, others)) = arrivals.split_first() {
        let widening = report.rules.0.len();
        report.include(trap, *first, None);
        report.rules.0.extend(others.iter().map(|&of| Rule::Inside { of, widening }));
    }
    Some(report)
}

/// Brings sets into one box on the section.
struct Landing<'a> {
    job: &'a Job<'a>,
    section: &'a Section<'a>,
    bounds: Vec<Interval>,
    /// The radius of the box, as a share of the cycle's size.
    size: f64,
    /// The time in which the cycle gets from the middle of the box to its border.
    stay: f64,
}

/// A set on its way to the box.
struct Piece {
    entry: Entry,
    /// The share of the box at which it aims. It shrinks with each landing that fails.
    aim: f64,
    /// The time for which it flows before the next forecast, and whether it should be in the box then.
    plan: Option<(f64, bool)>,
    /// The time that it may still take.
    left: f64,
}

impl<'a> Landing<'a> {
    fn new(job: &'a Job, section: &'a Section, now: &[Interval], size: f64) -> Self {
        let Section { orbits, plane, scales, extent, .. } = section;
        let radii: Vec<_> = scales.iter().map(|scale| size * scale).collect();
        let bounds =
            orbits.trap(&plane.point, &radii, now, &Interval::hull_boxes(extent.clone(), now.to_vec()));
        Self { job, section, bounds, size, stay: size / section.length(&orbits.rate(&plane.point)) }
    }

    /// The proof that the box returns into itself. Its first rule widens a front of `entry` to the box.
    fn trap(&self, entry: &Entry, steps: &mut u64) -> Option<Report> {
        let (rules, start) = self.job.open(entry, &self.bounds)?;
        self.section.attracts(&start.states.set, tuning::LANDING_MISS * self.size).then_some(())?;
        let mut report = Report { rules, ..Report::default() };
        let arrivals = self.land(start, &mut report, steps)?;
        report.rules.0.extend(arrivals.into_iter().map(|of| Rule::Inside { of, widening: 0 }));
        Some(report)
    }

    /// Follows all runs of an entry into the box, and names the fronts in which they arrive.
    fn land(&self, entry: Entry, report: &mut Report, steps: &mut u64) -> Option<Vec<Name>> {
        let (period, mut arrivals) = (self.section.period, Vec::new());
        let most = *steps + tuning::CYCLE_STEPS * self.job.accuracy.open_steps;
        // No remainder is worth a split unless it counts beside the box.
        let floor = tuning::SPLIT_REMAINDER * self.size / (2.0 * self.job.accuracy.remainder_ratio.powi(2));
        let widths = self.section.scales.iter().map(|scale| floor * scale).collect();
        let entry = Entry { history: History { splits: 0, widths, ..entry.history }, ..entry };
        let left = tuning::CYCLE_LAPS * period;
        let mut pieces = vec![Piece { entry, aim: tuning::LANDING_AIM, plan: None, left }];
        while let Some(piece) = pieces.pop() {
            *steps += 1;
            let allowance = most.checked_sub(*steps).filter(|_| piece.left > 0.0)?;
            let Some((time, is_landing)) = piece.plan else {
                let forecast = self.section.forecast(&piece.entry.states.set);
                match self.plan(forecast.as_ref(), &piece) {
                    None => {
                        let halves = self.divide(&piece.entry, &forecast?, &mut report.rules)?;
                        pieces.extend(halves.into_iter().map(|entry| Piece { entry, ..piece }));
                    }
                    plan => pieces.push(Piece { plan, ..piece }),
                }
                continue;
            };
            let longest = period / tuning::LEGS;
            let duration = time / (time / longest).ceil();
            let (mut leg, mut front) = self.job.leg(&piece.entry, &self.bounds, Some(duration), allowance);
            *steps += leg.steps;
            if leg.ending.is_some() || leg.contact.is_some() {
                return None;
            }
            let mut halves = std::mem::take(&mut leg.halves);
            report.include(leg, piece.entry.name, halves.iter_mut().chain(&mut front));
            self.job.covers.keep_small(&mut report.polyhedra);
            pieces.extend(halves.into_iter().map(|entry| Piece { entry, plan: None, ..piece }));
            let Some(front) = front else { continue };
            if is_inside(&front.states.set, &self.bounds) {
                arrivals.push(front.name);
                continue;
            }
            let plan = (time > longest).then_some((time - duration, is_landing));
            let aim = if is_landing && plan.is_none() { piece.aim / 2.0 } else { piece.aim };
            let fronts = self.refreshed(front, &mut report.rules)?.into_iter();
            pieces.extend(fronts.map(|entry| Piece { entry, aim, plan, left: piece.left - duration }));
        }
        Some(arrivals)
    }

    /// How long to flow a piece, and whether it lands then. `None` if it has to be cut first.
    fn plan(&self, forecast: Option<&Forecast>, piece: &Piece) -> Option<(f64, bool)> {
        let period = self.section.period;
        let Some(own @ &Forecast { time, spread, miss, .. }) = forecast else {
            return Some((0.75 * period, false));
        };
        // Half a lap before the section, all of a set heads for the same crossing.
        let far_side = if time > 0.75 * period { time - period / 2.0 } else { time + period / 2.0 };
        // One more lap costs less than the many pieces that a near miss needs, as long as laps help.
        let laps = tuning::CYCLE_LAPS - piece.left / period;
        let may_wait = time > period / 4.0 && miss > self.size * tuning::MISS_PER_LAP * (laps + 2.0);
        if may_wait || !self.is_near(own) || (time < spread && spread < period / 8.0) {
            Some((far_side, false))
        } else if time > 1.8 * spread + 4.0 * self.stay {
            // The pieces go together until the head is near the box.
            Some((time - 1.3 * spread - 2.0 * self.stay, false))
        } else {
            (spread / self.stay < piece.aim * (1.0 - miss / self.size)).then_some((time, true))
        }
    }

    /// A front, fit for another leg. Along the cycle a remainder never shrinks, and a large one feeds on
    /// itself, so it is turned into parameters. A long set is cut first, or its bend would make it thick.
    fn refreshed(&self, front: Entry, rules: &mut Rules) -> Option<Vec<Entry>> {
        let Job { compiled, accuracy, budget, .. } = self.job;
        let size = |entry: &Entry, of: fn(&Row) -> f64| {
            self.section.length(&Vec::from_iter(entry.states.set.rows.iter().map(of)))
        };
        let (mut waiting, mut fresh) = (vec![front], Vec::new());
        while let Some(entry) = waiting.pop() {
            let may_cut = fresh.len() + waiting.len() < tuning::MOST_CUTS;
            let is_long = may_cut && size(&entry, Row::variation) > accuracy.longest_piece;
            let allowed = tuning::LONG_REMAINDER * size(&entry, Row::variation);
            if size(&entry, Row::remainder) < allowed.max(tuning::CYCLE_REMAINDER * self.size) {
                fresh.push(entry);
            } else if let Some(parameter) = entry.states.set.widest_parameter(0.0).filter(|_| is_long) {
                waiting.extend(rules.split(&entry, parameter));
            } else {
                fresh.extend(rules.merge(&[&entry], 0, &compiled.system, &accuracy.precision, budget).ok()?);
            }
        }
        fresh.iter_mut().for_each(|entry| entry.history.splits = 0);
        Some(fresh)
    }

    fn is_near(&self, forecast: &Forecast) -> bool {
        forecast.miss < tuning::LANDING_MISS * self.size
    }

    /// The halves of a set along the cycle. If its length comes from several parameters or from the
    /// remainder, a thin parallelotope around it has one parameter for all of that.
    fn divide(&self, entry: &Entry, forecast: &Forecast, rules: &mut Rules) -> Option<Vec<Entry>> {
        let Job { compiled, accuracy, budget, .. } = self.job;
        let share = |own: &Forecast| own.longest.map_or(0.0, |longest| longest.1 / own.spread);
        let (mut entry, mut longest) = (entry.clone(), forecast.longest);
        if share(forecast) < tuning::MAIN_PARAMETER {
            let merged = rules.merge(&[&entry], 0, &compiled.system, &accuracy.precision, budget).ok()?;
            let Some(merged) = merged else { return Some(Vec::new()) };
            let is_needed = share(forecast) * (entry.states.set.parameters() as f64) < 0.5;
            let is_thin = |own: &Forecast| {
                self.is_near(own) && own.miss < forecast.miss + tuning::THICKENING * self.size
            };
            match self.section.forecast(&merged.states.set).filter(|own| is_needed || is_thin(own)) {
                Some(own) => (entry, longest) = (merged, own.longest),
                None => _ = rules.0.pop(),
            }
        }
        entry.history.splits = 0;
        Some(rules.split(&entry, longest?.0))
    }
}
