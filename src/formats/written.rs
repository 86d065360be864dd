//! A model as its file states it, which is what `convert` writes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::formula::Placeholder;
use crate::trusted::model::Model;
use crate::trusted::number::Rational;

/// The shortest and the longest time after which a transition is taken.
pub(super) type Period = [Rational; 2];

/// A name, and the pieces of the unsafe set that break the property of that name.
pub(crate) type Property = (String, Range<usize>);

#[derive(Clone, Debug)]
pub(crate) struct Written {
    /// It has nothing hidden, and no horizon. A variable past its last stands for a placeholder.
    pub(super) model: Model,
    pub(super) placeholders: Vec<Placeholder>,
    /// By component and transition.
    pub(super) periods: BTreeMap<(usize, usize), Period>,
    /// Whether its one transition is the step of a discrete-time system.
    pub(super) is_discrete: bool,
    pub(super) has_initial: bool,
    /// Empty unless the model names its properties. Together they then make up the unsafe set.
    pub properties: Vec<Property>,
}

impl From<Model> for Written {
    fn from(model: Model) -> Self {
        let (placeholders, periods, properties) = Default::default();
        Self { model, placeholders, periods, is_discrete: false, has_initial: true, properties }
    }
}
