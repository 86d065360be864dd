//! Integer rows that stay in machine words while they can, and their arithmetic.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use malachite_base::num::arithmetic::traits::{DivExactAssign, Gcd, NegAssign, Sign};
use malachite_base::num::basic::unsigneds::PrimitiveUnsigned;
use malachite_base::num::conversion::traits::SciMantissaAndExponent;
use malachite_base::num::logic::traits::SignificantBits;
use malachite_nz::integer::Integer;
use malachite_nz::natural::Natural;
use smallvec::SmallVec;

use crate::math::integer::Int;

/// Rows up to this width need no allocation.
const INLINE: usize = 24;
/// A float that stands for a nonzero entry is at least 2 to the minus this, so no product underflows.
const FLOOR_BITS: u64 = 500;

pub(super) type BigRow = Arc<[Integer]>;

/// A row without a common divisor.
///
/// If every entry is within `±i64::MAX`, `words` are the entries. Otherwise `big` holds them, and
/// `words` are the bits of floats below 1 that are nearly proportional to them. Either way a word
/// has the sign of its entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Row<'a> {
    pub(super) words: &'a [i64],
    pub(super) big: Option<&'a BigRow>,
}

/// An owned [`Row`].
#[derive(Clone, Debug)]
pub(crate) struct RowBuf {
    pub(super) words: SmallVec<[i64; INLINE]>,
    pub(super) big: Option<BigRow>,
}

/// A scalar product.
#[derive(Clone, Debug)]
pub(super) enum Value {
    Double(i128),
    Big(Integer),
}

impl Value {
    pub fn sign(&self) -> Ordering {
        match self {
            Self::Double(value) => value.cmp(&0),
            Self::Big(value) => value.sign(),
        }
    }

    /// Words with the same ratio as this value and `other`, if there are any.
    #[inline]
    fn ratio(&self, other: &Self) -> Option<(i64, i64)> {
        let (&Self::Double(own), &Self::Double(other)) = (self, other) else { return None };
        word(own).zip(word(other)).or_else(|| {
            let common = i128::try_from(own.unsigned_abs().gcd(other.unsigned_abs())).ok()?;
            word(own / common).zip(word(other / common))
        })
    }

    fn big(&self) -> Integer {
        match self {
            Self::Double(value) => Integer::from(*value),
            Self::Big(value) => value.clone(),
        }
    }
}

fn word(value: impl TryInto<i64>) -> Option<i64> {
    value.try_into().ok().filter(|word| *word != i64::MIN)
}

#[inline]
fn wide(a: i64, b: i64) -> i128 {
    i128::from(a).wrapping_mul(i128::from(b))
}

impl<'a> Row<'a> {
    pub fn sign(self, column: usize) -> Ordering {
        self.words[column].cmp(&0)
    }

    /// The first column that is not zero.
    pub fn pivot(self) -> Option<usize> {
        self.words.iter().position(|word| *word != 0)
    }

    pub(super) fn entry(self, column: usize) -> Value {
        match self.big {
            None => Value::Double(self.words[column].into()),
            Some(big) => Value::Big(big[column].clone()),
        }
    }

    fn integer(self, column: usize) -> Cow<'a, Integer> {
        self.big.map_or_else(|| Cow::Owned(self.words[column].into()), |big| Cow::Borrowed(&big[column]))
    }

    #[inline]
    pub(super) fn float(self, column: usize) -> f64 {
        let word = self.words[column];
        if self.big.is_some() { f64::from_bits(word as u64) } else { word as f64 }
    }

    /// About how many word operations it takes to make this row, or to multiply by it.
    #[inline]
    pub fn cost(self) -> usize {
        let limbs = |entry: &Integer| entry.significant_bits() as usize / 64 + 4;
        self.big.map_or(self.words.len(), |big| big.iter().map(|entry| limbs(entry).pow(2)).sum())
    }

    pub fn to_ints(self) -> Vec<Int> {
        match self.big {
            None => self.words.iter().map(|word| Int::from(*word)).collect(),
            Some(big) => big.iter().cloned().map(Int::from).collect(),
        }
    }

    pub fn to_buf(self) -> RowBuf {
        RowBuf { words: SmallVec::from_slice(self.words), big: self.big.cloned() }
    }

    pub fn negated(self) -> RowBuf {
        match self.big {
            None => RowBuf { words: self.words.iter().map(|word| -word).collect(), big: None },
            Some(big) => RowBuf::from_coprime(big.iter().map(|entry| -entry).collect()),
        }
    }

    /// The row of the given columns, with zero for `None`.
    pub fn select(self, columns: &[Option<usize>]) -> RowBuf {
        match self.big {
            None => {
                let mut row = RowBuf::zero(columns.len());
                row.words
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(slot, c)| *slot = c.map_or(0, |c| self.words[c]));
                make_coprime(&mut row.words);
                row
            }
            Some(big) => RowBuf::from_big(
                columns.iter().map(|c| c.map(|c| big[c].clone()).unwrap_or_default()).collect(),
            ),
        }
    }

    /// A positive multiple of this row plus a multiple of `other`, on which a linear function is
    /// zero. The function has the value `own` on this row and `others`, not zero, on the other.
    pub(super) fn eliminate(self, own: &Value, other: Row<'_>, others: &Value) -> RowBuf {
        if let (None, None) = (self.big, other.big)
            && let Some((own, others)) = own.ratio(others)
        {
            return RowBuf::combination(others.abs(), self.words, -own * others.signum(), other.words);
        }
        let (mut a, mut b) = (others.big(), own.big());
        if a.sign().is_lt() {
            a.neg_assign()
        } else {
            b.neg_assign()
        }
        RowBuf::from_big(
            (0..self.words.len()).map(|i| &a * &*self.integer(i) + &b * &*other.integer(i)).collect(),
        )
    }
}

impl RowBuf {
    pub fn as_row(&self) -> Row<'_> {
        Row { words: &self.words, big: self.big.as_ref() }
    }

    #[inline]
    fn zero(width: usize) -> Self {
        let words = if width <= INLINE {
            SmallVec::from_buf_and_len([0; INLINE], width)
        } else {
            vec![0; width].into()
        };
        Self { words, big: None }
    }

    pub fn unit(width: usize, column: usize) -> Self {
        let mut row = Self::zero(width);
        row.words[column] = 1;
        row
    }

    pub fn from_ints(entries: &[Int]) -> Self {
        let mut row = Self::zero(entries.len());
        for (slot, entry) in row.words.iter_mut().zip(entries) {
            match entry {
                Int::Small(value) if *value != i64::MIN => *slot = *value,
                _ => return Self::from_big(entries.iter().map(|entry| entry.big().into_owned()).collect()),
            }
        }
        make_coprime(&mut row.words);
        row
    }

    /// `a x + b y`. Both products are below 2^126, so their sum fits a double word.
    #[inline]
    fn combination(a: i64, x: &[i64], b: i64, y: &[i64]) -> Self {
        let entries = x.iter().zip(y).map(|(x, y)| wide(a, *x).wrapping_add(wide(b, *y)));
        let (mut row, mut fits) = (Self::zero(x.len()), true);
        for (slot, entry) in row.words.iter_mut().zip(entries.clone()) {
            *slot = entry as i64;
            fits &= word(entry).is_some();
        }
        if fits {
            make_coprime(&mut row.words);
            row
        } else {
            Self::from_doubles(&entries.collect::<SmallVec<[_; INLINE]>>())
        }
    }

    fn from_doubles(entries: &[i128]) -> Self {
        let sizes = entries.iter().map(|entry| entry.unsigned_abs());
        let divisor =
            sizes.fold(0, |divisor, size| if divisor == 0 { size } else { euclid(divisor, size) }) as i128;
        let entries = entries.iter().map(|entry| entry / divisor);
        match entries.clone().map(word).collect() {
            Some(words) => Self { words, big: None },
            None => Self::from_coprime(entries.map(Integer::from).collect()),
        }
    }

    fn from_big(mut entries: Vec<Integer>) -> Self {
        let mut divisor = Natural::default();
        for entry in &entries {
            if divisor != 1u8 {
                divisor = divisor.gcd(entry.unsigned_abs_ref());
            }
        }
        if divisor > 1u8 {
            let divisor = Integer::from(divisor);
            entries.iter_mut().for_each(|entry| entry.div_exact_assign(&divisor));
        }
        Self::from_coprime(entries)
    }

    fn from_coprime(entries: Vec<Integer>) -> Self {
        if let Some(words) = entries.iter().map(word).collect() {
            return Self { words, big: None };
        }
        let scale = entries.iter().map(SignificantBits::significant_bits).max().unwrap_or(0);
        let float = |entry: &Integer| {
            if *entry == 0u8 {
                return 0.0;
            }
            let (mantissa, exponent): (f64, u64) = entry.unsigned_abs_ref().sci_mantissa_and_exponent();
            mantissa
                * inverse_power_of_two((scale - exponent).min(FLOOR_BITS))
                * f64::from(entry.sign() as i8)
        };
        Self {
            words: entries.iter().map(|entry| float(entry).to_bits() as i64).collect(),
            big: Some(entries.into()),
        }
    }
}

/// The greatest common divisor with a `divisor` that is not zero, and often divides `size` already.
#[inline]
fn euclid<T: PrimitiveUnsigned>(divisor: T, size: T) -> T {
    let rest = size % divisor;
    if rest == T::ZERO { divisor } else { divisor.gcd(rest) }
}

#[inline]
fn make_coprime(words: &mut [i64]) {
    // Starting from the least size, which is often 1, saves most divisions.
    let sizes = words.iter().map(|word| word.unsigned_abs());
    let mut divisor =
        sizes.clone().fold(u64::MAX, |least, size| least.min(size.wrapping_sub(1))).wrapping_add(1);
    for size in sizes {
        if divisor <= 1 {
            return;
        } else if size != 0 {
            divisor = euclid(divisor, size);
        }
    }
    words.iter_mut().filter(|word| **word != 0).for_each(|word| *word /= divisor as i64);
}

const fn inverse_power_of_two(exponent: u64) -> f64 {
    f64::from_bits((1023 - exponent) << 52)
}

struct Term {
    column: usize,
    word: i64,
    float: f64,
}

/// A row prepared for many scalar products.
pub(crate) struct Probe<'a> {
    row: Row<'a>,
    /// The entries that are not zero.
    terms: SmallVec<[Term; 12]>,
}

impl<'a> Probe<'a> {
    pub fn new(row: Row<'a>) -> Self {
        let nonzero = row.words.iter().enumerate().filter(|(_, word)| **word != 0);
        Self {
            row,
            terms: nonzero.map(|(column, &word)| Term { column, word, float: row.float(column) }).collect(),
        }
    }

    /// The sign of the scalar product.
    #[inline]
    pub fn sign(&self, other: Row<'_>) -> Ordering {
        match self.double(other) {
            Some(value) => value.cmp(&0),
            None => self.float_sign(other).unwrap_or_else(|| self.big(other).sign()),
        }
    }

    #[inline]
    pub(super) fn value(&self, other: Row<'_>) -> Value {
        self.double(other).map_or_else(|| Value::Big(self.big(other)), Value::Double)
    }

    #[inline]
    fn double(&self, other: Row<'_>) -> Option<i128> {
        if self.row.big.is_some() || other.big.is_some() {
            return None;
        }
        self.terms
            .iter()
            .try_fold(0i128, |sum, term| sum.checked_add(wide(term.word, other.words[term.column])))
    }

    /// The sign, if floating point settles it.
    ///
    /// A float is off by at most one unit in the last place, and each of the `n` products and sums
    /// adds half a unit, so the sum is off by less than `(n + 4) ε` times the sum of the sizes. An
    /// entry raised to the floor adds at most `2^(64 - FLOOR_BITS)`, which `slack` covers many times.
    #[inline]
    fn float_sign(&self, other: Row<'_>) -> Option<Ordering> {
        let (mut sum, mut size) = (0.0, 0.0);
        for term in &self.terms {
            let product = term.float * other.float(term.column);
            sum += product;
            size += product.abs();
        }
        let slack = inverse_power_of_two(FLOOR_BITS - 128);
        let error = size * f64::EPSILON * (self.terms.len() + 4) as f64 + slack;
        (sum.abs() > error || size == 0.0).then(|| sum.partial_cmp(&0.0)).flatten()
    }

    fn big(&self, other: Row<'_>) -> Integer {
        let columns = self.terms.iter().map(|term| term.column).filter(|column| other.words[*column] != 0);
        columns.map(|column| &*self.row.integer(column) * &*other.integer(column)).sum()
    }
}
