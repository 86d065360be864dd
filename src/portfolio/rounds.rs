//! Jobs that take turns on the cores, with events that come in the same order on every run.
//!
//! Each job has a thread and a clock, which its work advances. A job waits inside
//! [`Budget::spend`] when its turn is over, so it resumes where it was. The jobs whose clocks are
//! furthest behind go next, for turns that grow with the clock. An event is handed out once every
//! other clock has passed it, so the order depends on work alone, not on time or on the cores.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::Scope;
use std::time::Duration;

use super::tuning::{LEAD, TURN};
use crate::trusted::limits::{Budget, STACK_BYTES};

/// How often the limits on time and memory are looked at while every running job is silent.
const POLL: Duration = Duration::from_millis(20);

pub(super) type JobId = usize;

/// What a job reports, each with the reading of its clock.
enum Report<E> {
    Waiting,
    Event(E),
    Ended(E),
}

#[derive(Default)]
struct Permit {
    /// The reading up to which the job may go on.
    until: u64,
    /// Whether the job has said that it waits for more. It may have several threads.
    is_reported: bool,
}

#[derive(Default)]
struct Gate {
    permit: Mutex<Permit>,
    opened: Condvar,
}

impl Gate {
    fn open(&self, until: u64) {
        *self.permit.lock().unwrap_or_else(PoisonError::into_inner) = Permit { until, is_reported: false };
        self.opened.notify_all();
    }

    /// Waits until the clock may read `time`, and gives how far it may go.
    fn pass(&self, time: u64, report: impl Fn()) -> u64 {
        let mut permit = self.permit.lock().unwrap_or_else(PoisonError::into_inner);
        while permit.until < time {
            if !std::mem::replace(&mut permit.is_reported, true) {
                report();
            }
            permit = self.opened.wait(permit).unwrap_or_else(PoisonError::into_inner);
        }
        permit.until
    }
}

struct Job<'scope, E> {
    /// No event that is still to be reported comes before this. `None` once there will be none.
    clock: Option<u64>,
    events: VecDeque<(u64, E)>,
    is_running: bool,
    gate: Arc<Gate>,
    budget: Budget,
    /// The work, until its first turn.
    unstarted: Option<Arc<dyn Fn() + Send + Sync + 'scope>>,
}

impl<E> Job<'_, E> {
    fn earliest(&self) -> Option<u64> {
        self.events.front().map(|event| event.0).or(self.clock)
    }
}

pub(super) struct Rounds<'scope, 'env, E> {
    scope: &'scope Scope<'scope, 'env>,
    budget: Budget,
    cores: usize,
    jobs: Vec<Job<'scope, E>>,
    sender: Sender<(JobId, u64, Report<E>)>,
    receiver: Receiver<(JobId, u64, Report<E>)>,
    /// The time of the last event.
    now: u64,
}

impl<'scope, 'env, E: Send + 'static> Rounds<'scope, 'env, E> {
    pub fn new(scope: &'scope Scope<'scope, 'env>, cores: usize, budget: &Budget) -> Self {
        let (sender, receiver) = mpsc::channel();
        Self { scope, budget: budget.clone(), cores, jobs: Vec::new(), sender, receiver, now: 0 }
    }

    pub fn now(&self) -> u64 {
        self.now
    }

    /// Adds a job that begins `delay` after the last event. It gets its budget and a way to report
    /// events, and gives its last event. It must not panic.
    pub fn add(
        &mut self,
        delay: u64,
        work: impl Fn(&Budget, &(dyn Fn(E) + Sync)) -> E + Send + Sync + 'scope,
    ) -> JobId {
        let (id, start, gate) = (self.jobs.len(), self.now + delay, Arc::<Gate>::default());
        let (own_gate, sender) = (gate.clone(), self.sender.clone());
        // A report is lost only when the rounds are over.
        let budget = self.budget.paced(move |spent| {
            own_gate.pass(start + spent, || drop(sender.send((id, start + spent, Report::Waiting)))) - start
        });
        let (own, sender) = (budget.clone(), self.sender.clone());
        let run = move || {
            let report = |report| drop(sender.send((id, start + own.spent(), report)));
            report(Report::Ended(work(&own, &|event| report(Report::Event(event)))));
        };
        let (events, unstarted) = (VecDeque::new(), Some(Arc::new(run) as _));
        self.jobs.push(Job { clock: Some(start), events, is_running: false, gate, budget, unstarted });
        id
    }

    /// Ends a job. None of its events is handed out any more.
    pub fn cancel(&mut self, id: JobId) {
        self.jobs[id].cancel();
    }

    /// The next event up to `deadline`. After a limit of the budget, the jobs that have begun run to
    /// their ends at once, so that what they have found is not lost.
    pub fn next(&mut self, deadline: u64) -> Option<(JobId, E)> {
        loop {
            let earliest = self.jobs.iter().enumerate().filter_map(|(id, job)| Some((job.earliest()?, id)));
            let (time, id) = earliest.min().filter(|first| first.0 <= deadline)?;
            if let Some((_, event)) = self.jobs[id].events.pop_front() {
                self.now = time;
                return Some((id, event));
            }
            self.give_turns(time);
            if self.jobs.iter().any(|job| job.is_running)
                && let Ok(report) = self.receiver.recv_timeout(POLL)
            {
                self.note(report);
            }
        }
    }

    fn note(&mut self, (id, time, report): (JobId, u64, Report<E>)) {
        let job = &mut self.jobs[id];
        let Some(clock) = &mut job.clock else { return };
        *clock = time.max(*clock);
        match report {
            Report::Waiting => job.is_running = false,
            Report::Event(event) => job.events.push_back((time, event)),
            Report::Ended(event) => {
                job.events.push_back((time, event));
                (job.clock, job.is_running) = (None, false);
            }
        }
    }

    /// Fills the cores with the jobs that are furthest behind, unless they are far ahead of `slowest`.
    fn give_turns(&mut self, slowest: u64) {
        let is_stopped = self.budget.check().is_err();
        let turn = (slowest / 8).clamp(TURN.start, TURN.end);
        // No job needs to go far past an event that waits for it.
        let pending = self.jobs.iter().filter_map(|job| Some(job.events.front()?.0)).min();
        while is_stopped || self.jobs.iter().filter(|job| job.is_running).count() < self.cores {
            let waiting = self.jobs.iter_mut().filter(|job| !job.is_running);
            let Some((clock, job)) =
                waiting.filter_map(|job| Some((job.clock?, job))).min_by_key(|own| own.0)
            else {
                return;
            };
            if !is_stopped && clock > slowest + (slowest / LEAD).max(2 * turn) {
                return;
            }
            let until =
                pending.filter(|time| *time >= clock).map_or(clock + turn, |time| time.min(clock + turn));
            job.is_running = true;
            job.gate.open(if is_stopped { u64::MAX } else { until });
            match job.unstarted.take() {
                Some(_) if is_stopped => job.cancel(),
                Some(work) => job.begin(self.scope, &work),
                None => {}
            }
        }
    }
}

impl<'scope, E> Job<'scope, E> {
    fn begin(&self, scope: &'scope Scope<'scope, '_>, work: &Arc<dyn Fn() + Send + Sync + 'scope>) {
        let spawn = |bytes: usize| {
            let work = work.clone();
            std::thread::Builder::new().stack_size(bytes).spawn_scoped(scope, move || work()).is_ok()
        };
        // A limit on address space or on threads is no reason to give no answer.
        if !spawn(STACK_BYTES) && !spawn(STACK_BYTES / 32) {
            self.gate.open(u64::MAX);
            work();
        }
    }

    fn cancel(&mut self) {
        self.budget.cancel();
        self.gate.open(u64::MAX);
        (self.clock, self.is_running, self.unstarted) = (None, false, None);
        self.events.clear();
    }
}

impl<E> Drop for Rounds<'_, '_, E> {
    fn drop(&mut self) {
        self.jobs.iter_mut().for_each(Job::cancel);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trusted::work::MILLISECOND;

    /// The order in which jobs end that take these many units, at these costs, with a nap for the first.
    fn order(cores: usize, jobs: &[(u64, u64)]) -> Vec<JobId> {
        std::thread::scope(|scope| {
            let mut rounds = Rounds::new(scope, cores, &Budget::unlimited());
            for (id, &(units, cost)) in jobs.iter().enumerate() {
                rounds.add(0, move |budget, _| {
                    std::thread::sleep(Duration::from_millis(if id == 0 { 30 } else { 0 }));
                    let budget = budget.weighted(cost);
                    (0..units).try_for_each(|_| budget.spend(MILLISECOND)).unwrap();
                });
            }
            std::iter::from_fn(|| rounds.next(u64::MAX)).map(|event| event.0).collect()
        })
    }

    #[test]
    fn jobs_end_in_the_order_of_their_weighted_work_on_any_number_of_cores() {
        for cores in [1, 2, 8] {
            assert_eq!(order(cores, &[(100, 1), (30, 16), (400, 1), (100, 1), (7, 4)]), [4, 0, 3, 2, 1]);
        }
    }

    #[test]
    fn an_endless_job_neither_starves_another_nor_outlives_the_rounds() {
        std::thread::scope(|scope| {
            let mut rounds = Rounds::new(scope, 1, &Budget::unlimited());
            rounds.add(0, |budget, _| {
                while budget.spend(MILLISECOND).is_ok() {}
                "stopped"
            });
            rounds.add(0, |budget, report| {
                report("begun");
                budget.spend(500 * MILLISECOND).map_or("stopped", |()| "done")
            });
            assert_eq!(rounds.next(u64::MAX), Some((1, "begun")));
            assert_eq!(rounds.next(499 * MILLISECOND), None);
            assert_eq!(rounds.next(u64::MAX), Some((1, "done")));
        });
    }
}
