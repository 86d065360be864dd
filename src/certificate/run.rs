//! A run that ends in the unsafe set.

use crate::exact::Rational;
use crate::model::Place;

#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub place: Place,
    pub start: Vec<Rational>,
}
