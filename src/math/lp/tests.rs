use super::*;
use crate::math::integer::Int;
use crate::math::polyhedra::Halfspace;
use crate::trusted::limits::Budget;
use crate::trusted::number::{Rational, RationalExt, Relation, ratio, zero};

fn ints(row: &[i64]) -> Vec<Int> {
    row.iter().map(|entry| Int::from(*entry)).collect()
}

fn value_at(row: &[Int], point: &[Rational]) -> Rational {
    row.iter().zip(point).map(|(a, x)| a.to_rational() * x).sum::<Rational>() + row[point.len()].to_rational()
}

/// `start + Σ weight · row`, which must be a constant.
fn constant_sum(start: &[Int], rows: &[Halfspace], weights: &[(usize, Rational)]) -> Rational {
    let mut sum: Vec<_> = start.iter().map(Int::to_rational).collect();
    for (row, weight) in weights {
        assert!(*weight >= 0 || rows[*row].relation == Relation::Eq);
        sum.iter_mut().zip(&rows[*row].row).for_each(|(total, entry)| *total += weight * entry.to_rational());
    }
    let constant = sum.pop().unwrap();
    assert!(sum.iter().all(RationalExt::is_zero));
    constant
}

#[test]
fn beales_cycling_example_has_its_known_optimum() {
    let mut rows = vec![ints(&[-1, 32, 4, -36, 0]), ints(&[-1, 24, 1, -6, 0]), ints(&[0, 0, -1, 0, 1])];
    rows.extend((0..4).map(|axis| (0..5).map(|i| Int::from(i64::from(i == axis))).collect()));
    let rows: Vec<_> = rows.into_iter().map(|row| Halfspace::new(row, Relation::Ge)).collect();
    let optimum = Lp::new(4, &rows).maximize(&ints(&[3, -80, 2, -24]), &Budget::unlimited());
    assert_eq!(optimum, Ok(Optimum::Value(ratio(5, 1))));
}

/// Every answer comes with evidence that needs no second solver, and the float solver agrees.
#[test]
fn random_programs_prove_their_answers() {
    let (mut random, budget) = (fastrand::Rng::with_seed(1), Budget::unlimited());
    let mut seen = [0; 3];
    for _ in 0..1500 {
        let size = random.usize(0..6);
        let (mut lp, mut float) = (Lp::new(size, &[]), FloatLp::new(size));
        let mut float_rows = vec![0];
        for _ in 0..14 {
            if random.u8(..8) == 0 {
                let count = random.usize(..=lp.rows().len());
                lp.truncate(count);
                float_rows.truncate(count + 1);
                float.truncate(float_rows[count]);
            }
            let relation = [Relation::Eq, Relation::Gt, Relation::Gt].get(random.usize(..12)).copied();
            let row = (0..=size).map(|i| Int::from(random.i64(-2..=2) + i64::from(i == size))).collect();
            let row = Halfspace::new(row, relation.unwrap_or(Relation::Ge));
            for sign in [1.0, -1.0].into_iter().take(1 + usize::from(row.relation == Relation::Eq)) {
                let entries: Vec<_> = row.row.iter().map(|entry| sign * entry.to_f64()).collect();
                float.push(&entries[..size], entries[size]);
            }
            float_rows.push(float.len());
            lp.push(row);
            if random.u8(..6) == 0 {
                let guess: Vec<_> = (0..size).map(|_| random.usize(..lp.rows().len())).collect();
                lp.start_from(&guess, &budget).unwrap();
            }
            let objective: Vec<_> =
                (0..=size).map(|i| Int::from(random.i64(-3..=3) * i64::from(i < size))).collect();
            let guess = float.maximize(&objective[..size].iter().map(Int::to_f64).collect::<Vec<_>>());
            match (lp.maximize(&objective, &budget).unwrap(), guess) {
                (Optimum::Value(value), Optimum::Value(guess)) => {
                    assert_eq!(constant_sum(&objective, lp.rows(), &lp.duals()), value);
                    assert_eq!(value_at(&objective, &lp.point()), value);
                    assert!(lp.rows().iter().all(|row| value_at(&row.row, &lp.point()) >= 0));
                    assert!((value.to_f64() - guess).abs() < 1e-6);
                    seen[0] += 1;
                }
                (Optimum::Empty, Optimum::Empty) => seen[1] += 1,
                (Optimum::Unbounded, Optimum::Unbounded) => seen[2] += 1,
                other => panic!("{other:?}"),
            }
            match (lp.sample(&budget).unwrap(), lp.refutation(&budget).unwrap()) {
                (Some(point), None) => {
                    assert!(
                        lp.rows().iter().all(|row| row.relation.holds(value_at(&row.row, &point).signum()))
                    );
                }
                (None, Some(weights)) => {
                    let sum = constant_sum(&vec![Int::ZERO; size + 1], lp.rows(), &weights);
                    let strict =
                        weights.iter().any(|(row, w)| *w > 0 && lp.rows()[*row].relation == Relation::Gt);
                    assert!(sum < zero() || (sum.is_zero() && strict));
                }
                other => panic!("{other:?}"),
            }
        }
    }
    assert!(seen.iter().all(|count| *count > 1000), "{seen:?}");
}

#[test]
fn entailment_respects_strictness() {
    let row = |entries: [i64; 2], relation| Halfspace::new(ints(&entries), relation);
    let cases = [
        (Relation::Ge, Relation::Ge, true),
        (Relation::Ge, Relation::Gt, false),
        (Relation::Gt, Relation::Gt, true),
        (Relation::Ge, Relation::Eq, false),
        (Relation::Eq, Relation::Eq, true),
    ];
    for (fact, goal, expected) in cases {
        let entailed = Lp::new(1, &[row([1, -1], fact)]).entails(&row([1, -1], goal), &Budget::unlimited());
        assert_eq!(entailed, Ok(expected), "{fact:?} {goal:?}");
    }
}
