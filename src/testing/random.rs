//! Random models, as TOML. Each strategy shrinks towards fewer parts, fewer terms and smaller numbers.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use proptest::{collection, option, sample};

use crate::trusted::model::{Class, Function};

type Text = BoxedStrategy<String>;

/// Runs one case, the same on every run, and writes no file.
pub(crate) fn runner(seed: u64) -> TestRunner {
    TestRunner::new(Config {
        cases: 1,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        max_shrink_iters: 400,
        ..Config::default()
    })
}

/// The case of a seed, for a test that does not shrink it.
pub(crate) fn draw<S: Strategy>(seed: u64, strategy: S) -> S::Value {
    strategy.new_tree(&mut runner(seed)).unwrap().current()
}

/// A multiple of one half, up to `most` in size.
pub(crate) fn number(most: i32) -> impl Strategy<Value = f64> {
    (-2 * most..=2 * most).prop_map(|halves| f64::from(halves) / 2.0)
}

fn pick(options: &[&'static str]) -> Text {
    sample::select(options.to_vec()).prop_map(String::from).boxed()
}

/// The text with this chance, and otherwise none.
fn sometimes(chance: f64, text: impl Strategy<Value = String> + 'static) -> Text {
    match chance > 0.0 {
        true => option::weighted(chance, text).prop_map(Option::unwrap_or_default).boxed(),
        false => pick(&[""]),
    }
}

/// The same for a text that only models from the class `least` on may have.
fn from_class(
    least: Class,
    class: Class,
    chance: f64,
    text: impl Strategy<Value = String> + 'static,
) -> Text {
    sometimes(if class >= least { chance } else { 0.0 }, text)
}

fn linear() -> Text {
    let slanted = (number(1), number(1)).prop_map(|(a, b)| format!("({a})*x + ({b})*y"));
    prop_oneof![1 => pick(&["x", "y", "-x", "-y"]), 2 => slanted].boxed()
}

/// Those of the table, and those that formulas spell out in others.
fn smooth_functions() -> Vec<&'static str> {
    let names = Function::ALL.iter().map(|function| function.name());
    let written = names.filter(|own| *own == "1/" || own.chars().all(char::is_alphabetic));
    written.chain(["tan", "tanh", "asin", "acos"]).collect()
}

/// `#` stands for the argument.
const PIECEWISE: [&str; 6] =
    ["abs(#)", "min(#, 0.5)", "max(#, 0)", "clamp(#, 0, 1)", "sign(#)", "if(# > 0.5, 1, 0)"];

/// It stands in a rate if the model has an input.
const INPUT: [&str; 2] = [" + u*y/4", " + u"];

/// The flow of a variable, for which `@` stands.
fn rate(class: Class) -> Text {
    let affine = linear().prop_map(|own| format!(" + ({own}) - @/2"));
    let monomial = (pick(&["+", "-"]), pick(&["x*y", "x^2", "y^2", "x^3"]))
        .prop_map(|(sign, own)| format!(" {sign} {own}/4"));
    // This argument is in the domain of every function.
    let smooth = (pick(&smooth_functions()), linear())
        .prop_map(|(name, own)| format!(" + {name}(0.5 + sin({own})/4)/4"));
    let piecewise =
        (pick(&PIECEWISE), linear()).prop_map(|(term, own)| format!(" - {}/4", term.replace('#', &own)));
    let terms = [
        from_class(Class::Affine, class, 0.85, affine),
        from_class(Class::Polynomial, class, 0.75, monomial),
        from_class(Class::Nonpolynomial, class, 0.75, smooth),
        from_class(Class::Nonpolynomial, class, 0.1, piecewise),
        from_class(Class::Affine, class, 0.5, pick(&INPUT[usize::from(class < Class::Polynomial)..])),
    ];
    let range = sometimes(if class == Class::ConstantRate { 0.5 } else { 0.125 }, pick(&["<=", "<=", "<"]));
    (number(1), terms, range)
        .prop_map(|(constant, terms, below)| match (format!("{constant}{}", terms.concat()), &*below) {
            (rate, "") => format!("@' = {rate}"),
            (rate, _) => format!("{rate} {below} @' <= {rate} + 0.5"),
        })
        .boxed()
}

fn reset(class: Class) -> Text {
    let relations = ["x := y/2 & y := -x/2", "y/2 - 0.25 <= y' <= y/2", "x := x*y/2"];
    let resets = prop_oneof![
        1 => number(1).prop_map(|value| format!("x := {value}")),
        1 => (linear(), number(1)).prop_map(|(own, shift)| format!("y := ({own})/2 + ({shift})")),
        2 => pick(&relations[..if class >= Class::Polynomial { 3 } else { 2 }]),
    ];
    sometimes(0.66, resets)
}

/// The lines of a location, for whose name `$` stands, and the target and the rest of each of its transitions.
fn location(class: Class) -> impl Strategy<Value = (String, Vec<(usize, String)>)> {
    let curved = from_class(Class::Polynomial, class, 0.25, pick(&[" + x*y", " + x^2 + y^2"]));
    let border = (linear(), curved, 3..=5, pick(&["<=", "<=", "<=", "<"]));
    // `#` stands for the function that the invariant bounds, and `%` for its bound.
    let guard = prop_oneof![
        2 => (0..=2).prop_map(|halves| format!("# >= % - {halves}/2")),
        1 => pick(&["# = %"]),
        1 => (linear(), pick(&[">=", ">", "="]), number(1)).prop_map(|(own, sign, bound)| format!("{own} {sign} {bound}")),
    ];
    let flow = (rate(class), rate(class))
        .prop_map(|(x, y)| format!("flow = \"{} & {}\"", x.replace('@', "x"), y.replace('@', "y")));
    let dwell = prop_oneof![11 => flow, 1 => pick(&["urgent = true"])];
    (border, dwell, collection::vec((0..6usize, guard, reset(class)), 1..=2)).prop_map(
        |((straight, curved, halves, relation), dwell, transitions)| {
            let (function, bound) = (straight + &curved, format!("{halves}/2"));
            let transition = |(to, guard, reset): (usize, String, String)| {
                (
                    to,
                    format!(
                        "guard = '{}', reset = {reset:?}",
                        guard.replace('#', &function).replace('%', &bound)
                    ),
                )
            };
            let lines = format!(
                "locations.$.invariant = '{function} {relation} {bound}{RANGE}'\nlocations.$.{dwell}\n"
            );
            (lines, transitions.into_iter().map(transition).collect())
        },
    )
}

/// The range of an automaton's input.
const RANGE: &str = " & -0.25 <= u <= 0.5";

/// An automaton over `x` and `y`, without a property. It is of this class or a simpler one.
pub(crate) fn automaton(class: Class) -> Text {
    let start =
        (pick(&["0", "0.25", "0.5"]), number(1), any::<bool>()).prop_map(
            |(side, slope, is_box)| match is_box {
                true => format!("0 <= x <= {side} & {slope} <= y <= {slope} + 0.25"),
                false => format!("0 <= x <= {side} & y = ({slope})*x"),
            },
        );
    let horizon = (1..=4).prop_map(|time| format!("analysis.horizon = {time}\n"));
    let horizon = sometimes(if class >= Class::Polynomial { 0.75 } else { 0.5 }, horizon);
    let input = from_class(Class::Affine, class, 0.33, pick(&["'u'"]));
    (collection::vec(location(class), 1..=3), input, start, horizon)
        .prop_map(|(locations, input, start, horizon)| {
            let mut text =
                format!("variables = ['x', 'y']\ninputs = [{input}]\ninitial.p0 = '{start}'\n{horizon}");
            let mut jumps = String::new();
            for (from, (lines, transitions)) in locations.iter().enumerate() {
                text += &lines.replace('$', &format!("p{from}"));
                for (to, rest) in transitions {
                    jumps +=
                        &format!("  {{ from = 'p{from}', to = 'p{}', {rest} }},\n", to % locations.len());
                }
            }
            let unused = INPUT.into_iter().chain([RANGE]).filter(|_| input.is_empty());
            unused.fold(text, |text, term| text.replace(term, "")) + &format!("transitions = [\n{jumps}]\n")
        })
        .boxed()
}

fn condition() -> Text {
    let other = sometimes(0.33, pick(&[" - 2x", " - 2y", " - 2z", " - 2u"]));
    (pick(&["x", "y", "z"]), other, pick(&["<=", "<=", ">=", ">=", "<", ">", "="]), -1..5)
        .prop_map(|(one, other, relation, bound)| format!("{one}{other} {relation} {bound}"))
        .boxed()
}

/// Transitions lead only to later locations, unless there may be `cycles`.
fn component(name: &'static str, own: &'static [&'static str], class: Class, cycles: bool) -> Text {
    const RATES: [&str; 8] =
        ["@' = 0", "@' = 1", "@' = 1", "@' = -2", "1 <= @' <= 2", "-1 < @' <= 1", "@' >= 1", "@' = x'/2 + 1"];
    const RESETS: [&str; 9] =
        ["true", "true", "@ := 0", "@ := 0", "@ := @ + 1", "@ := x - y", "@ := u", "0 < @' <= 1", "@' >= @"];
    let rates =
        collection::vec(if class == Class::ConstantRate { pick(&RATES) } else { rate(class) }, own.len());
    let flow = rates.prop_map(move |rates| {
        let rates = Vec::from_iter(rates.iter().zip(own).map(|(rate, variable)| rate.replace('@', variable)));
        format!("flow = {:?}", rates.join(" & "))
    });
    let dwell = prop_oneof![9 => flow, 1 => pick(&["urgent = true"])].boxed();
    let location = |index| {
        (dwell.clone(), sometimes(0.33, condition().prop_map(|own| format!(" & {own}")))).prop_map(
            move |(dwell, bound)| {
                format!("locations.l{index} = {{ {dwell}, invariant = '0 <= u <= 1{bound}' }}\n")
            },
        )
    };
    let transition = |from: usize| {
        let ends = (if cycles { 0 } else { from + 1 }..3, sometimes(0.33, pick(&["label = 'go',"])));
        let line = (ends, condition(), pick(&RESETS), pick(own)).prop_map(
            move |((to, label), guard, reset, variable)| {
                let reset = reset.replace('@', &variable);
                format!(
                    "{{ from = 'l{from}', to = 'l{to}', {label} guard = '{guard}', reset = {reset:?} }},\n"
                )
            },
        );
        sometimes(0.95, line)
    };
    ([0, 1, 2].map(location), [0, 0, 1, if cycles { 2 } else { 1 }].map(transition))
        .prop_map(move |(locations, transitions)| {
            format!("[components.{name}]\n{}transitions = [\n{}]\n", locations.concat(), transitions.concat())
        })
        .boxed()
}

/// Two components with an input, a shared label and a property.
pub(crate) fn network(class: Class, cycles: bool) -> Text {
    let limits = ["analysis.horizon = 3", if cycles { "analysis.jumps = 3" } else { "" }];
    let limit = if class == Class::ConstantRate {
        sometimes(0.4, pick(&limits))
    } else {
        pick(&["analysis.horizon = 1"])
    };
    let components = [component("p", &["x", "y"], class, cycles), component("q", &["z"], class, cycles)];
    (limit, components, pick(&["0", "y"]), 0..3, condition(), condition())
        .prop_map(|(limit, [p, q], start, location, one, other)| {
            format!(
                "variables = ['x', 'y', 'z']\ninputs = ['u']\n{limit}\n{p}{q}\
                 [initial]\n'p=l0, q=l0' = 'x = 0 & 0 <= y <= 1 & z = {start}'\n\
                 [unsafe]\n'p=l{location}' = '{one} & {other}'\n"
            )
        })
        .boxed()
}

/// Four components at constant rates, each with a variable of its own. They share labels and the variable `k`.
pub(crate) fn wide_network() -> Text {
    const GUARDS: [&str; 9] =
        ["true", "true", "true", "@ >= 2", "@ > 1", "@ <= 1", "@ = 3", "k = 0", "k >= 1"];
    const RESETS: [&str; 7] = ["true", "true", "true", "@ := 0", "@ := 0", "k := 0", "k := 1"];
    const DWELLS: [&str; 5] = ["@' = 1", "@' = 1", "@' = 1", "1 <= @' <= 2", "@' = 0"];
    let component = |index: usize| {
        let flow = pick(&DWELLS).prop_map(|own| format!("flow = \"{own} & k' = 0\""));
        let dwell = prop_oneof![15 => flow, 1 => pick(&["urgent = true"])].boxed();
        let location = |own| {
            (dwell.clone(), pick(&["true", "true", "@ <= 1", "@ <= 3"])).prop_map(move |(dwell, bound)| {
                format!("locations.l{own} = {{ {dwell}, invariant = '{bound}' }}\n")
            })
        };
        // Each of the first two is shared with one neighbour in a ring.
        let labels = [index, (index + 1) % 4, 4].map(|own| format!("label = 'go{own}',"));
        let label = sometimes(0.6, sample::select([&labels[..2], &labels[..]].concat()));
        let transition = |(from, to): (usize, usize)| {
            (label.clone(), pick(&GUARDS), pick(&RESETS)).prop_map(move |(label, guard, reset)| {
                format!(
                    "{{ from = 'l{from}', to = 'l{to}', {label} guard = '{guard}', reset = '{reset}' }},\n"
                )
            })
        };
        let transitions =
            [(0, 1), (1, 2), (0, 2), (1, 0), (2, 0)].map(|ends| sometimes(0.8, transition(ends)));
        ([0, 1, 2].map(location), transitions).prop_map(move |(locations, transitions)| {
            format!(
                "[components.c{index}]\n{}transitions = [\n{}]\n",
                locations.concat(),
                transitions.concat()
            )
            .replace('@', &format!("x{index}"))
        })
    };
    let places = pick(&["c0=l2", "c0=l2, c2=l1", "c0=l1, c1=l1", "c0=l1, c1=l2, c2=l1, c3=l2"]);
    let horizon = sometimes(0.25, pick(&["analysis.horizon = 3"]));
    (horizon, [0, 1, 2, 3].map(component), places, pick(&["true", "true", "x0 >= 2", "k = 1"]))
        .prop_map(|(horizon, components, places, condition)| {
            format!(
                "variables = ['x0', 'x1', 'x2', 'x3', 'k']\n{horizon}\n{}[initial]\n\
                 'c0=l0, c1=l0, c2=l0, c3=l0' = 'x0 = 0 & x1 = 0 & x2 = 0 & x3 = 0 & k = 0'\n\
                 [unsafe]\n'{places}' = '{condition}'\n",
                components.concat()
            )
        })
        .boxed()
}

#[cfg(test)]
mod tests {
    use proptest::test_runner::TestError;

    use super::*;
    use crate::testing::model;

    #[test]
    fn models_are_read_keep_to_their_class_and_use_every_function() {
        let mut all = String::new();
        for class in [Class::ConstantRate, Class::Affine, Class::Polynomial, Class::Nonpolynomial] {
            for text in (0..60).flat_map(|seed| draw(seed, [automaton(class), network(class, seed % 2 == 0)]))
            {
                assert!(model(&text).class() <= class, "{text}");
                all += &text;
            }
        }
        let piecewise = PIECEWISE.iter().flat_map(|term| term.split('(').next());
        for name in smooth_functions().into_iter().chain(piecewise) {
            assert!(all.contains(&format!(" {name}(")), "{name}");
        }
    }

    #[test]
    fn a_failing_model_shrinks_to_what_makes_it_fail() {
        let has_no_cubes =
            |text: String| if text.contains("x^3") { Err(TestCaseError::fail("")) } else { Ok(()) };
        let failures =
            (0..20).filter_map(|seed| runner(seed).run(&automaton(Class::Nonpolynomial), has_no_cubes).err());
        let failures = Vec::from_iter(failures);
        assert!(failures.len() > 2);
        for failure in failures {
            let TestError::Fail(_, text) = failure else { panic!("{failure}") };
            let counts =
                ["flow", "x^3", "guard", "sin", "'u'", "horizon"].map(|word| text.matches(word).count());
            assert_eq!(counts, [1, 1, 1, 0, 0, 0], "{text}");
        }
    }
}
