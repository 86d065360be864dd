//! The checker computes with another number library than the analyzer, so that one bug cannot fool both.

use malachite_nz::natural::Natural;
use num_bigint::{BigInt, BigUint, Sign};
use num_rational::BigRational;

use super::Rational;

/// A number of the model or of a certificate, in the checker's own arithmetic.
pub(crate) fn rational(value: &Rational) -> BigRational {
    let digits = |limbs: &[u64]| match limbs {
        [limb] => BigUint::from(*limb),
        _ => BigUint::new(limbs.iter().flat_map(|limb| [*limb as u32, (limb >> 32) as u32]).collect()),
    };
    let sign = if *value < 0u8 { Sign::Minus } else { Sign::Plus };
    BigRational::new_raw(
        BigInt::from_biguint(sign, digits(value.numerator_ref().as_limbs_asc())),
        digits(value.denominator_ref().as_limbs_asc()).into(),
    )
}

/// The inverse of [`rational`].
pub(crate) fn from_big(value: &BigRational) -> Rational {
    let [above, below] =
        [value.numer(), value.denom()].map(|own| Natural::from_owned_limbs_asc(own.to_u64_digits().1));
    Rational::from_sign_and_naturals(value.numer().sign() != Sign::Minus, above, below)
}
