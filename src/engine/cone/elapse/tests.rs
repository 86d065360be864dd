//! Tests of the exact time elapse.

use super::domain::{Cone, Flow};
use super::dynamics::{Dynamics, Elapsed};
use crate::math::Int;
use crate::math::lp::Lp;
use crate::math::polyhedra::tests::{halfspaces, polyhedron, random_constraints, rationals};
use crate::math::polyhedra::{Halfspace, Polyhedron};
use crate::trusted::limits::{Budget, Stop};
use crate::trusted::number::{Number, Rational, Relation, ratio};

struct Location {
    invariant: Vec<Halfspace>,
    flow: Vec<Halfspace>,
    free: Vec<bool>,
}

fn location(flow: &str, invariant: &str) -> Location {
    let (flow, invariant) =
        (halfspaces(flow), if invariant.is_empty() { Vec::new() } else { halfspaces(invariant) });
    let count = flow[0].normal().len() / 2;
    let free =
        (0..count).map(|v| flow.iter().all(|constraint| constraint.row[count + v].is_zero())).collect();
    Location { invariant, flow, free }
}

impl Location {
    fn run(&self, entry: &Polyhedron, lambdas: &[Rational], steps: Option<usize>) -> Elapsed {
        let budget = Budget::unlimited();
        let dynamics = Dynamics::new(self.invariant.clone(), &self.flow, &self.free, &budget).unwrap();
        dynamics.time_elapse(entry, lambdas, steps, &budget).unwrap()
    }

    /// The time elapse, after a check by linear programming of all that `Elapsed` promises.
    fn elapse(&self, entry: &Polyhedron, lambdas: &str, steps: Option<usize>) -> Polyhedron {
        let (budget, count, lambdas) = (Budget::unlimited(), self.free.len(), rationals(lambdas));
        let Elapsed { region, generators, .. } = self.run(entry, &lambdas, steps);
        let known = [&generators[..], &self.invariant].concat();
        assert_eq!(Polyhedron::from_constraints(count, &known, &budget).unwrap(), region);
        assert!(
            region.contains(&entry.with_constraints(&self.invariant, &budget).unwrap(), &budget).unwrap()
        );

        let lift = |c: &Halfspace| [c.normal(), &vec![Int::ZERO; count], &c.row[count..]].concat();
        let premises: Vec<_> =
            known.iter().map(|c| Halfspace::new(lift(c), c.relation)).chain(self.flow.clone()).collect();
        let mut program = Lp::new(2 * count, &premises);
        // What holds for one scale factor holds for every greater one.
        let lambda = lambdas.iter().max().unwrap();
        for generator in &generators {
            assert!((0..count).all(|v| !self.free[v] || generator.row[v].is_zero()));
            let mut row: Vec<_> = lift(generator).iter().map(|entry| entry.to_rational() * lambda).collect();
            (0..count).for_each(|v| row[count + v] = generator.row[v].to_rational());
            assert!(program.entails(&Halfspace::from_rationals(&row, generator.relation), &budget).unwrap());
        }
        region
    }
}

#[test]
fn example_3_of_the_paper() {
    let (node, start) =
        (location("2 -1 -1 0 0 =; -1 2 0 -1 0 =", ""), polyhedron("1 0 0 =; 0 1 0 >=; 0 -1 1 >="));
    assert_eq!(node.elapse(&start, "-1", None), polyhedron("1 1 0 >=; -1 0 0 >="));
    assert_eq!(node.elapse(&start, "0", None), polyhedron("1 1 0 >=; -1 0 0 >=; -2 -1 1 >="));
    for (lambda, more) in [
        ("1", "-7 -5 8 >=; -13 -11 32 >=; -25 -23 128 >=; -49 -47 512 >="),
        ("2", "-6 -4 5 >=; -56 -44 75 >=; -536 -464 1125 >="),
    ] {
        let printed = polyhedron(&format!("1 1 0 >=; -1 0 0 >=; -2 -1 1 >=; {more}"));
        assert_eq!(printed.contains(&node.elapse(&start, lambda, None), &Budget::unlimited()), Ok(true));
    }
}

#[test]
fn one_cell_has_as_many_facets_as_with_the_parma_polyhedra_library() {
    let cell = "1 0 0 0 0 >=; -1 0 0 0 1 >=; 0 1 0 0 0 >=; 0 -1 0 0 1 >=";
    let flow = "0 0 1 0 -1 0 0 0 0 =; 0 0 0 1 0 -1 0 0 0 =; 0 0 -1.2 0.1 0 0 -1 0 0.77781 =; 0 0 0.1 -1.2 0 0 0 -1 0.77781 =";
    let start = polyhedron("0 0 1 0 -0.1 >=; 0 0 -1 0 0.5 >=; 0 0 0 1 -0.05 >=; 0 0 0 -1 0.25 >=");
    assert_eq!(location(flow, cell).run(&start, &rationals("5"), Some(100)).region.constraints().len(), 178);
}

#[test]
fn narrowing_goes_on_until_the_cone_is_closed() {
    let chain = location("0 1 0 -1 0 0 0 =; 0 0 1 0 -1 0 0 =; 0 0 0 0 0 1 1 =", "");
    let orthant = polyhedron("1 0 0 0 >=; 0 1 0 0 >=; 0 0 1 0 >=");
    for lambda in ["0", "1"] {
        assert_eq!(chain.elapse(&orthant, lambda, Some(0)), Polyhedron::universe(3));
    }
}

#[test]
fn extrapolation_finds_the_equilibrium_under_an_input() {
    // x' = u - x with -1 <= u <= 3.
    let lag = location("-1 1 -1 0 0 =", "0 1 1 >=; 0 -1 3 >=");
    assert_eq!(
        lag.elapse(&polyhedron("1 0 0 =; 0 1 0 ="), "4", Some(3)),
        polyhedron("1 0 1 >=; -1 0 3 >=; 0 1 1 >=; 0 -1 3 >=")
    );
}

#[test]
fn an_unbounded_input_frees_only_what_it_drives() {
    // x' = u and y' = 1 with u >= 0.
    let pushed = location("0 0 1 -1 0 0 0 =; 0 0 0 0 -1 0 1 =", "0 0 1 0 >=");
    for lambda in ["0", "2"] {
        let reached = pushed.elapse(&polyhedron("1 0 0 0 =; 0 1 0 0 ="), lambda, None);
        assert_eq!(reached, polyhedron("1 0 0 0 >=; 0 1 0 0 >=; 0 0 1 0 >="));
    }
}

#[test]
fn bounded_rates_give_a_wedge_cut_by_a_strict_invariant() {
    let clocks = location("0 0 1 0 -1 >=; 0 0 -1 0 2 >=; 0 0 0 1 -1 =", "0 -1 3 >");
    assert_eq!(
        clocks.elapse(&polyhedron("1 0 0 =; 0 1 0 ="), "0", None),
        polyhedron("1 -1 0 >=; -1 2 0 >=; 0 -1 3 >")
    );
}

#[test]
fn no_time_passes_where_the_flow_allows_no_derivative() {
    let start = polyhedron("1 0 >=; -1 1 >=");
    for flow in ["0 1 -1 =; 0 1 -2 =", "1 0 -2 >=; 0 1 -1 >="] {
        assert_eq!(location(flow, "").elapse(&start, "0 1", None), start);
    }
}

#[test]
fn a_flat_invariant_keeps_the_generators_from_before_the_cut() {
    // x' = y' = 1 with y = 0: the run ends at once, which only x = y shows.
    let start = polyhedron("1 0 0 =; 0 1 0 =");
    assert_eq!(location("0 0 1 0 -1 =; 0 0 0 1 -1 =", "0 1 0 =").elapse(&start, "1", None), start);
}

#[test]
fn the_invariant_stops_a_rotation() {
    let circle = location("0 1 -1 0 0 =; -1 0 0 -1 0 =", "-1 0 0.28 >=");
    let reached = circle.elapse(&polyhedron("1 0 0 =; 0 1 -1 ="), "10", None);
    assert!(reached.entails(&halfspaces("0 1 0 >")[0]));
    assert_eq!(reached.meets(&halfspaces("1 0 -0.28 =; 0 1 -0.96 ="), &Budget::unlimited()), Ok(true));
}

#[test]
fn random_locations_give_inductive_generators_and_no_worse_stages() {
    for seed in 0..120 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let count = random.usize(2..=3);
        let free: Vec<_> = (0..count).map(|variable| variable == 2).collect();
        let mut flow = Vec::new();
        for state in 0..2 {
            let mut row = vec![Int::ZERO; 2 * count + 1];
            (0..count).chain([2 * count]).for_each(|column| row[column] = Int::from(random.i64(-2..=1)));
            row[count + state] = -&Int::ONE;
            flow.push(Halfspace::new(row, if random.u8(..6) == 0 { Relation::Ge } else { Relation::Eq }));
        }
        let sample = Location { invariant: random_constraints(random, count), flow, free };
        let entry =
            Polyhedron::from_constraints(count, &random_constraints(random, count), &Budget::unlimited());
        let entry = entry
            .unwrap()
            .with_constraints(&random_constraints(random, count), &Budget::unlimited())
            .unwrap();
        let (first, steps) = (ratio(random.i64(-2..6), 2), Some(random.usize(..5)));
        let one_stage = sample.elapse(&entry, &first.to_string(), steps);
        let two_stages = sample.elapse(&entry, &format!("{first} {}", random.i64(-1..5)), steps);
        assert_eq!(one_stage.contains(&two_stages, &Budget::unlimited()), Ok(true), "seed {seed}");
    }
}

#[test]
fn the_public_cone_follows_the_definitions_and_refuses_other_dimensions() -> Result<(), Stop> {
    let budget = Budget::unlimited();
    let cone = |rows: &[[i64; 2]]| {
        Cone::of_consequences(1, &rows.iter().map(|row| row.map(Number::from)).collect::<Vec<_>>(), &budget)
    };
    let (near, far) = (cone(&[[1, 0], [-1, 2]])?, cone(&[[1, -1], [-1, 3]])?);
    let both = near.intersection(&far, &budget)?;
    assert_eq!(both, cone(&[[1, 0], [-1, 3]])?);
    assert_eq!(near.conic_hull(&far, &budget)?, cone(&[[1, -1], [-1, 2]])?);
    assert_eq!(near.narrow(&both, &budget)?, cone(&[[1, 0]])?);
    assert!(near.contains(&both, &budget)? && !both.contains(&near, &budget)?);

    let (plane, none) = (Cone::constants(2), Vec::<Number>::new());
    assert!(
        near.intersection(&plane, &budget).is_err() && Cone::of_consequences(0, &[&none], &budget).is_err()
    );
    assert!(Flow::affine(&[&none]).is_err());
    assert!(
        near.time_elapse(&Flow::relation(2, &[[1, 0, 0, 0, 0].map(Number::from)])?, &far, &[], None, &budget)
            .is_err()
    );
    Ok(())
}
