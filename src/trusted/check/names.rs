//! How certificates and their obligations name the parts of a model.

use serde::{Deserialize, Serialize};

use crate::trusted::model::{Jump, Location, Model, Role};

/// The variables that a certificate lists.
pub(crate) fn variable_names(model: &Model) -> impl Iterator<Item = &str> {
    model.variables.iter().filter(|v| v.role != Role::Clock).map(|v| v.name.as_str())
}

/// A location, as the name of each component's location.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LocationName(pub Vec<String>);

impl LocationName {
    pub fn of(model: &Model, location: &[usize]) -> Self {
        Self(model.components.iter().zip(location).map(|(c, l)| c.locations[*l].name.clone()).collect())
    }

    /// The location with this name. The error is the cause, in words.
    pub fn resolve(&self, model: &Model) -> Result<Location, String> {
        if self.0.len() != model.components.len() {
            return Err(format!("{:?} does not name one location of each of the model's components", self.0));
        }
        let locations = model.components.iter().zip(&self.0).map(|(component, name)| {
            let found = component.locations.iter().position(|location| location.name == *name);
            found.ok_or_else(|| format!("the model has no location {name:?}"))
        });
        locations.collect()
    }
}

/// A jump in words, such as "the jump `tick` to `b`".
pub(super) fn jump_name(model: &Model, jump: &Jump) -> String {
    let label = jump.moves.first().and_then(|step| model.transition(step).label);
    let label = label.map_or_else(String::new, |label| format!(" `{}`", model.labels[label]));
    format!("the jump{label} to `{}`", model.location_name(&jump.target))
}
