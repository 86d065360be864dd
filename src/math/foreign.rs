//! Integers to and from the checker's number library, for code that reads its obligations.

use malachite_nz::integer::Integer;
use malachite_nz::natural::Natural;
use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;

use super::integer::Int;

impl From<&BigInt> for Int {
    fn from(value: &BigInt) -> Self {
        value.to_i64().map(Int::from).unwrap_or_else(|| {
            let size = Natural::from_owned_limbs_asc(value.magnitude().to_u64_digits());
            Integer::from_sign_and_abs(value.sign() == Sign::Plus, size).into()
        })
    }
}

impl From<&Int> for BigInt {
    fn from(value: &Int) -> Self {
        match value {
            Int::Small(value) => BigInt::from(*value),
            Int::Big(value) => {
                let digits =
                    value.unsigned_abs_ref().limbs().flat_map(|limb| [limb as u32, (limb >> 32) as u32]);
                BigInt::new(if **value < 0 { Sign::Minus } else { Sign::Plus }, digits.collect())
            }
        }
    }
}
