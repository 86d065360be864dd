//! Running methods side by side.
//!
//! Where only a verdict is wanted, the first to have one wins. Where the invariant or its certificate
//! is seen, the earliest method in the list that succeeds wins, whichever thread was quicker.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::choice::{Ended, choose, settles};
use super::method::Method;
use crate::engine::{Answer, Goal, Outcome, Task};
use crate::trusted::limits::{Budget, STACK_BYTES};

struct Race<'a> {
    task: &'a Task<'a>,
    methods: &'a [Method],
    budgets: Vec<Budget>,
    next: AtomicUsize,
    ended: Mutex<Vec<(usize, Ended)>>,
}

pub(super) fn race(task: &Task, methods: &[Method]) -> Outcome {
    let budgets = methods.iter().map(|_| task.budget.child()).collect();
    let race = Race { task, methods, budgets, next: AtomicUsize::new(0), ended: Mutex::default() };
    let searches_first = matches!(methods[0], Method::Search(_));
    // The first method of the other goals nearly always settles them, and memory is better spared.
    let workers = if searches_first {
        std::thread::available_parallelism().map_or(2, |cores| cores.get().max(2))
    } else {
        1
    };
    std::thread::scope(|scope| {
        let spawn = || std::thread::Builder::new().stack_size(STACK_BYTES);
        if searches_first {
            race.next.store(1, Relaxed);
            if spawn().spawn_scoped(scope, || race.run(0)).is_err() {
                race.run(0);
            }
        }
        for _ in 1..workers.min(methods.len() - usize::from(searches_first)) {
            // Without the thread, this one does its share.
            drop(spawn().spawn_scoped(scope, || race.work()));
        }
        race.work();
    });
    let mut ended = race.ended.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
    ended.sort_by_key(|(index, _)| *index);
    choose(task, ended.into_iter().map(|(index, ended)| (methods[index], ended)).collect())
}

impl Race<'_> {
    fn work(&self) {
        std::iter::repeat_with(|| self.next.fetch_add(1, Relaxed))
            .take_while(|index| *index < self.methods.len())
            .filter(|index| {
                self.ended.lock().is_ok_and(|ended| ended.is_empty()) || self.budgets[*index].check().is_ok()
            })
            .for_each(|index| self.run(index));
    }

    fn run(&self, index: usize) {
        let task = Task { budget: self.budgets[index].clone(), ..self.task.clone() };
        let ended = catch_unwind(AssertUnwindSafe(|| self.methods[index].run(&task)));
        if let Ok(outcome) = &ended
            && settles(self.task, self.methods[index], outcome)
        {
            let is_seen = self.task.certify || self.task.goal == Goal::Invariants;
            let waits_for = |(other, method): (usize, &Method)| {
                let is_search = matches!(method, Method::Search(_));
                is_seen && other < index && is_search == matches!(outcome.answer, Answer::Unsafe(_))
            };
            let losers = self.methods.iter().enumerate().filter(|method| !waits_for(*method));
            losers.for_each(|(other, _)| self.budgets[other].cancel());
        }
        if matches!(&ended, Ok(Outcome { answer: Answer::Safe, .. })) {
            // Even while a proof with a certificate is awaited, there is no run left to find.
            let searches =
                self.methods.iter().zip(&self.budgets).filter(|own| matches!(own.0, Method::Search(_)));
            searches.for_each(|(_, budget)| budget.cancel());
        }
        if let Ok(mut all) = self.ended.lock() {
            all.push((index, ended));
        }
    }
}
