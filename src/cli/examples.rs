//! The models that come with the program, so that a first run needs no files.

use serde_json::json;

use crate::report::json::document;
use crate::trusted::error::{Error, suggest};

macro_rules! examples {
    ($($name:literal: $summary:literal,)*) => {
        &[$(Example { name: $name, summary: $summary, text: include_str!(concat!("../../examples/", $name, ".toml")) }),*]
    };
}

struct Example {
    name: &'static str,
    summary: &'static str,
    text: &'static str,
}

const EXAMPLES: &[Example] = examples! {
    "thermostat": "a heater that switches on and off",
    "bouncing-ball": "a ball that loses speed at each bounce",
    "unstable-node": "one location with an unbounded invariant",
    "pid": "a PID loop, written with matrices",
    "saturation": "state feedback with a saturated actuator, and two named properties",
    "dry-friction": "a mass that sticks, with `sign`",
    "sampled": "a sampled controller with jitter",
    "forced": "a filter under a sinusoidal input",
    "discrete": "a plant in discrete time",
    "gas-burner": "two tanks that share a burner",
    "fischer": "mutual exclusion: a network with constant rates",
    "nav01": "navigation on a grid of cells, instance 1",
    "nav02": "navigation, instance 2",
    "nav03": "navigation, instance 3",
    "nav04": "navigation, instance 4",
    "nav05": "navigation, instance 5",
    "nav06": "navigation, instance 6",
    "one-cell": "one cell of a navigation grid",
    "spiral": "an outward spiral, which has no useful convex invariant",
    "rod-reactor-1": "a reactor with 1 control rod",
    "rod-reactor-2": "a reactor with 2 control rods",
    "rod-reactor-3": "a reactor with 3 control rods",
    "rod-reactor-4": "a reactor with 4 control rods",
    "rod-reactor-5": "a reactor with 5 control rods",
    "rotation": "a rotation, bounded by a conserved quantity",
    "cubic-spring": "a damped nonlinear spring, bounded by its energy",
    "light-damping": "two coupled masses that never come to rest",
    "barrier": "a nonlinear flow that needs a barrier of degree 4",
    "van-der-pol": "a nonlinear oscillator, up to a horizon",
    "brusselator": "an autocatalytic reaction",
    "lotka-volterra": "predators and prey",
    "vehicle": "a vehicle that brakes, cruises and speeds up",
    "ball-constant-drag": "a thrown ball with a drag of constant size",
    "ball-quadratic-drag": "a thrown ball with a drag that grows with its speed",
    "water-tank": "a leaking tank with a slow valve",
    "diabetic-furler": "blood glucose under Furler's insulin controller",
    "diabetic-fisher": "blood glucose under Fisher's insulin controller",
    "schedules": "not a model: a config file with named schedules",
};

pub(super) fn find(name: &str) -> Result<&'static str, Error> {
    let stem = name.strip_suffix(".toml").unwrap_or(name);
    let found = EXAMPLES.iter().find(|example| example.name.eq_ignore_ascii_case(stem));
    found.map(|example| example.text).ok_or_else(|| {
        let help = suggest(stem, EXAMPLES.iter().map(|example| example.name));
        Error::new(format!("there is no example `{name}`")).with_help(help)
    })
}

pub(super) fn list(json: bool) -> String {
    if json {
        let entries =
            EXAMPLES.iter().map(|example| json!({"name": example.name, "summary": example.summary}));
        return document(json!({"examples": entries.collect::<Vec<_>>()}));
    }
    let width = EXAMPLES.iter().map(|example| example.name.len()).max().unwrap_or(0);
    EXAMPLES.iter().map(|example| format!("{:width$}  {}\n", example.name, example.summary)).collect()
}
