//! The locations of a model in floating point, each made when a run first gets there.

use std::collections::HashMap;
use std::rc::Rc;

use super::compiled::CompiledLocation;
use super::context::Context;
use crate::trusted::limits::Stop;
use crate::trusted::model::Location;

#[derive(Default)]
pub(crate) struct Cache(HashMap<Location, Option<Rc<CompiledLocation>>>);

impl Cache {
    pub fn get(
        &mut self,
        context: &Context,
        location: &Location,
    ) -> Result<Option<Rc<CompiledLocation>>, Stop> {
        if !self.0.contains_key(location) {
            let compiled = CompiledLocation::new(context, location, self.0.len()).map(Rc::new);
            context.budget.check()?;
            self.0.insert(location.clone(), compiled);
        }
        Ok(self.0[location].clone())
    }
}
