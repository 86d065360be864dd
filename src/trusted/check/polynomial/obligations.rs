//! What has to be shown of a polynomial invariant. `docs/polynomial.md` says why it is enough.

use std::fmt;

use indexmap::IndexMap;

use super::algebra::Poly;
use super::compiled::{CompiledLocation, CompiledTransition, PrimedRelation};
use super::premises::{Condition, Premises};
use super::proof::{Algebraic, Group, Identity};
use super::recast::Recast;
use crate::trusted::check::linear::rational;
use crate::trusted::check::rejection::Rejection;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Constraint, Expr, Location};
use crate::trusted::number::{Relation, ratio};

/// The invariant of one location. Each plain constraint is a group of its own.
pub(crate) type Groups = Vec<Group<Condition>>;

/// Wherever the premises hold, so does the goal. Without a goal, they hold nowhere.
///
/// For the flow, the goal is the derivative of a constraint. It may be lessened by multiples of the
/// `drift` and by products with the `coupled` constraints, or be shown only in the [band](Self::band).
#[derive(Clone, Default)]
pub(crate) struct Obligation {
    pub premises: Premises,
    pub goal: Option<Condition>,
    /// The inequality itself, or all the equalities.
    pub drift: Vec<Condition>,
    /// The rest of its group.
    pub coupled: Vec<Condition>,
    /// The variables that those factors may have.
    pub continuous: Vec<bool>,
}

impl Obligation {
    /// That `premises` hold nowhere.
    pub fn emptiness(recast: &Recast, premises: Premises, budget: &Budget) -> Result<Self, Stop> {
        Self { premises, ..Self::default() }.with_axioms(recast, budget)
    }

    /// The variables that it speaks of. Each is defined wherever it applies: those of the model's
    /// constraints since these hold, and those of the invariant since [`Algebraic::read`] asks for it.
    pub fn mentioned(&self, recast: &Recast) -> Vec<bool> {
        recast.mentioned(self.polys())
    }

    fn polys(&self) -> impl Iterator<Item = &Poly> {
        let conditions = self.goal.iter().chain(&self.drift).chain(&self.coupled);
        let polys = conditions.chain(self.premises.clauses.iter().flatten()).map(|own| &own.poly);
        polys.chain(self.premises.facts.iter().map(|fact| &fact.0))
    }

    /// The same, given one member of a clause after the other.
    pub fn cases(&self, clause: usize, budget: &Budget) -> impl Iterator<Item = Result<Self, Stop>> {
        self.premises.clauses[clause].iter().map(|member| {
            budget.spend(300 * self.polys().map(|poly| 1 + poly.0.len() as u64).sum::<u64>())?;
            let mut case = self.clone();
            case.premises.push(member);
            Ok(case)
        })
    }

    fn with_axioms(mut self, recast: &Recast, budget: &Budget) -> Result<Self, Stop> {
        budget.spend(50 * self.polys().map(|poly| 1 + recast.parts(poly)).sum::<u64>())?;
        let axioms = recast.axioms(&self.mentioned(recast), budget)?;
        self.premises.facts.extend(axioms);
        Ok(self)
    }

    /// Asks for `goal`. An equality is two inequalities.
    fn ask(self, goal: Condition, recast: &Recast, budget: &Budget) -> Result<Vec<Self>, Stop> {
        let goals = match goal.relation {
            Relation::Eq => {
                vec![Condition { relation: Relation::Ge, ..goal.clone() }, goal.reversed(Relation::Ge)]
            }
            _ => vec![goal],
        };
        goals
            .into_iter()
            .map(|goal| Self { goal: Some(goal), ..self.clone() }.with_axioms(recast, budget))
            .collect()
    }

    /// What a run meets as it leaves through an inequality: no member of the group is below `-ε` yet,
    /// and this one has failed, or is at most `ε` if it is strict. Any positive `ε` would do.
    pub fn band(&self) -> Vec<Condition> {
        let Some(own) = self.drift.first().filter(|own| own.relation != Relation::Eq) else {
            return Vec::new();
        };
        let widened = |condition: &Condition| {
            let margin = ratio(1, 1 << 30);
            let poly = condition.poly.clone().plus(Poly::constant(rational(&margin)));
            Condition {
                poly,
                expr: Expr::sum([condition.expr.clone(), margin.into()]),
                relation: Relation::Ge,
            }
        };
        let near = if own.relation == Relation::Gt { widened(&own.negated()) } else { own.negated() };
        self.coupled.iter().chain([own]).map(widened).chain([near]).collect()
    }

    /// What a point would meet if it broke the obligation, apart from the clauses.
    pub fn violation(&self) -> Vec<Constraint> {
        let further = self.band().into_iter().chain(self.goal.as_ref().map(Condition::negated));
        self.premises.written.iter().cloned().chain(further.map(|own| own.written())).collect()
    }
}

impl PrimedRelation {
    /// That the states of `source` meet one member of `group` after this jump. A clause is asked whole,
    /// for its first member.
    pub fn arrival(
        &self,
        recast: &Recast,
        source: &Premises,
        (group, member): (&Group<Condition>, usize),
        budget: &Budget,
    ) -> Result<Vec<Obligation>, Stop> {
        let mut premises = source.clone().and(&self.premises);
        match group {
            Group::All(members) => Obligation { premises, ..Obligation::default() }.ask(
                self.image(&members[member], budget)?,
                recast,
                budget,
            ),
            Group::Any(_) if member > 0 => Ok(Vec::new()),
            Group::Any(members) => {
                for member in members {
                    premises.push(&self.image(member, budget)?.negated());
                }
                Ok(vec![Obligation::emptiness(recast, premises, budget)?])
            }
        }
    }
}

/// The constraints that `groups` assert.
pub(crate) fn asserted(groups: &[Group<Condition>]) -> impl Iterator<Item = &Condition> + Clone {
    groups.iter().filter(|group| matches!(group, Group::All(_))).flat_map(Group::members)
}

/// The groups that the proof of the one at `position` may rest on, besides the equalities.
pub(crate) fn earlier(groups: &[Group<Condition>], position: usize) -> &[Group<Condition>] {
    &groups[..if is_equality(&groups[position]) { 0 } else { position }]
}

fn is_equality(group: &Group<Condition>) -> bool {
    group.members().iter().any(|member| member.relation == Relation::Eq)
}

impl CompiledLocation {
    /// The states here that meet `groups`.
    pub fn states(&self, groups: &[Group<Condition>]) -> Premises {
        let mut own = Premises::default();
        own.assume(groups);
        own.and(&self.invariant)
    }

    /// That the flow keeps one member of the group at `position`. It keeps the equalities together,
    /// and then each group in turn.
    pub fn dwell(
        &self,
        recast: &Recast,
        groups: &[Group<Condition>],
        (position, member): (usize, usize),
        budget: &Budget,
    ) -> Result<Vec<Obligation>, Rejection> {
        let Some(flow) = &self.flow else { return Ok(Vec::new()) };
        let (group, earlier) = (&groups[position], earlier(groups, position));
        let (own, continuous) =
            (&group.members()[member], recast.smooth(&self.continuous, asserted(earlier)));
        if !own.poly.columns().all(|variable| continuous[variable]) {
            return Err(Rejection::new("it constrains a variable that may change at any moment"));
        }
        let equalities = Vec::from_iter(asserted(groups).filter(|own| own.relation == Relation::Eq).cloned());
        let (mut premises, rate) = (Premises::default(), flow.derivative(own, budget)?);
        if own.relation == Relation::Eq {
            let premises = self.invariant.clone().and(&flow.premises);
            let base = Obligation { premises, drift: equalities, continuous, ..Obligation::default() };
            return Ok(base.ask(rate, recast, budget)?);
        }
        equalities.iter().for_each(|equality| premises.push(equality));
        premises = premises.and(&self.invariant).and(&flow.premises);
        premises.assume(earlier.iter().filter(|group| !is_equality(group)));
        let mut coupled = group.members().to_vec();
        coupled.remove(member);
        if let Group::Any(_) = group {
            // A strict member has to be kept by itself, so one that fails has failed all along.
            let others = std::mem::take(&mut coupled).into_iter().filter(|_| own.relation == Relation::Ge);
            others.for_each(|other| premises.push(&other.negated()));
        }
        let base = Obligation { premises, goal: None, drift: vec![own.clone()], coupled, continuous };
        Ok(base.ask(Condition { relation: Relation::Ge, ..rate }, recast, budget)?)
    }
}

/// What an obligation is about.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    /// One member of one group of the invariant of a location.
    Constraint(&'a Location, (usize, usize)),
    /// A location that the invariant leaves out.
    Unreachable(&'a Location),
    /// One piece of the unsafe set in a location.
    UnsafeSet(&'a Location, usize),
}

/// Where an obligation stands in a proof.
pub(crate) struct Origin<'a> {
    pub statement: fmt::Arguments<'a>,
    pub subject: Subject<'a>,
    /// The position of the location that owes it. There is none for the initial states.
    pub owner: Option<usize>,
    /// What the certificate offers for it.
    pub proof: Option<&'a Identity>,
}

type Visit<'a> =
    &'a mut dyn FnMut(fmt::Arguments, Subject, Result<Vec<Obligation>, Rejection>) -> Result<(), Rejection>;

/// Each member of each group.
fn members(groups: &[Group<Condition>]) -> impl Iterator<Item = (usize, usize)> {
    groups
        .iter()
        .enumerate()
        .flat_map(|(position, group)| (0..group.members().len()).map(move |i| (position, i)))
}

impl Algebraic {
    /// The invariant of each location that it lists.
    pub fn read(&self, recast: &Recast, budget: &Budget) -> Result<IndexMap<Location, Groups>, Rejection> {
        let (mut invariant, all) = (IndexMap::new(), vec![true; recast.model.dimension()]);
        for entry in &self.locations {
            let (read, mut own) = (|formula| recast.formula(formula, &entry.centre, budget), Groups::new());
            for formula in &entry.constraints {
                own.push(Group::All(vec![read(formula)?]));
            }
            for group in &entry.groups {
                own.push(group.with(group.members().iter().map(read).collect::<Result<_, _>>()?));
                if group.members().is_empty() || is_equality(&own[own.len() - 1]) {
                    return Err(Rejection::new("a group needs inequalities"));
                }
            }
            for position in (0..own.len()).filter(|_| !self.auxiliaries.is_empty()) {
                budget.spend(100 * position as u64)?;
                let defined = recast.smooth(&all, asserted(earlier(&own, position)));
                if !own[position]
                    .members()
                    .iter()
                    .flat_map(|own| own.poly.columns())
                    .all(|column| defined[column])
                {
                    return Err(Rejection::new("no earlier constraint keeps a function within its domain"));
                }
            }
            if invariant.insert(entry.location.resolve(recast.model).map_err(Rejection::new)?, own).is_some()
            {
                return Err(Rejection::new(format!("it lists {:?} twice", entry.location.0)));
            }
        }
        Ok(invariant)
    }

    /// Visits every obligation, in a fixed order.
    pub fn each_obligation(
        &self,
        recast: &Recast,
        budget: &Budget,
        visit: &mut impl FnMut(&Obligation, Origin) -> Result<(), Rejection>,
    ) -> Result<(), Rejection> {
        let (model, invariant) = (recast.model, self.read(recast, budget)?);
        let arrive = |statement: fmt::Arguments,
                      source: &Premises,
                      jump: &PrimedRelation,
                      target: &Location,
                      visit: Visit| {
            let Some(groups) = invariant.get(target) else {
                let whole = Obligation::emptiness(recast, source.clone().and(&jump.premises), budget)?;
                return visit(statement, Subject::Unreachable(target), Ok(vec![whole]));
            };
            members(groups).try_for_each(|at| {
                let obligations = jump.arrival(recast, source, (&groups[at.0], at.1), budget)?;
                visit(statement, Subject::Constraint(target, at), Ok(obligations))
            })
        };
        for owner in [None].into_iter().chain((0..invariant.len()).map(Some)) {
            let mut offered = owner.map_or(&self.initial, |owner| &self.locations[owner].proofs).iter();
            let visit: Visit = &mut |statement, subject, obligations| {
                let mut one = |own| visit(&own, Origin { statement, subject, owner, proof: offered.next() });
                obligations
                    .and_then(|all| all.into_iter().try_for_each(&mut one))
                    .map_err(|why| why.at(statement))
            };
            let Some((location, own)) = owner.and_then(|owner| invariant.get_index(owner)) else {
                for (location, states) in model.starts() {
                    budget.check()?;
                    let (start, name) = (
                        PrimedRelation::start(recast, &location, &states, budget)?,
                        model.location_name(&location),
                    );
                    let statement = format_args!("the initial states in `{name}` are covered");
                    arrive(statement, &Premises::default(), &start, &location, visit)?;
                }
                continue;
            };
            let (compiled, name) =
                (CompiledLocation::new(recast, location, budget)?, model.location_name(location));
            for at in members(own) {
                let statement = format_args!("the flow keeps constraint {} of `{name}`", at.0);
                visit(statement, Subject::Constraint(location, at), compiled.dwell(recast, own, at, budget))?;
            }
            let states = compiled.states(own);
            for CompiledTransition { name: jump, target, primed } in &compiled.transitions {
                arrive(
                    format_args!("the states after {jump} from `{name}` are covered"),
                    &states,
                    primed,
                    target,
                    visit,
                )?;
            }
            for (piece, unsafe_set) in compiled.unsafe_sets.iter().enumerate() {
                let statement =
                    format_args!("the invariant of `{name}` misses piece {piece} of the unsafe set");
                let whole = Obligation::emptiness(recast, states.clone().and(unsafe_set), budget)?;
                visit(statement, Subject::UnsafeSet(location, piece), Ok(vec![whole]))?;
            }
        }
        Ok(())
    }
}
