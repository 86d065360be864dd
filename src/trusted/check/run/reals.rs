//! Real numbers that are known by an enclosure and by exact relations between them.
//!
//! A run crosses a border at an irrational time. No enclosure shows that it is then exactly on the
//! border, but the relation recorded at the crossing does.

use std::collections::{BTreeMap, HashMap};

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use crate::trusted::check::linear::rational;
use crate::trusted::enclosure::{Interval, exactly};
use crate::trusted::model::{Expr, Function, Symbol};
use crate::trusted::number::Relation;

/// A product or power with more bits than this is enclosed, not computed.
const MAX_BITS: u64 = 1 << 13;

pub(super) fn is_small(value: &BigRational, exponent: u32) -> bool {
    (value.numer().bits() + value.denom().bits()).saturating_mul(exponent.into()) <= MAX_BITS
}

/// An exact affine combination of atoms, each of which stands for one real number.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Form {
    pub atoms: BTreeMap<usize, BigRational>,
    pub constant: BigRational,
}

impl From<BigRational> for Form {
    fn from(constant: BigRational) -> Self {
        Self { atoms: BTreeMap::new(), constant }
    }
}

impl Form {
    pub fn exact(&self) -> Option<&BigRational> {
        self.atoms.is_empty().then_some(&self.constant)
    }

    /// `self + factor * other`.
    pub fn plus(mut self, factor: &BigRational, other: &Form) -> Self {
        for (atom, weight) in &other.atoms {
            // Each operation costs a greatest common divisor, even with 0 or 1.
            let term = if weight.is_one() { factor.clone() } else { factor * weight };
            let sum = self.atoms.remove(atom).map_or(term.clone(), |own| own + term);
            if !sum.is_zero() {
                self.atoms.insert(*atom, sum);
            }
        }
        if !other.constant.is_zero() {
            self.constant += factor * &other.constant;
        }
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Operation {
    Product,
    Quotient,
    Power(u32),
    Apply(Function),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Reals {
    enclosures: Vec<Interval>,
    /// Atoms that are known to equal a form in older atoms.
    equal: HashMap<usize, Form>,
    /// The same operation on the same numbers gives the same atom.
    results: HashMap<(Operation, Vec<Form>), Form>,
}

impl Reals {
    /// The index of the next atom.
    pub fn count(&self) -> usize {
        self.enclosures.len()
    }

    /// A new atom, for a number that lies in `enclosure`.
    pub fn atom(&mut self, enclosure: Interval) -> Form {
        self.enclosures.push(enclosure);
        let point = if enclosure.lo == enclosure.hi { exactly(enclosure.lo) } else { None };
        point.map_or_else(
            || Form { atoms: [(self.count() - 1, BigRational::one())].into(), ..Form::default() },
            Form::from,
        )
    }

    /// The same number, without the atoms that are known to equal something older.
    pub fn reduce(&self, mut form: Form) -> Form {
        let mut atoms = BTreeMap::new();
        while let Some((atom, weight)) = form.atoms.pop_last() {
            match self.equal.get(&atom) {
                Some(older) => form = form.plus(&weight, older),
                None => drop(atoms.insert(atom, weight)),
            }
        }
        Form { atoms, ..form }
    }

    /// Records that two forms are the same number. The caller has proved it.
    pub fn equate(&mut self, left: Form, right: &Form) {
        let mut zero = self.reduce(left.plus(&-BigRational::one(), right));
        if let Some((atom, weight)) = zero.atoms.pop_last() {
            self.equal.insert(atom, Form::default().plus(&-weight.recip(), &zero));
        }
    }

    pub fn enclosure(&self, atom: usize) -> Interval {
        self.enclosures[atom]
    }

    pub fn enclose(&self, form: &Form) -> Interval {
        let sum = |form: &Form| {
            let terms = form.atoms.iter().map(|(atom, weight)| Interval::of(weight) * self.enclosures[*atom]);
            terms.sum::<Interval>() + Interval::of(&form.constant)
        };
        let direct = sum(form);
        if direct.contains(0.0) { direct.refined(sum(&self.reduce(form.clone()))) } else { direct }
    }

    /// Whether `form relation 0` is certain.
    pub fn meets(&self, form: &Form, relation: Relation) -> bool {
        let exact = |form: &Form| form.exact().map(|value| relation.holds(value.cmp(&BigRational::zero())));
        exact(form).unwrap_or_else(|| {
            all_meet(self.enclose(form), relation) || exact(&self.reduce(form.clone())) == Some(true)
        })
    }

    /// The value of `expr`, or `None` if it may be undefined.
    pub fn evaluate(&mut self, expr: &Expr, old: &[Form], new: &[Form]) -> Option<Form> {
        let parts =
            expr.parts().iter().map(|part| self.evaluate(part, old, new)).collect::<Option<Vec<_>>>()?;
        let operation = match expr {
            Expr::Linear(linear) => {
                return linear.terms().iter().try_fold(
                    rational(&linear.constant).into(),
                    |sum: Form, (symbol, weight)| {
                        let value = match *symbol {
                            Symbol::Value(variable) => old.get(variable),
                            Symbol::Primed(variable) => new.get(variable),
                        };
                        Some(sum.plus(&rational(weight), value?))
                    },
                );
            }
            Expr::Sum(_) => {
                return Some(parts.iter().fold(Form::default(), |sum, part| sum.plus(&One::one(), part)));
            }
            Expr::Product(_) => Operation::Product,
            Expr::Quotient(_) => Operation::Quotient,
            Expr::Power(_, exponent) => Operation::Power(*exponent),
            Expr::Apply(function, _) => Operation::Apply(*function),
        };
        self.apply(operation, &parts)
    }

    fn apply(&mut self, operation: Operation, parts: &[Form]) -> Option<Form> {
        let reduced: Vec<_> = parts.iter().map(|part| self.reduce(part.clone())).collect();
        let exact = |i: usize, exponent| reduced.get(i)?.exact().filter(|value| is_small(value, exponent));
        let scaled = |factor: &BigRational, i: usize| Some(Form::default().plus(factor, &parts[i]));
        match (operation, exact(0, 1), exact(1, 1)) {
            (Operation::Product, Some(factor), _) => return scaled(factor, 1),
            (Operation::Product, _, Some(factor)) => return scaled(factor, 0),
            (Operation::Quotient, _, Some(divisor)) if !divisor.is_zero() => {
                return scaled(&divisor.recip(), 0);
            }
            (Operation::Power(exponent), Some(base), _) if is_small(base, exponent) => {
                return Some(base.pow(exponent as i32).into());
            }
            (Operation::Apply(Function::Sqrt), Some(square), _) if !square.is_negative() => {
                let root = BigRational::new(square.numer().sqrt(), square.denom().sqrt());
                if &root * &root == *square {
                    return Some(root.into());
                }
            }
            _ => {}
        }
        let key = (operation, reduced);
        if !self.results.contains_key(&key) {
            let part = |i: usize| self.enclose(&parts[i]);
            let enclosure = match operation {
                Operation::Product => part(0) * part(1),
                Operation::Quotient => part(0).over(part(1))?,
                Operation::Power(exponent) => power(part(0), exponent),
                Operation::Apply(function) => function.range(part(0))?,
            };
            let atom = self.atom(enclosure);
            self.results.insert(key.clone(), atom);
        }
        self.results.get(&key).cloned()
    }
}

/// Whether every number of `range` meets `relation`.
pub(super) fn all_meet(range: Interval, relation: Relation) -> bool {
    match relation {
        Relation::Eq => range.is_zero(),
        Relation::Ge => range.lo >= 0.0,
        Relation::Gt => range.lo > 0.0,
    }
}

fn power(base: Interval, exponent: u32) -> Interval {
    match exponent {
        0 => Interval::ONE,
        _ if exponent.is_multiple_of(2) => power(base, exponent / 2).square(),
        _ => power(base, exponent - 1) * base,
    }
}
