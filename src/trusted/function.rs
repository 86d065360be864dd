//! The functions of one argument. All that is known of one is in its row of the table.

use malachite_base::num::arithmetic::traits::CheckedSqrt;

use super::enclosure::Interval;
use super::enclosure::series::{Terms, arctangent, binomial, exponential, logarithm, sinusoid};
use super::number::{Rational, one, zero};
use Derivative::{Affine, Apply, Argument, Square, Value};
use Function::{Cos, Recip, Sin};

pub(crate) struct Definition {
    /// The first is the one that is printed.
    pub names: &'static [&'static str],
    pub float: fn(f64) -> f64,
    /// The value if it is known to be rational, or in words why there is none.
    pub exact: fn(&Rational) -> Result<Option<Rational>, &'static str>,
    /// `None` unless the whole interval is in the domain.
    pub enclosure: fn(Interval) -> Option<Interval>,
    /// Holds every argument whose value lies in the interval.
    pub preimage: fn(Interval) -> Interval,
    pub derivative: Derivative,
    pub singularity: Option<Singularity>,
    /// Given a point `c`, the value there and a reach, the series in `v` of `f(c + v)`. With a
    /// singularity it is that of `f(c + offset(c) v)`, and the reach is below 1.
    pub series: fn(Interval, Interval, f64) -> Terms,
}

/// Where a function stops being analytic.
pub(crate) struct Singularity {
    /// Up to its sign, the distance from an argument to the nearest such point in the complex plane.
    pub offset: fn(Interval) -> Interval,
    /// Tells a user that a run comes near it.
    pub warning: &'static str,
}

/// A formula for `f'(x)`. Symbolic derivatives, gradients and series along a flow all come from it.
pub(crate) enum Derivative {
    /// `x`.
    Argument,
    /// `f(x)`.
    Value,
    /// A fraction times a formula, plus an integer.
    Affine((i64, i64), &'static Derivative, i64),
    Square(&'static Derivative),
    Apply(Function, &'static Derivative),
}

macro_rules! functions {
    ($($(#[$doc:meta])* $variant:ident => $definition:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Function {
            $($(#[$doc])* $variant,)*
        }

        impl Function {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn definition(self) -> &'static Definition {
                match self {
                    $(Self::$variant => const { &$definition },)*
                }
            }
        }
    };
}

functions! {
    Sin => Definition {
        names: &["sin"],
        float: f64::sin,
        exact: |x| Ok((*x == 0u8).then(zero)),
        enclosure: |x| Some(x.sin()),
        preimage: |_| Interval::ENTIRE,
        derivative: Apply(Cos, &Argument),
        singularity: None,
        series: |x, value, _| sinusoid(value, x.cos()),
    },
    Cos => Definition {
        names: &["cos"],
        float: f64::cos,
        exact: |x| Ok((*x == 0u8).then(one)),
        enclosure: |x| Some(x.cos()),
        preimage: |_| Interval::ENTIRE,
        derivative: Affine((-1, 1), &Apply(Sin, &Argument), 0),
        singularity: None,
        series: |x, value, _| sinusoid(value, -x.sin()),
    },
    Exp => Definition {
        names: &["exp"],
        float: f64::exp,
        exact: |x| Ok((*x == 0u8).then(one)),
        enclosure: |x| Some(x.exp()),
        preimage: |y| y.log().unwrap_or(Interval::ENTIRE),
        derivative: Value,
        singularity: None,
        series: |_, value, reach| exponential(value, reach),
    },
    Log => Definition {
        names: &["log", "ln"],
        float: f64::ln,
        exact: |x| match *x > 0u8 {
            true => Ok((*x == 1u8).then(zero)),
            false => Err("this is the logarithm of a number that is not positive"),
        },
        enclosure: Interval::log,
        preimage: Interval::exp,
        derivative: Apply(Recip, &Argument),
        singularity: Some(Singularity { offset: |x| x, warning: "the argument of a `log` comes near zero" }),
        series: |_, value, reach| logarithm(value, reach),
    },
    Sqrt => Definition {
        names: &["sqrt"],
        float: f64::sqrt,
        exact: |x| match *x >= 0u8 {
            true => Ok(x.checked_sqrt()),
            false => Err("this is the square root of a negative number"),
        },
        enclosure: Interval::sqrt,
        preimage: Interval::square,
        derivative: Affine((1, 2), &Apply(Recip, &Value), 0),
        singularity: Some(Singularity {
            offset: |x| x,
            warning: "the argument of a `sqrt` comes near zero, where the function is not smooth",
        }),
        series: |_, value, reach| binomial(value, 0.5, reach),
    },
    Atan => Definition {
        names: &["atan", "arctan"],
        float: f64::atan,
        exact: |x| Ok((*x == 0u8).then(zero)),
        enclosure: |x| Some(x.atan()),
        preimage: |_| Interval::ENTIRE,
        derivative: Apply(Recip, &Affine((1, 1), &Square(&Argument), 1)),
        singularity: Some(Singularity {
            offset: |x| (x.square() + Interval::ONE).sqrt().unwrap_or(Interval::ENTIRE),
            warning: "the argument of an `atan` has a wide range",
        }),
        series: |_, value, reach| arctangent(value, reach),
    },
    /// It serves tapes and derivatives. An expression has a quotient in its place.
    Recip => Definition {
        names: &["1/"],
        float: f64::recip,
        exact: |x| if *x == 0u8 { Err("this divides by zero") } else { Ok(Some(one() / x)) },
        enclosure: Interval::recip,
        preimage: |y| Interval::ONE / y,
        derivative: Affine((-1, 1), &Square(&Value), 0),
        singularity: Some(Singularity { offset: |x| x, warning: "a denominator comes near zero" }),
        series: |_, value, reach| binomial(value, -1.0, reach),
    },
}

impl Function {
    pub fn name(self) -> &'static str {
        self.definition().names[0]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|function| function.definition().names.contains(&name))
    }

    /// The range, if the function is defined on all of `argument`.
    pub fn range(self, argument: Interval) -> Option<Interval> {
        (self.definition().enclosure)(argument)
    }

    /// The range over the part of `argument` that is in the domain, if there is such a part.
    pub fn where_defined(self, argument: Interval) -> Option<Interval> {
        let top = |own: Interval| Interval::new(own.hi.min(f64::MAX), own.hi);
        let above_zero = |own: Interval| Some(Interval::new(top(own).recip()?.lo, f64::INFINITY));
        self.range(argument).or_else(|| match self {
            Self::Sqrt => argument.meet(Interval { lo: 0.0, hi: f64::INFINITY })?.sqrt(),
            Self::Log => Some(Interval::new(f64::NEG_INFINITY, top(argument).log()?.hi)),
            Self::Recip if argument.lo == 0.0 => above_zero(argument),
            Self::Recip if argument.hi == 0.0 => Some(-above_zero(-argument)?),
            _ => Some(Interval::ENTIRE),
        })
    }
}
