//! The order in which the methods are tried. Each builds on what those before it have proved.

use super::certify::Proved;
use super::elapse::{Darboux, darboux, with_integrals};
use super::limit::optional;
use super::prover::Preference;
use super::prover::convert::import;
use super::reach::{Automaton, ReachMap, Template};
use super::recasting::{listed, recast, with_term};
use super::tuning::{self, DEGREE, HIGH_DEGREE, LATER_COST, MAX_LOGARITHMS, MAX_SPLITS};
use crate::engine::task::{Goal, Patience, Task};
use crate::math::Polynomial;
use crate::trusted::check::Rejection;
use crate::trusted::check::polynomial::obligations::asserted;
use crate::trusted::check::polynomial::recast::Recast;
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::model::{Function, Model};
use crate::trusted::number::{Rational, Relation, one};

pub(super) struct Search<'a> {
    pub automaton: Automaton<'a>,
    budget: Budget,
    goal: Goal,
    /// The work of one phase.
    units: u64,
    /// The degree that the settings give, and the highest of a barrier.
    degree: Option<usize>,
    pub highest: usize,
    /// The strongest invariant that has a proof.
    pub best: Option<Proved>,
    /// Whether it has a barrier, a clause or a level set.
    pub has_excluded: bool,
    pub steps: u64,
}

impl<'a> Search<'a> {
    /// `model` is the task's, without its horizon.
    pub fn new(task: &Task, model: &'a Model, preference: Preference) -> Result<Self, Stop> {
        Automaton::fits(model)?;
        let (budget, is_patient) = (task.budget.clone(), task.patience == Patience::Full);
        let degree = task.settings.degree.map(|degree| degree.min(tuning::MAX_DEGREE) as usize);
        Ok(Self {
            automaton: Automaton::new(recast(model, &budget)?, preference, &budget)?,
            budget,
            goal: task.goal,
            units: if is_patient { tuning::PATIENT } else { tuning::BRIEF },
            degree,
            highest: degree.unwrap_or(if is_patient { tuning::BARRIER_DEGREE } else { DEGREE }),
            best: None,
            has_excluded: false,
            steps: 0,
        })
    }

    fn is_done(&self) -> bool {
        self.goal == Goal::Verdict && self.best.as_ref().is_some_and(|best| best.open.is_empty())
    }

    /// Equalities, signs and bounds, and then barriers and clauses for what is left of the unsafe set.
    pub fn cones(&mut self) -> Result<(), Stop> {
        // An energy has one degree more than its flow.
        let degree = self.degree.unwrap_or((self.automaton.degree() + 1).clamp(4, DEGREE));
        // Quadratic invariants are the commonest, and far cheaper.
        let first = if self.goal == Goal::Verdict { degree.min(2) } else { degree };
        let (mut darboux, mut base) = (Darboux::default(), self.automaton.unrestricted());
        for degree in [first].into_iter().chain((degree > first).then_some(degree)) {
            darboux = self.darboux(degree.min(4))?;
            base = self.signs(&self.equalities(degree)?, &darboux)?;
            if !self.is_done() {
                self.bound(&base, degree)?;
            }
            if self.goal == Goal::Verdict {
                self.exclude(|search, piece| search.small_barrier(piece, &darboux, degree))?;
            }
            if self.is_done() {
                return Ok(());
            }
            if self.goal == Goal::Verdict && self.degree.is_none() && degree == first {
                self.budget = self.budget.weighted(LATER_COST);
            }
        }
        if !self.is_done() && self.degree.is_none() {
            self.logarithms(&base, &darboux)?;
        }
        self.budget = self.budget.with_work(2 * self.units);
        self.exclude(|search, piece| search.barrier(piece, &darboux))
    }

    /// Signs and boxes, and then fitted level sets for what is left of the unsafe set.
    pub fn level_sets(&mut self) -> Result<(), Stop> {
        let base = self.signs(&self.automaton.unrestricted(), &self.darboux(1)?)?;
        if !self.is_done() {
            self.bound(&base, 1)?;
        }
        self.budget = self.budget.with_work(self.units);
        self.exclude(|search, _| {
            search.best.as_ref().map_or(Ok(None), |best| search.automaton.level_set(best, &search.budget))
        })
    }

    fn equalities(&self, degree: usize) -> Result<ReachMap, Stop> {
        self.budget.stage(format_args!("polynomial cones of degree {degree}"));
        self.automaton.equalities(degree, &self.budget.with_work(self.units / 8))
    }

    /// Those of all locations together.
    fn darboux(&self, degree: usize) -> Result<Darboux, Stop> {
        let (mut all, guesses, budget) = (
            Darboux::default(),
            self.automaton.own_polynomials(),
            self.budget.with_work(tuning::DARBOUX_WORK),
        );
        for dynamics in &self.automaton.dynamics {
            let own = darboux(dynamics, &guesses, degree, &budget)?;
            all.factors.extend(own.factors);
            all.spaces.extend(own.spaces);
        }
        Ok(all)
    }

    /// Proves what it can of `map`, and keeps that unless less of the unsafe set was open before.
    fn accept(&mut self, map: ReachMap) -> Result<ReachMap, Stop> {
        let proved = self.automaton.certify(map, &self.budget.with_work(3 * self.units))?;
        let map = proved.map.clone();
        self.steps += 1;
        // A higher degree may outgrow the limits, and then prove less.
        self.best = [proved].into_iter().chain(self.best.take()).min_by_key(|own| own.open.len());
        Ok(map)
    }

    /// `base` with the signs that stay.
    fn signs(&mut self, base: &ReachMap, darboux: &Darboux) -> Result<ReachMap, Stop> {
        // Bounds say more of a conserved quantity than its sign does.
        let factors = darboux.factors.iter().filter(|own| self.goal == Goal::Verdict || !own.1.is_zero());
        let (mut factors, budget) =
            (Vec::from_iter(factors.map(|own| own.0.clone())), self.budget.with_work(self.units / 4));
        for cofactor in darboux.spaces.keys() {
            factors.extend(
                optional(self.automaton.extensions(&darboux.space(cofactor), &budget))?.unwrap_or_default(),
            );
        }
        let map =
            optional(self.automaton.signs(base, &factors, self.degree.unwrap_or(HIGH_DEGREE), &budget))?;
        self.accept(map.unwrap_or_else(|| base.clone()))
    }

    /// Adds bounds on candidate functions up to `degree`.
    fn bound(&mut self, base: &ReachMap, degree: usize) -> Result<(), Stop> {
        let map = optional(self.automaton.bounds(base, degree, &self.budget.with_work(self.units)))?;
        let mut map = map.unwrap_or_else(|| base.clone());
        if self.goal != Goal::Verdict {
            optional(self.automaton.add_ranges(&mut map, &self.budget.with_work(self.units)))?;
        }
        self.accept(map).map(drop)
    }

    /// The rate of `log p` is the cofactor of a positive Darboux polynomial `p`. So where cofactors
    /// cancel each other or a rate, there is a first integral with logarithms.
    fn logarithms(&mut self, base: &ReachMap, darboux: &Darboux) -> Result<(), Stop> {
        let (old, field) = (
            &self.automaton.prover.recast,
            self.automaton.dynamics.iter().find_map(|own| own.field.as_ref()),
        );
        let useful = with_integrals(
            field.map_or(&[], Vec::as_slice),
            &self.automaton.changing(),
            darboux,
            &self.budget,
        )?;
        let is_useful = |own: Polynomial| useful.iter().any(|other| **other == own || **other == -&own);
        let known = base.reached().flat_map(|own| asserted(own.1));
        let positive = known.filter(|own| own.relation == Relation::Gt && is_useful(import(&own.poly)));
        let same = Recast::new(old.model, &listed(old)).map_err(Rejection::into_stop)?;
        let new = positive
            .take(MAX_LOGARITHMS)
            .fold(same, |recast, own| with_term(recast, Function::Log, &own.poly));
        if new.dimension() == old.dimension() {
            return Ok(());
        }
        self.automaton = Automaton::new(new, self.automaton.prover.preference, &self.budget)?;
        self.bound(base, 2)
    }

    /// Excludes the pieces of the unsafe set one by one, and ends at the first that `method` leaves.
    fn exclude(
        &mut self,
        method: impl Fn(&Self, (usize, usize)) -> Result<Option<Proved>, Stop>,
    ) -> Result<(), Stop> {
        while let Some(piece) = self.best.as_ref().and_then(|best| best.open.first().copied()) {
            let Some(proved) = method(self, piece)? else { break };
            (self.best, self.has_excluded, self.steps) = (Some(proved), true, self.steps + 1);
        }
        Ok(())
    }

    /// The proof of `map`, if it leaves less of the unsafe set open.
    fn if_better(&self, map: Option<ReachMap>, budget: &Budget) -> Result<Option<Proved>, Stop> {
        let proved = map.map(|map| self.automaton.certify(map, budget)).transpose()?;
        Ok(proved.filter(|own| self.best.as_ref().is_none_or(|best| own.open.len() < best.open.len())))
    }

    /// A barrier with few unknowns: among the polynomials with one cofactor, the energies, or the quadratics.
    fn small_barrier(
        &self,
        piece: (usize, usize),
        darboux: &Darboux,
        degree: usize,
    ) -> Result<Option<Proved>, Stop> {
        let (Some(best), budget) = (&self.best, self.budget.with_work(tuning::COMBINATION_WORK)) else {
            return Ok(None);
        };
        let energies = optional(self.automaton.energies(degree, &budget))?.unwrap_or_default();
        let spaces = darboux.spaces.keys().map(|cofactor| (cofactor.clone(), darboux.space(cofactor)));
        let spaces = spaces.chain([(Polynomial::default(), [energies, vec![one().into()]].concat())]);
        let templates = spaces.filter(|own| own.1.len() > 1).flat_map(|(cofactor, terms)| {
            [false, true].map(|is_sharp| Template {
                terms: terms.clone(),
                cofactor: cofactor.clone(),
                cell: None,
                is_sharp,
            })
        });
        let quadratics =
            self.automaton.monomial_bases(&best.map, piece, 2).into_iter().take(usize::from(degree == 2));
        let quadratics = quadratics.flat_map(|terms| {
            let template = move |lambda: Rational| Template {
                terms: terms.clone(),
                cofactor: (-lambda).into(),
                cell: None,
                is_sharp: false,
            };
            self.automaton.scale_factors().into_iter().take(2).map(template)
        });
        for template in templates.chain(quadratics) {
            // The proof is not held to the limit of the search.
            let Some(map) = optional(self.automaton.barrier(&best.map, piece, &template, &budget))? else {
                break;
            };
            if let Some(proved) = optional(self.if_better(map, &self.budget.with_work(self.units)))?.flatten()
            {
                return Ok(Some(proved));
            }
        }
        Ok(None)
    }

    /// Barriers of rising degree: for all states, then for each side of a Darboux polynomial. Clauses
    /// over the predicates at hand come before the costly degrees.
    fn barrier(&self, piece: (usize, usize), darboux: &Darboux) -> Result<Option<Proved>, Stop> {
        let (Some(best), automaton, budget) = (&self.best, &self.automaton, &self.budget) else {
            return Ok(None);
        };
        let constants = automaton.scale_factors().into_iter().map(|lambda| Polynomial::from(-lambda));
        let varying =
            darboux.factors.iter().map(|own| own.1.clone()).filter(|own| own.degree() > 0).take(MAX_SPLITS);
        let (cofactors, mut splits) = (Vec::from_iter(constants.chain(varying)), Vec::new());
        for (factor, _) in &darboux.factors {
            let own = automaton.prover.condition(factor, Relation::Gt, budget)?;
            let (sides, mut is_cut) =
                ([own.negated(), own.negated().reversed(Relation::Ge)], splits.len() < MAX_SPLITS);
            for side in &sides {
                is_cut = is_cut
                    && !automaton.prover.seems_implied(
                        &automaton.states(&best.map, Some(piece.0)),
                        side,
                        budget,
                    )?;
            }
            splits.extend(is_cut.then_some(sides));
        }
        for degree in
            (1..=self.highest).filter(|degree| *degree == 1 || degree % 2 == 0 || *degree == self.highest)
        {
            let bases = automaton.monomial_bases(&best.map, piece, degree);
            let any = |map: &ReachMap, cell: Option<_>| {
                for (terms, cofactor) in
                    bases.iter().flat_map(|terms| cofactors.iter().map(move |own| (terms, own)))
                {
                    budget.stage(format_args!("a barrier of degree {degree}"));
                    let template = Template {
                        terms: terms.clone(),
                        cofactor: cofactor.clone(),
                        cell: cell.clone(),
                        is_sharp: false,
                    };
                    if let Some(found) = automaton.barrier(map, piece, &template, budget)? {
                        return Ok(Some(found));
                    }
                }
                Ok::<_, Stop>(None)
            };
            if let Some(proved) = self.if_better(any(&best.map, None)?, budget)? {
                return Ok(Some(proved));
            }
            if degree == 2 {
                let predicates = Vec::from_iter(
                    darboux.factors.iter().map(|own| own.0.clone()).chain(automaton.own_polynomials()),
                );
                let map = optional(automaton.clauses(
                    &best.map,
                    piece,
                    &predicates,
                    &budget.with_work(tuning::CLAUSE_WORK),
                ))?;
                if let Some(proved) = self.if_better(map.flatten(), budget)? {
                    return Ok(Some(proved));
                }
            }
            for cells in splits.iter().filter(|_| degree <= DEGREE) {
                let mut map = Some(best.map.clone());
                for cell in cells {
                    if let Some(before) = &map
                        && !automaton.prover.seems_implied(
                            &automaton.unsafe_states(&best.map, piece),
                            &cell.negated(),
                            budget,
                        )?
                    {
                        map = any(before, Some(cell.clone()))?;
                    }
                }
                if let Some(proved) = self.if_better(map, budget)? {
                    return Ok(Some(proved));
                }
            }
        }
        Ok(None)
    }
}
