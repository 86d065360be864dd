//! Elementary functions of Taylor models.

use super::model::{Algebra, TaylorModel};
use super::{norm, up};
use crate::trusted::enclosure::Interval;
use crate::trusted::function::Function;
use crate::trusted::taylor::tuning;

impl Algebra {
    /// The function of a model, if the function is smooth on a disc that holds the model's values.
    pub fn apply(&self, function: Function, argument: &TaylorModel) -> Option<TaylorModel> {
        let (definition, center) = (function.definition(), Interval::point(argument.center()));
        let mut offset = argument.clone();
        offset.coefficients[0] = 0.0;
        if let Some(singularity) = &definition.singularity {
            offset = self.combine([((singularity.offset)(center).recip()?, &offset)], Interval::ZERO);
        }
        let reach = up(norm(&offset.coefficients) + offset.radius);
        let is_entire = definition.singularity.is_none();
        if reach.is_nan() || reach >= if is_entire { tuning::SERIES_REACH } else { 1.0 } {
            return is_entire
                .then(|| function.range(self.range(argument)))?
                .map(|range| self.constant(range));
        }
        // Each kept coefficient, with the size of the terms from it on.
        let (mut terms, mut power, mut size) = (Vec::new(), 1.0, 0.0);
        let mut tail = f64::INFINITY;
        for (coefficient, bound) in (definition.series)(center, function.range(center)?, reach) {
            tail = up(bound.magnitude() * power);
            // The series may end anywhere, since `tail` bounds the rest. Past the cutoff it gains nothing.
            if terms.len() == tuning::SERIES_TERMS
                || (!terms.is_empty() && tail <= 16.0 * self.cutoff * size + 1e-140)
            {
                break;
            }
            size += coefficient.magnitude() * power;
            terms.push((coefficient, tail));
            power = up(power * reach);
        }
        let (last, mut inner_size) = terms.pop()?;
        let mut sum = self.constant(last);
        for (coefficient, outer_size) in terms.into_iter().rev() {
            // The inner factors of Horner's form weigh little, so they need little precision.
            let product = self.multiply_above(&offset, &sum, self.cutoff * (size / inner_size).max(1.0));
            sum = self.combine([(Interval::ONE, &product)], coefficient);
            inner_size = outer_size;
        }
        sum.radius = up(sum.radius + tail);
        Some(sum)
    }
}
