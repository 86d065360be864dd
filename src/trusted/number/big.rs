//! The checker computes with another number library than the analyzer, so that one bug cannot fool both.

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
