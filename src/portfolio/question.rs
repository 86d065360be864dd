//! The question in its simplest form, and the weaker ones whose answers would also do.

use std::sync::Arc;

use super::tuning::{MAX_PARTS, PIECES_DELAY, WEAKER_DELAY};
use crate::engine::influence::{Influence, variables};
use crate::engine::{Goal, Task};
use crate::trusted::check::Abstraction;
use crate::trusted::check::polyhedral::proof::Formula;
use crate::trusted::model::{Model, Role, StateSet, primed_variables};

/// For each variable, whether a question has it.
type Cone = Vec<bool>;

#[derive(Clone, Debug)]
pub(super) struct Question {
    pub abstraction: Abstraction,
    pub goal: Goal,
    /// What it leaves out that might matter, in words. `None` if it loses nothing.
    pub weakening: Option<&'static str>,
    /// How long after the start it is put.
    pub delay: u64,
}

impl Question {
    /// The question as it was asked.
    pub fn as_written(model: &Model, goal: Goal) -> Self {
        let excludes = model.unsafe_states.as_ref().map(|sets| Vec::from_iter(0..sets.len()));
        Self {
            abstraction: Abstraction { excludes, ..Abstraction::default() },
            goal,
            weakening: None,
            delay: 0,
        }
    }

    /// The same question, where the model's unsafe sets are the negations of `claims`.
    pub fn claiming(mut self, claims: &[Formula]) -> Self {
        self.abstraction.claims = claims.to_vec();
        self
    }

    /// Whether it is part of what the user asked, rather than a way to get there.
    pub fn is_asked(&self) -> bool {
        self.weakening.is_none() && self.goal != Goal::Lemma && self.abstraction.assumes.is_empty()
    }

    fn about(&self, sets: &[usize], cone: &[bool]) -> Self {
        let dropped = (0..cone.len()).filter(|variable| !cone[*variable]).collect();
        Self {
            abstraction: Abstraction { dropped, excludes: Some(sets.to_vec()), ..self.abstraction.clone() },
            ..*self
        }
    }

    fn weaker(self, weakening: &'static str, delay: u64) -> Self {
        Self { weakening: Some(weakening), delay, ..self }
    }

    /// The same variables, asked for a cover that others can assume.
    fn for_lemma(&self) -> Self {
        let abstraction = Abstraction { excludes: None, claims: Vec::new(), ..self.abstraction.clone() };
        Self { abstraction, goal: Goal::Lemma, weakening: None, delay: WEAKER_DELAY }
    }
}

/// Every form of the question. Those that lose nothing come first, and together they are the whole.
pub(super) fn forms(task: &Task, claims: &[Formula]) -> Vec<Arc<Question>> {
    let mut whole = Question::as_written(task.model, task.goal).claiming(claims);
    if task.settings.is_prescribed() {
        return vec![whole.into()];
    }
    let pinned = pinned(task.model);
    let simple = (!pinned.is_empty()).then(|| task.model.pinned(&pinned)).flatten();
    whole.abstraction.pinned = if simple.is_some() { pinned } else { Vec::new() };
    let forms = match (task.goal, &task.model.unsafe_states) {
        (Goal::Verdict, Some(_)) => Slicer::new(simple.as_ref().unwrap_or(task.model)).forms(&whole),
        _ => vec![whole.clone(), whole.for_lemma()],
    };
    forms.into_iter().map(Arc::new).collect()
}

/// The pinned variables that a flow reads or that a nonlinear condition has. To read others as
/// numbers would gain little, and cost the certificate its simple form.
fn pinned(model: &Model) -> Vec<usize> {
    let flows =
        model.flows().filter(|flow| flow.expr.as_linear().is_none_or(|linear| linear.terms().len() > 1));
    let read =
        variables(flows.chain(model.conditions().filter(|condition| condition.expr.as_linear().is_none())));
    // To ask for a value is to read the whole model, so the variables that move are left out first.
    let still = primed_variables(model.flows().filter(|flow| flow.expr.support().len() == 1));
    let is_still = |v: &usize| model.variables[*v].role == Role::Parameter || still.contains(v);
    read.into_iter()
        .filter(|variable| is_still(variable) && model.pinned_value(*variable).is_some())
        .collect()
}

/// Items, each with a cone, merged wherever two cones share a variable outside `common`.
fn independent(cones: impl IntoIterator<Item = (usize, Cone)>, common: &[bool]) -> Vec<(Vec<usize>, Cone)> {
    let mut parts: Vec<(Vec<usize>, Cone)> = Vec::new();
    for (item, mut cone) in cones {
        let mut items = vec![item];
        let own = |cone: &Cone| Vec::from_iter((0..cone.len()).filter(|v| cone[*v] && !common[*v]));
        let mine = own(&cone);
        let meets = |other: &mut (_, Cone)| {
            mine.is_empty() || own(&other.1).is_empty() || mine.iter().any(|v| other.1[*v])
        };
        for (others, other) in parts.extract_if(.., meets).collect::<Vec<_>>() {
            items.extend(others);
            cone.iter_mut().zip(other).for_each(|(own, other)| *own |= other);
        }
        items.sort_unstable();
        parts.push((items, cone));
    }
    parts
}

struct Slicer<'a> {
    model: &'a Model,
    sets: &'a [StateSet],
    influence: Influence,
}

impl<'a> Slicer<'a> {
    fn new(model: &'a Model) -> Self {
        Self {
            model,
            sets: model.unsafe_states.as_deref().unwrap_or_default(),
            influence: Influence::new(model),
        }
    }

    /// What the values in these unsafe sets are computed from.
    fn read_by(&self, sets: &[usize]) -> Cone {
        self.influence.cone(variables(sets.iter().flat_map(|set| &self.sets[*set].constraints)))
    }

    fn with_horizon(&self, mut cone: Cone, keeps: bool) -> Cone {
        self.model.clock().into_iter().for_each(|clock| cone[clock] = keeps);
        cone
    }

    /// The independent parts of the unsafe set, each with every variable that can affect it.
    fn parts(&self) -> Vec<(Vec<usize>, Cone)> {
        let common = self.with_horizon(self.influence.cone(self.influence.conditions.iter().copied()), true);
        let all = Vec::from_iter(0..self.sets.len());
        let few = all.iter().take_while(|_| all.len() <= MAX_PARTS * MAX_PARTS);
        let mut parts = independent(few.map(|set| (*set, self.read_by(&[*set]))), &common);
        if !(1..=MAX_PARTS).contains(&parts.len()) {
            parts = vec![(all.clone(), self.read_by(&all))];
        }
        for (_, cone) in &mut parts {
            cone.iter_mut().zip(&common).for_each(|(own, common)| *own |= common);
            // The engines expect a variable.
            if self.with_horizon(cone.clone(), false).iter().all(|is_kept| !is_kept) {
                cone.iter_mut().take(1).for_each(|first| *first = true);
                *cone = self.influence.cone((0..cone.len()).filter(|variable| cone[*variable]));
            }
        }
        parts
    }

    fn forms(&self, whole: &Question) -> Vec<Question> {
        let parts = self.parts();
        let mut forms = Vec::from_iter(parts.iter().map(|(sets, cone)| whole.about(sets, cone)));
        for (sets, cone) in &parts {
            let (timeless, bare) = (self.with_horizon(cone.clone(), false), self.read_by(sets));
            if self.model.horizon.is_some() || self.model.jump_limit.is_some() {
                forms.push(whole.about(sets, &timeless).weaker("for all time", WEAKER_DELAY));
            }
            // Engines count their own jumps only where none is hidden.
            if self.model.jump_limit != self.model.depth_limit() {
                let mut counted = whole.about(sets, cone).weaker("with a counter of jumps", WEAKER_DELAY);
                counted.abstraction.jumps = self.model.jump_limit;
                forms.push(counted);
            }
            if bare != timeless && bare.contains(&true) {
                forms.push(
                    whole
                        .about(sets, &bare)
                        .weaker("without the variables that only decide jumps", WEAKER_DELAY),
                );
            }
            forms.push(whole.about(sets, cone).for_lemma());
            let pieces = Vec::from_iter(
                sets.iter().take(MAX_PARTS + 1).flat_map(|set| self.pieces(whole, *set, cone, &bare)),
            );
            if (2..=MAX_PARTS).contains(&pieces.len()) {
                forms.extend(pieces);
            }
        }
        forms
    }

    /// One unsafe set on its own. It is enough that one independent group of its constraints is never met.
    fn pieces(&self, whole: &Question, set: usize, cone: &[bool], bare: &[bool]) -> Vec<Question> {
        let constraints = self.sets[set].constraints.iter().take(MAX_PARTS * MAX_PARTS);
        let cones = constraints.map(|constraint| self.influence.cone(variables([constraint])));
        let groups = independent(cones.enumerate(), &vec![false; cone.len()]).into_iter();
        let piece = |(_, own): (_, Cone)| match own != bare && own.contains(&true) {
            true => whole
                .about(&[set], &self.with_horizon(own, true))
                .weaker("on a part of the variables", WEAKER_DELAY),
            false => whole.about(&[set], cone).weaker("on a piece of the unsafe set", PIECES_DELAY),
        };
        groups.map(piece).collect()
    }
}
