//! Proofs for all time by traps. The extremes in the twins are those of runs by scipy's DOP853.

use super::{single, twins, verdict};

#[test]
fn a_spiral_ends_in_a_trap_around_its_equilibrium() {
    // The first swing back reaches a = -0.973.
    let swing = single("a w", "a' = w & w' = -2sin(a) - 0.5w", "2 <= a <= 2.1 & w = 0", "");
    twins(&swing, "a <= -1.002", "a <= -0.97");
}

#[test]
fn a_trap_holds_the_equilibria_of_all_parameters() {
    // The run settles at x = p, y = 0, after turning for long.
    let flow = "x' = y & y' = p - x - 0.2y & p' = 0 & t' = 1";
    let spring = single("x y p t", flow, "x = 2 & y = 0 & 0.1 <= p <= 0.2 & t = 0", "");
    twins(&spring, "x <= -1.4", "t >= 1000 & x >= 0.1999");
}

#[test]
fn a_trap_on_a_limit_cycle_returns_into_itself() {
    // In polar form r' = r (1 - r^2), so r rises towards 1.
    let flow = "x' = x - y - x*(x^2 + y^2) & y' = x + y - y*(x^2 + y^2)";
    twins(&single("x y", flow, "x = 0.5 & y = 0", ""), "x >= 1.03", "x >= 0.99");
}

#[test]
fn a_variable_that_drifts_beside_a_cycle_is_not_trapped() {
    let flow = "x' = y & y' = (1 - x^2)*y - x & z' = 1e-9*x^2";
    let gave_up = verdict(&single("x y z", flow, "x = 2 & y = 0 & z = 0", ""), "z >= 1").unwrap_err();
    assert!(gave_up.reason.contains("no fixed point"), "{gave_up:?}");
}
