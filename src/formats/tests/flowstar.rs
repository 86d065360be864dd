use super::convert::assert_round_trip;
use super::*;

pub(super) const HYBRID: &str = "hybrid reachability
{
 state var x, v, w1   # w1 has no equation
 par { g = -10  top = 5 }
 setting
 {
  max jumps 3  adaptive steps { min 0.001, max 0.1 }  time 2.5  QR precondition
  remainder estimation { x:[-1,1], v:[-1,1] }  gnuplot grid 10 x,v  fixed orders 4
  cutoff 1e-12  precision 53  output ball-1.out  print off
 }
 modes
 {
  fall { poly ode 1 { x' = v  v' = g + [-1,1] - [0,2]*v } inv { x >= 0 -v >= -20 x <= top } }
  rest setting { fixed steps 0.1 } { nonpoly ode { 200 } { x' = -x^2 + [3,4] } inv { } }
 }
 jumps
 {
  fall -> rest guard { x = 0 v <= 2*x - 1 } reset { v' := -2*v - [1,2]  x' := v } parallelotope aggregation { [x:1] }
  rest -> fall guard { } reset { } interval aggregation
 }
 init { fall { x in [4, top] } }
}
unsafe set { fall { x in [6,7] } fall { v >= 9 } rest { } }
";

pub(super) const CONTINUOUS: &str = "continuous reachability
{
 state var x
 setting { time 1 }
 ltv ode { u } { 50 } { x' = (t^2)*x + u }
 init { { x in [1,2] } { x in [4,4] } }
}
unsafe { x^2 >= 100 }
";

pub(super) fn read(text: &str) -> Result<Loaded, Error> {
    let (source, expansion) = (Source::new("m.model", text)?, Expansion::default());
    crate::formats::flowstar::read(&source, &expansion)?.finish(
        &source.name,
        None,
        &LoadOptions::default(),
        &expansion,
    )
}

#[test]
fn intervals_in_flows_are_inputs_bounded_by_the_invariant() {
    let model = read(HYBRID).unwrap().model;
    assert_eq!(names_of(&model)[2..5], [("w1", Role::State), ("w2", Role::Input), ("w3", Role::Input)]);
    let (fall, rest) = (model.compose(&[0]), model.compose(&[1]));
    assert!(hold(&fall.flow, &[1, 3, 7, -1, 2, 0], &[3, -17, 0, 9, 9, 1]));
    assert!(hold(&rest.flow, &[3, 3, 7, 4, 0, 0], &[-5, 0, 0, 9, 9, 1]));
    for (state, inside) in [
        ([1, 20, 0, -1, 2], true),
        ([1, 21, 0, 0, 0], false),
        ([6, 0, 0, 0, 0], false),
        ([1, 0, 0, 2, 0], false),
        ([1, 0, 0, 0, -1], false),
    ] {
        assert_eq!(hold(&fall.invariant, &[&state[..], &[0]].concat(), &[]), inside, "{state:?}");
    }
    assert!(
        hold(&rest.invariant, &[0, 0, 0, 4, 0, 0], &[]) && !hold(&rest.invariant, &[0, 0, 0, 1, 0, 0], &[])
    );
    assert_round_trip(&model);
}

#[test]
fn bounds_jumps_and_sets_mean_what_flowstar_means() {
    let model = read(HYBRID).unwrap().model;
    assert_eq!((&model.horizon, model.jump_limit), (&Some(ratio(5, 2)), Some(3)));
    let jump = model.jumps(&[0]).next().unwrap();
    assert!(hold(&jump.guard, &[0, -1], &[]) && !hold(&jump.guard, &[0, 0], &[]));
    assert_eq!(Vec::from_iter((0..9).filter(|v| hold(&jump.reset, &[0, -3], &[-3, *v]))), [4, 5]);
    assert_eq!(jump.kept, [false, false, true, false, false, true]);
    assert!(contains(&model.initial, &[0], &[5, 0, 0]) && !contains(&model.initial, &[0], &[5, 1, 0]));
    let bad = model.unsafe_states.unwrap();
    assert!(contains(&bad, &[0], &[6, 0]) && contains(&bad, &[0], &[0, 9]) && contains(&bad, &[1], &[0, 0]));
    assert!(!contains(&bad, &[0], &[0, 0]));
    for (guard, jumps) in [("top >= 5", 1), ("top in [0,4]", 0)] {
        let model = read(&edited(HYBRID, "guard { }", &format!("guard {{ {guard} }}"))).unwrap().model;
        assert_eq!(model.jumps(&[1]).count(), jumps);
    }
}

#[test]
fn a_linear_system_has_its_own_time_and_inputs() {
    let listed =
        edited(CONTINUOUS, "{ u } { 50 } { x' = (t^2)*x + u }", "{ time-var 9 { u } { x' = (t^2)*x + u } }");
    let Loaded { model, warnings, .. } = read(CONTINUOUS).unwrap();
    assert_eq!(read(&listed).unwrap().model, model);
    assert_eq!(names_of(&model)[..3], [("x", Role::State), ("t", Role::State), ("u", Role::Input)]);
    assert!(hold(&model.compose(&[0]).flow, &[2, 3, -1, 0], &[17, 1, 0, 1]));
    assert_eq!(Vec::from_iter((0..6).filter(|x| contains(&model.initial, &[0], &[*x, 0]))), [1, 2, 4]);
    assert!(warnings[0].to_string().contains("[-1, 1]"));
    assert_eq!(read(&listed).unwrap().warnings, []);
    assert_eq!(read(&edited(CONTINUOUS, "unsafe { x^2 >= 100 }", "")).unwrap().model.unsafe_states, None);
}

#[test]
fn only_a_coefficient_takes_the_time_in_the_mode_over_a_declared_t() {
    let declared = edited(CONTINUOUS, "var x", "var x, t, mode_time");
    // At x = 2 and t = 3, after a time of 5.
    for (side, rate, has_clock) in [
        ("(t^2)*x", 50, true),
        ("(t)*t - t", 12, true),
        ("((t + 1)*x + t)", 15, true),
        ("(x - t)", -1, false),
        ("t*x", 6, false),
    ] {
        let Loaded { model, warnings, .. } = read(&edited(&declared, "(t^2)*x + u", side)).unwrap();
        assert_eq!(names_of(&model).contains(&("mode_time_", Role::State)), has_clock, "{side}");
        assert_eq!(warnings.iter().any(|w| w.to_string().contains("not the declared `t`")), has_clock);
        let sides = model.compose(&[0]).equations().unwrap();
        assert_eq!(value(sides[0].as_ref().unwrap(), &[2, 3, 0, 5], &[]), ratio(rate, 1), "{side}");
        assert_round_trip(&model);
    }
}

#[test]
fn implicit_variables_leave_the_intervals_their_inputs() {
    let text = edited(HYBRID, "poly ode 1 { x' = v", "ltv ode { x' = (t)*v");
    let model = read(&edited(&text, "x in [4, top]", "tm var a x = a^2 + [0,1] a in [2,3]")).unwrap().model;
    let added =
        [("mode_time", Role::State), ("a", Role::Parameter), ("w2", Role::Input), ("w3", Role::Input)];
    assert_eq!(names_of(&model)[3..7], added);
    assert!(hold(&model.compose(&[0]).flow, &[1, 3, 7, 2, 3, -1, 2, 0], &[6, -17, 0, 1, 0, 9, 9, 1]));
    let starts = (0..20).filter(|x| (0..5).any(|a| contains(&model.initial, &[0], &[*x, 0, 0, 0, a])));
    assert_eq!(Vec::from_iter(starts), [4, 5, 9, 10]);
    assert_round_trip(&model);
}

#[test]
fn an_exponent_that_flowstar_misreads_gets_a_warning() {
    for (power, count) in [("x^2", 0), ("x^0.5", 1), ("x^-1", 1)] {
        assert_eq!(read(&edited(HYBRID, "x^2", power)).unwrap().warnings.len(), count, "{power}");
    }
}

#[test]
fn what_is_not_understood_is_refused_by_name() {
    let cases = [
        ("cutoff", "cutof", "m.model:9:3: unknown setting `cutof`; did you mean `cutoff`?"),
        ("time 2.5", "time 2.5 time 3", "`time` is given twice"),
        ("x' = v ", "x' = v x' = 1", "`x` is given twice"),
        ("x' = v ", "g' = v", "`g` is not a state variable"),
        ("x' = v ", "x' = -2^2", "ambiguous"),
        ("[-1,1] -", "[1,-1] -", "this interval is empty"),
        ("- [1,2]", "* [1,2]", "an interval can only be added"),
        ("x >= 0 -v", "x >= 0 - x\n -v", "where one constraint ends"),
        ("x >= 0", "x >= [0,1]", "found `[`"),
        ("fall -> rest", "fall -> rst", "did you mean `rest`?"),
        ("interval aggregation", "interval aggregation urgent", "`urgent` on a jump"),
        ("x in [4, top]", "x in [4, top] x in [0,1]", "`x` is given twice"),
        ("x in [4, top]", "x >= 4 v in [0,0]", "m.model:21:14: these constraints say nothing of `w1`"),
        ("x in [4, top]", "tm var v x = v", "`v` is declared twice"),
        ("x in [4, top]", "tm var a x = a + v", "only depend on its `tm var`s"),
        ("x in [4, top]", "tm var a x = a*[0,1]", "an interval can only be added"),
        ("x in [4, top]", "tm var a x = a + local_t", "unknown name `local_t`"),
        (
            "x in [4, top] } }\n}\nunsafe set { fall { x",
            "tm var a } } } unsafe { fall { a",
            "unknown name `a`",
        ),
        ("rest { } }", "rest { } } }", "the end of the file"),
        ("poly ode 1 { x' = v", "poly ode 1 { x' = (t)*v", "unknown name `t`"),
    ];
    for (old, new, words) in cases {
        assert_refused(read(&edited(HYBRID, old, new)), words);
    }
}
