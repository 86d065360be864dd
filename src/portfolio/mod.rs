//! Engines that work together.
//!
//! The question is simplified once (`question`). Every engine that applies then gets a growing share
//! of work on it and on weaker forms of it (`search`, `rounds`). What an engine proves goes through
//! the checker (`finding`), and is then a lemma that the others may assume. It has to rest on a
//! flow that is defined (`domain`). The answer is put together from those lemmas (`conclusion`), and
//! ranges are tightened by further questions (`tighten`).

pub(crate) mod compare;
mod conclusion;
mod cover;
mod domain;
mod finding;
mod properties;
mod question;
mod rounds;
mod search;
#[cfg(test)]
mod tests;
mod tighten;
mod tuning;

pub(crate) use conclusion::Conclusion;
pub(crate) use finding::{aftermath, panic_error};
pub(crate) use properties::decide_each;

use crate::engine::{Engine, Task};

/// Answers `task` with those of `engines` that its settings allow.
pub(crate) fn run(task: &Task, engines: &[&'static dyn Engine]) -> Conclusion {
    Conclusion::new(task, engines, domain::search(task, engines, search::Start::default()))
}
