//! Defaults and implicit names, from text to verdict. Each model has a bound that it reaches and one
//! that it does not, on either side of a value in closed form.

use std::time::Duration;

use super::*;
use crate::trusted::limits::Budget;
use crate::{Problem, Verdict};

#[track_caller]
pub(super) fn assert_twins(read: impl Fn(&str) -> Result<Loaded, Error>, reached: &str, missed: &str) {
    for (bad, expected) in [(reached, Verdict::Unsafe), (missed, Verdict::Safe)] {
        let budget = Budget::unlimited().with_timeout(Duration::from_secs(60));
        assert_eq!(Problem::from(read(bad).unwrap()).verify(&budget).unwrap().verdict(), expected, "{bad}");
    }
}

/// A model in TOML that lacks its unsafe set.
pub(super) fn toml(text: &str) -> impl Fn(&str) -> Result<Loaded, Error> {
    move |bad| parse_toml(&format!("unsafe = {bad:?}\n{text}"))
}

/// A Flow* model with a horizon of 1.
fn continuous(declarations: &str, ode: &str, init: &str) -> impl Fn(&str) -> Result<Loaded, Error> {
    let model = format!("state var {declarations} setting {{ time 1 }} {ode} init {{ {init} }}");
    move |bad| flowstar::read(&format!("continuous reachability {{ {model} }} unsafe {{ {bad} }}"))
}

/// A Flow* model with a horizon of 2 and one jump, which starts in `a`.
fn hybrid(variables: &str, modes: &str, jumps: &str, init: &str) -> impl Fn(&str) -> Result<Loaded, Error> {
    let model = format!(
        "state var {variables} setting {{ time 2 max jumps 1 }} modes {{ {modes} }} jumps {{ {jumps} }} init {{ a {{ {init} }} }}"
    );
    move |bad| flowstar::read(&format!("hybrid reachability {{ {model} }} unsafe {{ {bad} }}"))
}

#[test]
fn t_in_a_coefficient_is_time_whatever_is_declared() {
    // x(1) is 1/2, 5/2 and 7/2.
    assert_twins(continuous("x, t", "ltv ode { x' = (t) }", ""), "x >= 0.4", "x >= 0.6");
    assert_twins(continuous("x, t", "ltv ode { x' = (t)*t }", "t in [5,5]"), "x >= 2.3", "x >= 2.7");
    assert_twins(continuous("x par { t = 3 }", "ltv ode { x' = (t) + t }", ""), "x >= 3.3", "x >= 3.7");
}

#[test]
fn t_in_a_coefficient_starts_again_at_each_jump() {
    // Each stay of length 1 adds 1/2 to x. With total time, the second would add 3/2.
    let modes = "a { poly ode 1 { y' = 1 } inv { y <= 1 } } b { ltv ode { x' = (t) y' = (1) } }";
    let jump = "a -> b guard { y >= 1 }";
    assert_twins(hybrid("x, y", modes, jump, ""), "b { x >= 0.4 }", "b { x >= 0.7 }");
    let declared = hybrid(
        "x, y, t",
        "a { poly ode 1 { t' = 1 } inv { t <= 1 } } b { ltv ode { x' = (t) t' = (1) } }",
        "a -> b guard { t >= 1 }",
        "",
    );
    assert_twins(declared, "b { x >= 0.3 }", "b { x >= 0.8 }");
    let (mode, jump) =
        ("a { ltv ode { x' = (t) y' = (1) } inv { y <= 1 } }", "a -> a guard { y >= 1 } reset { y' := 0 }");
    assert_twins(hybrid("x, y", mode, jump, ""), "a { x >= 0.9 }", "a { x >= 1.3 }");
}

#[test]
fn a_taylor_model_keeps_the_relation_between_variables() {
    let start = |init| continuous("x, y", "poly ode 1 { }", init);
    assert_twins(
        start("tm var a x = a + [0,0] y = 2*a + [0,0.5] a in [-1,1]"),
        "y - 2*x >= 0.4",
        "y - 2*x >= 0.6",
    );
    assert_twins(
        start("tm var a, b x = a*b + [0,0] y = a^2 + [0,0] a in [2,3] b in [1,2]"),
        "x >= 5.9",
        "x >= 6.2",
    );
    assert_twins(start("tm var a, b x = a + b + [1,1] a in [-1,1]"), "x + y >= 1.9", "x + y >= 2.1");
}

#[test]
fn constraints_give_an_initial_set() {
    let start = |init| hybrid("x, y", "a { lti ode { x' = 1 } }", "", init);
    assert_twins(start("-1*x <= 0 y >= 0 x + y <= 1"), "a { x + y >= 3 }", "a { x + y >= 3.1 }");
    assert_twins(start("y in [0,1] x = 2*y"), "a { x - 2*y >= 2 }", "a { x - 2*y >= 2.5 }");
}

#[test]
fn the_default_system_is_the_component_of_that_name() {
    let xml = r#"<sspaceex>
        <component id="system"><param name="x" type="real"/>
          <location id="1" name="on"><invariant>x &lt;= 2</invariant><flow>x = 1</flow></location></component>
        <component id="cap"><param name="x" type="real" controlled="false"/>
          <location id="1" name="on"><invariant>x &lt;= 0.5</invariant></location></component>
        <component id="top"><param name="x" type="real"/>
          <bind component="system" as="s"><map key="x">x</map></bind>
          <bind component="cap" as="c"><map key="x">x</map></bind></component>
        </sspaceex>"#;
    let with =
        |xml: String| move |bad: &str| spaceex::read(&xml, &format!("initially = x == 0\nforbidden = {bad}"));
    assert_twins(with(xml.into()), "x >= 2", "x > 2");
    assert_twins(with(xml.replace("system", "ramp")), "x >= 0.5", "x > 0.5");
}

#[test]
fn a_vector_assignment_is_simultaneous() {
    let xml = r#"<sspaceex><component id="m"><param name="x" type="real"/><param name="y" type="real"/>
        <location id="1" name="a"><flow>(x, y) := (0, 0)</flow></location>
        <location id="2" name="b"><flow>x := 0 &amp; y = 0</flow></location>
        <transition source="1" target="2"><assignment>(x, y) := (y, x)</assignment></transition>
        </component></sspaceex>"#;
    let read = |bad: &str| {
        spaceex::read(
            xml,
            &format!("initially = x == 0 & y == 1 & loc() == a\nforbidden = loc() == b & ({bad})"),
        )
    };
    assert_twins(read, "x == 1 & y == 0", "x < 1 | y > 0");
}
