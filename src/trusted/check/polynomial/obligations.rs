//! What has to be shown of a polynomial invariant. `docs/polynomial.md` says why it is enough.

use std::fmt;

use indexmap::IndexMap;

use super::algebra::{Names, Poly};
use super::compiled::{CompiledLocation, CompiledTransition, Fact, PrimedRelation, facts};
use super::proof::{Algebraic, Identity};
use crate::trusted::check::linear::rational;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::limits::Budget;
use crate::trusted::model::{Location, Model};
use crate::trusted::number::Relation;

/// What an obligation is about.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    /// One constraint of the invariant of a location.
    Constraint(&'a Location, usize),
    /// A location that the invariant leaves out.
    Unreachable(&'a Location),
    /// One piece of the unsafe set in a location.
    UnsafeSet(&'a Location, usize),
}

/// Wherever the facts hold, `goal - Σ q·drift` is not negative (or is positive), for polynomials
/// `q` in the continuous variables. Without a goal, the facts hold nowhere.
#[derive(Clone, Copy)]
pub(crate) struct Obligation<'a> {
    pub statement: fmt::Arguments<'a>,
    pub subject: Subject<'a>,
    pub facts: &'a [Fact],
    pub goal: Option<&'a Fact>,
    pub drift: &'a [Poly],
    pub continuous: &'a [bool],
}

impl<'a> Obligation<'a> {
    fn empty(statement: fmt::Arguments<'a>, subject: Subject<'a>, facts: &'a [Fact]) -> Self {
        Self { statement, subject, facts, goal: None, drift: &[], continuous: &[] }
    }

    /// Asks for `poly relation 0`. An equality is two inequalities.
    fn ask(self, poly: Poly, relation: Relation, visit: Visit) -> Result<(), Rejection> {
        let goals = match relation {
            Relation::Eq => vec![(poly.clone(), Relation::Ge), (poly.negated(), Relation::Ge)],
            _ => vec![(poly, relation)],
        };
        goals.iter().try_for_each(|goal| visit(&Obligation { goal: Some(goal), ..self }))
    }
}

type Visit<'a> = &'a mut dyn FnMut(&Obligation) -> Result<(), Rejection>;
type Invariant = IndexMap<Location, Vec<Fact>>;

/// Visits every obligation, with the position of the location that owes it (none for the initial
/// states) and the proof that the certificate offers.
pub(crate) fn each_obligation(
    model: &Model,
    proof: &Algebraic,
    budget: &Budget,
    visit: &mut impl FnMut(&Obligation, Option<usize>, Option<&Identity>) -> Result<(), Rejection>,
) -> Result<(), Rejection> {
    let invariant = read(model, proof)?;
    let mut offered = proof.initial.iter();
    let images: Vec<_> = (0..model.dimension()).map(Poly::column).collect();
    for (location, mut constraints) in model.starts() {
        budget.check()?;
        constraints.extend(model.compose(&location).invariant);
        let statement =
            format_args!("the initial states in `{}` are covered", model.location_name(&location));
        let facts = facts(model, &constraints, budget)?;
        let whole = Obligation::empty(statement, Subject::Unreachable(&location), &facts);
        arrive(whole, (&location, &images), &invariant, budget, &mut |o| visit(o, None, offered.next()))?;
    }
    for (position, (location, own)) in invariant.iter().enumerate() {
        let (compiled, name) =
            (CompiledLocation::new(model, location, budget)?, model.location_name(location));
        let mut offered = proof.locations[position].proofs.iter();
        let visit = &mut |obligation: &Obligation| visit(obligation, Some(position), offered.next());
        if let Some(flow) = &compiled.flow {
            dwell((location, &name), own, &compiled, flow, budget, visit)?;
        }
        for CompiledTransition { name: jump, target, primed } in &compiled.transitions {
            let statement = format_args!("the states after {jump} from `{name}` are covered");
            let facts = [&own[..], &compiled.invariant, &primed.facts].concat();
            let whole = Obligation::empty(statement, Subject::Unreachable(target), &facts);
            arrive(whole, (target, &primed.images), &invariant, budget, visit)?;
        }
        for (piece, unsafe_set) in compiled.unsafe_sets.iter().enumerate() {
            let statement = format_args!("the invariant of `{name}` misses piece {piece} of the unsafe set");
            let facts = [&own[..], &compiled.invariant, unsafe_set].concat();
            visit(&Obligation::empty(statement, Subject::UnsafeSet(location, piece), &facts))?;
        }
    }
    Ok(())
}

fn read(model: &Model, proof: &Algebraic) -> Result<Invariant, Rejection> {
    let (names, mut invariant) = (Names::of(model), Invariant::new());
    for entry in &proof.locations {
        let mut own = Vec::new();
        for formula in &entry.constraints {
            let poly =
                names.read(&formula.terms)?.plus(Poly::term(Vec::new(), rational(&formula.constant.0)));
            if poly.columns().any(|column| column >= model.dimension()) {
                return Err(Rejection::new("an invariant cannot mention a primed variable"));
            }
            own.push((poly, formula.relation));
        }
        if invariant.insert(entry.location.resolve(model).map_err(Rejection::new)?, own).is_some() {
            return Err(Rejection::new(format!("it lists {:?} twice", entry.location.0)));
        }
    }
    Ok(invariant)
}

/// The images of the points that meet the facts lie in the invariant of `target`.
fn arrive(
    whole: Obligation,
    (target, images): (&Location, &[Poly]),
    invariant: &Invariant,
    budget: &Budget,
    visit: Visit,
) -> Result<(), Rejection> {
    let Some(goals) = invariant.get(target) else {
        return visit(&whole);
    };
    for (position, (poly, relation)) in goals.iter().enumerate() {
        let part = Obligation { subject: Subject::Constraint(target, position), ..whole };
        part.ask(poly.substitute(0, images, budget)?, *relation, visit)?;
    }
    Ok(())
}

/// The flow keeps the equalities together, and then each inequality in turn.
fn dwell(
    (location, name): (&Location, &str),
    own: &[Fact],
    compiled: &CompiledLocation,
    flow: &PrimedRelation,
    budget: &Budget,
    visit: Visit,
) -> Result<(), Rejection> {
    let equalities: Vec<_> = own.iter().filter(|fact| fact.1 == Relation::Eq).cloned().collect();
    let given = [&compiled.invariant[..], &flow.facts].concat();
    let mut known = [&equalities[..], &given].concat();
    for (position, (poly, relation)) in own.iter().enumerate() {
        let statement = format_args!("the flow keeps constraint {position} of `{name}`");
        if !poly.columns().all(|variable| compiled.continuous[variable]) {
            return Err(
                Rejection::new("it constrains a variable that may change at any moment").at(statement)
            );
        }
        let rate = poly.derivative(&flow.images, budget)?;
        let base = Obligation::empty(statement, Subject::Constraint(location, position), &given);
        let base = Obligation { continuous: &compiled.continuous, ..base };
        if *relation == Relation::Eq {
            let drift: Vec<_> = equalities.iter().map(|fact| fact.0.clone()).collect();
            Obligation { drift: &drift, ..base }.ask(rate, Relation::Eq, visit)?;
        } else {
            Obligation { facts: &known, drift: std::slice::from_ref(poly), ..base }.ask(
                rate,
                Relation::Ge,
                visit,
            )?;
            known.push((poly.clone(), *relation));
        }
    }
    Ok(())
}
