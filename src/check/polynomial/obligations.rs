//! What has to be shown of a polynomial invariant. `docs/polynomial.md` says why it is enough.

use std::fmt;

use indexmap::IndexMap;

use super::algebra::{Names, Poly};
use super::site::{Departure, Fact, Law, Site, facts};
use crate::certificate::{Algebraic, Identity};
use crate::check::Rejection;
use crate::check::linear::rational;
use crate::exact::Relation;
use crate::limits::Budget;
use crate::model::{Model, Place};

/// What an obligation is about.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    /// One constraint of the invariant of a place.
    Constraint(&'a Place, usize),
    /// A place that the invariant leaves out.
    Unreachable(&'a Place),
    /// One piece of the unsafe set in a place.
    Hazard(&'a Place, usize),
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
type Invariant = IndexMap<Place, Vec<Fact>>;

/// Visits every obligation, with the position of the place that owes it (none for the initial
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
    for (place, mut constraints) in model.starts() {
        budget.check()?;
        constraints.extend(model.mode(&place).invariant);
        let statement = format_args!("the initial states in `{}` are covered", model.place_name(&place));
        let facts = facts(model, &constraints, budget)?;
        let whole = Obligation::empty(statement, Subject::Unreachable(&place), &facts);
        arrive(whole, (&place, &images), &invariant, budget, &mut |o| visit(o, None, offered.next()))?;
    }
    for (position, (place, own)) in invariant.iter().enumerate() {
        let (site, name) = (Site::new(model, place, budget)?, model.place_name(place));
        let mut offered = proof.places[position].proofs.iter();
        let visit = &mut |obligation: &Obligation| visit(obligation, Some(position), offered.next());
        if let Some(flow) = &site.flow {
            dwell((place, &name), own, &site, flow, budget, visit)?;
        }
        for Departure { name: jump, target, law } in &site.departures {
            let statement = format_args!("the states after {jump} from `{name}` are covered");
            let facts = [&own[..], &site.invariant, &law.facts].concat();
            let whole = Obligation::empty(statement, Subject::Unreachable(target), &facts);
            arrive(whole, (target, &law.images), &invariant, budget, visit)?;
        }
        for (piece, hazard) in site.hazards.iter().enumerate() {
            let statement = format_args!("the invariant of `{name}` misses piece {piece} of the unsafe set");
            let facts = [&own[..], &site.invariant, hazard].concat();
            visit(&Obligation::empty(statement, Subject::Hazard(place, piece), &facts))?;
        }
    }
    Ok(())
}

fn read(model: &Model, proof: &Algebraic) -> Result<Invariant, Rejection> {
    let (names, mut invariant) = (Names::of(model), Invariant::new());
    for entry in &proof.places {
        let mut own = Vec::new();
        for formula in &entry.constraints {
            let poly =
                names.read(&formula.terms)?.plus(Poly::term(Vec::new(), rational(&formula.constant.0)));
            if poly.columns().any(|column| column >= model.dimension()) {
                return Err(Rejection::new("an invariant cannot mention a primed variable"));
            }
            own.push((poly, formula.relation));
        }
        if invariant.insert(entry.place.resolve(model).map_err(Rejection::new)?, own).is_some() {
            return Err(Rejection::new(format!("it lists {:?} twice", entry.place.0)));
        }
    }
    Ok(invariant)
}

/// The images of the points that meet the facts lie in the invariant of `target`.
fn arrive(
    whole: Obligation,
    (target, images): (&Place, &[Poly]),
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
    (place, name): (&Place, &str),
    own: &[Fact],
    site: &Site,
    flow: &Law,
    budget: &Budget,
    visit: Visit,
) -> Result<(), Rejection> {
    let equalities: Vec<_> = own.iter().filter(|fact| fact.1 == Relation::Eq).cloned().collect();
    let given = [&site.invariant[..], &flow.facts].concat();
    let mut known = [&equalities[..], &given].concat();
    for (position, (poly, relation)) in own.iter().enumerate() {
        let statement = format_args!("the flow keeps constraint {position} of `{name}`");
        if !poly.columns().all(|variable| site.continuous[variable]) {
            return Err(
                Rejection::new("it constrains a variable that may change at any moment").at(statement)
            );
        }
        let rate = poly.derivative(&flow.images, budget)?;
        let base = Obligation::empty(statement, Subject::Constraint(place, position), &given);
        let base = Obligation { continuous: &site.continuous, ..base };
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
