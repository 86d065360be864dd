//! The search for multipliers on one segment. The checker's own rule then turns them into a bound.
//!
//! The linear program is over the entry state and the time within the step, with the product of the
//! two linearised at the centre of the entry.

use smallvec::{SmallVec, smallvec};

use super::simplex::{Duals, Simplex, dot};
use crate::engine::flowpipe::tuning::LEAST_CUT;
use crate::trusted::check::flowpipe::form::{Form, scaled, times};
use crate::trusted::check::flowpipe::proof::{Direction, Multipliers};
use crate::trusted::check::flowpipe::segments::{Flowpipe, Segment};
use crate::trusted::enclosure::Interval;

/// Stands for an unbounded side of the entry, in units of the variable's size.
const FAR: f64 = 1e5;

type Dense = SmallVec<[f64; 16]>;

/// A variable that is not fixed in the entry: `x = centre + scale * z`, with `lo <= z <= hi`.
struct Column {
    variable: usize,
    scale: f64,
    lo: f64,
    hi: f64,
}

/// A flowpipe, with its entry in the coordinates of the linear programs.
pub(crate) struct Frame {
    pub flowpipe: Flowpipe,
    centre: Vec<f64>,
    columns: Vec<Column>,
    /// The flowpipe's rows that cut its box, by position.
    lines: Vec<(i32, Line)>,
}

/// `lo <= entries · z <= hi`, after a row was divided by `scale`.
#[derive(Clone)]
struct Line {
    entries: Dense,
    scale: f64,
    lo: f64,
    hi: f64,
}

/// A function on a segment: `entries · (z, time) + offset`, give or take `error`.
struct Linearised {
    entries: Dense,
    offset: f64,
    error: f64,
}

impl Frame {
    pub fn new(flowpipe: Flowpipe) -> Self {
        let (mut centre, mut columns) = (Vec::new(), Vec::new());
        for (variable, range) in flowpipe.bounds.iter().enumerate() {
            let finite = [range.lo, range.hi].into_iter().find(|end| end.is_finite()).unwrap_or(0.0);
            let (middle, scale) = match range.is_finite() {
                true => (range.middle(), (range.hi - range.lo) / 2.0),
                false => (finite, finite.abs().max(1.0)),
            };
            let limit = |end: f64| ((end - middle) / scale).clamp(-FAR, FAR);
            if scale > 1e-13 * middle.abs() {
                columns.push(Column { variable, scale, lo: limit(range.lo), hi: limit(range.hi) });
            }
            centre.push(middle);
        }
        let mut frame = Self { flowpipe, centre, columns, lines: Vec::new() };
        let lines = frame
            .flowpipe
            .rows
            .iter()
            .enumerate()
            .filter_map(|(i, row)| Some((!(i as i32), frame.entry_line(row)?)));
        frame.lines = lines.collect();
        frame
    }

    /// Adds a row about the entry state unless it cuts off almost nothing.
    pub fn cut(&mut self, row: Form, segment: &mut Segment) -> bool {
        let Some(line) = self.entry_line(&row) else {
            return false;
        };
        let mut program = Program::of_entry(self, segment.known);
        program.simplex.maximize(&line.entries.iter().map(|entry| -entry).collect::<Dense>());
        if dot(&program.simplex.point(), &line.entries) > line.lo - LEAST_CUT {
            return false;
        }
        self.lines.push((!(segment.known as i32), line));
        self.flowpipe.rows.push(row);
        segment.known += 1;
        true
    }

    fn limits(&self) -> impl Iterator<Item = (f64, f64)> {
        self.columns.iter().map(|column| (column.lo, column.hi)).chain([(-1.0, 1.0)])
    }

    fn entry_line(&self, row: &Form) -> Option<Line> {
        let mut dense: Dense = smallvec![0.0; self.centre.len()];
        row.terms.iter().for_each(|&(variable, weight)| dense[variable] = weight.middle());
        let entries = self.columns.iter().map(|column| dense[column.variable] * column.scale).chain([0.0]);
        self.line(
            Linearised { entries: entries.collect(), offset: dot(&dense, &self.centre), error: 0.0 },
            row.constant,
        )
    }

    /// The row that says `function + constant = 0`, unless the whole box meets it.
    fn line(&self, function: Linearised, constant: Interval) -> Option<Line> {
        let Linearised { mut entries, offset, error } = function;
        let scale = entries.iter().fold(1e-9 * offset.abs() + 1e-30, |most, entry| entry.abs().max(most));
        let (mut least, mut most) = (0.0, 0.0);
        for (entry, (lo, hi)) in entries.iter_mut().zip(self.limits()) {
            *entry /= scale;
            least += (*entry * lo).min(*entry * hi);
            most += (*entry * lo).max(*entry * hi);
        }
        let (lo, hi) = ((-constant.hi - offset - error) / scale, (-constant.lo - offset + error) / scale);
        (lo > least + 1e-9 || hi < most - 1e-9).then(|| Line {
            entries,
            scale,
            lo: lo.max(least.min(hi) - 1.0),
            hi: hi.min(most.max(lo) + 1.0),
        })
    }

    fn linearise(&self, segment: &Segment, function: &Form) -> Linearised {
        let (flowpipe, zeros): (_, Dense) = (&self.flowpipe, smallvec![0.0; self.centre.len()]);
        let (mut first, mut change, mut error) = (zeros.clone(), zeros, 0.0);
        for &(variable, weight) in &function.terms {
            let (weight, row) =
                (weight.middle(), |end: usize| flowpipe.step.pattern.row(&segment.ends[end], variable));
            for ((column, from), (_, to)) in row(0).zip(row(1)) {
                first[column] += weight * from;
                change[column] += weight * (to - from) / 2.0;
            }
            error += weight.abs() * segment.error[variable];
        }
        if !flowpipe.step.inputs.is_empty() {
            let mut direction: Dense = smallvec![0.0; self.centre.len()];
            function.terms.iter().for_each(|&(variable, weight)| direction[variable] = weight.middle());
            error += flowpipe.inputs(segment, &direction);
        }
        error += first
            .iter()
            .zip(&flowpipe.curvature)
            .filter(|pair| *pair.0 != 0.0)
            .map(|(a, b)| a.abs() * b)
            .sum::<f64>();
        let mut entries = Dense::new();
        for &Column { variable, scale, lo, hi } in &self.columns {
            entries.push((first[variable] + change[variable]) * scale);
            error += change[variable].abs() * scale * hi.max(-lo);
        }
        let drift = dot(&change, &self.centre);
        entries.push(drift);
        Linearised { entries, offset: dot(&first, &self.centre) + drift, error }
    }
}

struct Program {
    simplex: Simplex,
    /// For each row, its position in multipliers and its scale.
    origins: Vec<(i32, f64)>,
}

impl Program {
    fn of_entry(frame: &Frame, known: usize) -> Self {
        let mut program = Self { simplex: Simplex::new(frame.limits()), origins: Vec::with_capacity(32) };
        frame
            .lines
            .iter()
            .filter(|line| (!line.0 as usize) < known)
            .for_each(|line| program.push(line.0, &line.1));
        program
    }

    fn push(&mut self, position: i32, line: &Line) {
        self.simplex.push(line.entries.iter().copied(), line.lo, line.hi);
        self.origins.push((position, line.scale));
    }

    /// Short floats keep certificates small, and turn weights that are all but whole into whole ones.
    fn multipliers(&self, duals: &Duals, factor: f64) -> Multipliers {
        let weight =
            |&(row, dual): &(usize, f64)| (self.origins[row].0, (factor * dual / self.origins[row].1) as f32);
        duals
            .iter()
            .filter(|dual| dual.1.abs() > 1e-11)
            .map(weight)
            .filter(|weight| weight.1.is_normal())
            .collect()
    }
}

/// The states of one segment that meet some rows.
pub(crate) struct Slice<'a> {
    pub segment: Segment,
    rows: Vec<&'a Form>,
    program: Option<Program>,
}

/// An upper bound, with the multipliers that show it.
pub(super) type Bound = (f64, Multipliers);

impl<'a> Slice<'a> {
    pub fn new(segment: &Segment, rows: impl IntoIterator<Item = &'a Form>) -> Self {
        Self { segment: segment.clone(), rows: rows.into_iter().collect(), program: None }
    }

    fn program(&mut self, frame: &Frame) -> &mut Program {
        self.program.get_or_insert_with(|| {
            let mut program = Program::of_entry(frame, self.segment.known);
            for (position, row) in self.rows.iter().enumerate() {
                if !is_implied(row, &self.segment.bounds)
                    && let Some(line) = frame.line(frame.linearise(&self.segment, row), row.constant)
                {
                    program.push(position as i32, &line);
                }
            }
            program
        })
    }

    /// The rows that speak of the present state, with their positions.
    fn present<'b>(&'b self, frame: &'b Frame) -> impl Iterator<Item = (i32, &'b Form)> {
        let is_instant = std::rc::Rc::ptr_eq(&self.segment.ends[0], &self.segment.ends[1]);
        let entry = frame.flowpipe.rows.iter().enumerate().take(if is_instant { usize::MAX } else { 0 });
        (0..).zip(self.rows.iter().copied()).chain(entry.map(|(index, row)| (!(index as i32), row)))
    }

    /// Whether a row cuts the segment's box.
    pub fn is_cut(&self) -> bool {
        self.rows.iter().any(|row| !is_implied(row, &self.segment.bounds))
    }

    pub fn is_refuted_by(&self, frame: &Frame, by: &[(i32, f32)]) -> bool {
        !by.is_empty() && frame.flowpipe.refutes(&self.segment, &self.rows, by)
    }

    /// Multipliers that show the slice to be empty, if some are found.
    pub fn refutation(&mut self, frame: &Frame) -> Option<Multipliers> {
        let sign = |row: &Form| if row.over(&self.segment.bounds).hi <= 0.0 { 1.0 } else { -1.0 };
        let rows = || (0..).zip(self.rows.iter().copied());
        let alone =
            rows().filter(|row| row.1.excludes(&self.segment.bounds)).map(|(i, row)| vec![(i, sign(row))]);
        // Floating point cannot tell that a strict row and its opposite have nothing in common.
        let pairs = rows().filter(|row| row.1.strict).flat_map(|(position, row)| {
            let own = if row.constant.hi.is_finite() { 1.0 } else { -1.0 };
            self.present(frame).filter_map(move |(other, opposite)| {
                let sign = -own * opposite.parallel(row)?;
                let sum = scaled(row.constant, own) + scaled(opposite.constant, sign);
                (sum.hi <= 0.0).then(|| vec![(position, own as f32), (other, sign as f32)])
            })
        });
        if let Some(by) = alone.chain(pairs).find(|by| self.is_refuted_by(frame, by)) {
            return Some(by);
        }
        if !self.is_cut() {
            return None;
        }
        if let Some(by) = self.solved_refutation(frame).filter(|by| self.is_refuted_by(frame, by)) {
            return Some(by);
        }
        // Where the enclosure says nothing, the rows may still contradict each other.
        self.segment.error.iter().any(|error| error.is_infinite()).then_some(())?;
        let (flowpipe, segment) =
            Flowpipe::instant(&self.segment.bounds[..self.segment.bounds.len() - 1], Vec::new());
        let by = Slice::new(&segment, self.rows.iter().copied()).solved_refutation(&Frame::new(flowpipe))?;
        self.is_refuted_by(frame, &by).then_some(by)
    }

    fn solved_refutation(&mut self, frame: &Frame) -> Option<Multipliers> {
        let program = self.program(frame);
        let duals = program.simplex.refute()?;
        let largest =
            duals.iter().fold(0.0, |most, &(row, dual)| (dual / program.origins[row].1).abs().max(most));
        let by = program.multipliers(&duals, 1.0 / largest);
        Some(self.on_real_limits(frame, by))
    }

    /// Drops the multiples that rest on a limit which the program made up for a one-sided row. The box
    /// implies such a limit, so the bound loses nothing, whereas with the multiple it is infinite.
    fn on_real_limits(&self, frame: &Frame, mut by: Multipliers) -> Multipliers {
        by.retain(|&(position, weight)| {
            let row = usize::try_from(position)
                .map_or_else(|_| &frame.flowpipe.rows[!position as usize], |at| self.rows[at]);
            scaled(row.constant, weight.into()).hi < f64::INFINITY
        });
        by
    }

    /// The best bound from one row that has the very terms of `function`. It has no rounding in it.
    pub(super) fn copied(&self, frame: &Frame, function: &Form) -> Option<Bound> {
        let mut best = None;
        for (position, row) in self.present(frame) {
            if let Some(sign) = row.parallel(function) {
                let value = (function.constant + scaled(row.constant, -sign)).hi;
                if value < best.map_or(f64::INFINITY, |(value, _, _)| value) {
                    best = Some((value, position, -sign as f32));
                }
            }
        }
        best.map(|(value, position, weight)| (value, vec![(position, weight)]))
    }

    pub(super) fn sup(&self, frame: &Frame, function: &Form, by: &[(i32, f32)]) -> f64 {
        frame.flowpipe.sup(&self.segment, &self.rows, function, by).0
    }

    /// The function of the entry state that `function` comes to, with the multiples of present rows.
    pub(super) fn pulled_back(&self, frame: &Frame, function: &Form, by: &[(i32, f32)]) -> Direction {
        let added =
            by.iter().filter_map(|&(position, weight)| Some((*self.rows.get(position as usize)?, weight)));
        let mut pulled = vec![0.0; frame.centre.len()];
        for (form, weight) in added.chain([(function, 1.0)]) {
            for &(variable, factor) in &form.terms {
                let row =
                    self.segment.ends.iter().flat_map(|end| frame.flowpipe.step.pattern.row(end, variable));
                row.for_each(|(column, entry)| pulled[column] += f64::from(weight) * factor.middle() * entry);
            }
        }
        frame.columns.iter().map(|column| (column.variable, pulled[column.variable])).collect()
    }

    /// The bound that the linear program leads to.
    pub(super) fn solved(&mut self, frame: &Frame, function: &Form) -> Bound {
        let mut objective = frame.linearise(&self.segment, function).entries;
        let size = objective.iter().fold(1e-30, |most, entry| entry.abs().max(most));
        objective.iter_mut().for_each(|entry| *entry /= size);
        let mut attempt = |objective: &[f64]| {
            let program = self.program(frame);
            let duals = program.simplex.maximize(objective);
            let by = program.multipliers(&duals, size);
            let by = self.on_real_limits(frame, by);
            (self.sup(frame, function, &by), by)
        };
        let plain = attempt(&objective);
        if plain.0.is_finite() {
            return plain;
        }
        // What rounding leaves of an unbounded variable has to have the harmless sign.
        for (entry, column) in objective.iter_mut().zip(&frame.columns) {
            *entry += 1e-6 * (f64::from(column.hi == FAR) - f64::from(column.lo == -FAR));
        }
        attempt(&objective)
    }
}

/// Whether every point of the box meets the row.
pub(super) fn is_implied(row: &Form, bounds: &[Interval]) -> bool {
    let value: Interval = row.terms.iter().map(|&(variable, weight)| times(weight, bounds[variable])).sum();
    -row.constant.hi <= value.lo && value.hi <= -row.constant.lo
}
