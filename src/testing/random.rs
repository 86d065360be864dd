//! Random models, as TOML.

use fastrand::Rng;

use crate::trusted::model::{Class, Function};

pub(crate) struct Writer {
    random: Rng,
    class: Class,
    has_input: bool,
}

impl Writer {
    pub fn new(seed: u64, class: Class) -> Self {
        let mut random = Rng::with_seed(seed);
        Self { has_input: class > Class::ConstantRate && random.u8(..3) == 0, random, class }
    }

    /// A multiple of one half, up to `most` in size.
    pub fn number(&mut self, most: i32) -> f64 {
        f64::from(self.random.i32(-2 * most..=2 * most)) / 2.0
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.random.usize(..options.len())]
    }

    fn linear(&mut self) -> String {
        match self.random.u8(..3) {
            0 => self.pick(&["x", "y", "-x", "-y"]).into(),
            _ => format!("({})*x + ({})*y", self.number(1), self.number(1)),
        }
    }

    fn rate(&mut self, variable: &str) -> String {
        let mut rate = self.number(1).to_string();
        if self.class >= Class::Affine && self.random.u8(..6) > 0 {
            rate += &format!(" + ({}) - {variable}/2", self.linear());
        }
        if self.class >= Class::Polynomial && (variable == "x" || self.random.bool()) {
            rate +=
                &format!(" {}/4*{}", self.pick(&["+ 1", "- 1"]), self.pick(&["x*y", "x^2", "y^2", "x^3"]));
        }
        if self.class == Class::Nonpolynomial && (variable == "x" || self.random.bool()) {
            // This argument is in the domain of every function.
            let names = Function::ALL.iter().map(|function| function.name());
            let names =
                Vec::from_iter(names.filter(|own| *own == "1/" || own.chars().all(char::is_alphabetic)));
            rate += &format!(" + {}(0.5 + sin({})/4)/4", self.pick(&names), self.linear());
        }
        if self.has_input && self.random.bool() {
            rate += " + u";
        }
        match self.random.u8(..if self.class == Class::ConstantRate { 2 } else { 8 }) {
            0 => format!("{rate} {} {variable}' <= {rate} + 0.5", self.pick(&["<=", "<=", "<"])),
            _ => format!("{variable}' = {rate}"),
        }
    }

    fn reset(&mut self) -> String {
        match self.random.u8(..6) {
            0 => format!("y := ({})/2 + ({})", self.linear(), self.number(1)),
            1 => "x := y/2 & y := -x/2".into(),
            2 => format!("x := {}", self.number(1)),
            3 => "y/2 - 0.25 <= y' <= y/2".into(),
            _ => String::new(),
        }
    }

    /// An automaton over `x` and `y`, without a property.
    pub fn automaton(&mut self) -> String {
        let locations = self.random.usize(1..=3);
        let mut text =
            format!("variables = ['x', 'y']\ninputs = {}\n", if self.has_input { "['u']" } else { "[]" });
        let (side, slope) = (self.pick(&["0", "0.25", "0.5"]), self.number(1));
        let rest = [format!("y = ({slope})*x"), format!("{slope} <= y <= {slope} + 0.25")];
        text += &format!("initial.p0 = '0 <= x <= {side} & {}'\n", rest[self.random.usize(..2)]);
        if self.random.u8(..4) < if self.class >= Class::Polynomial { 3 } else { 2 } {
            text += &format!("analysis.horizon = {}\n", self.random.u8(1..=4));
        }
        let mut transitions = String::new();
        for location in 0..locations {
            let (boundary, height) = (self.linear(), 1.5 + self.number(1).abs());
            let mut invariant = format!("{boundary} {} {height}", self.pick(&["<=", "<=", "<=", "<"]));
            invariant += if self.has_input { " & -0.25 <= u <= 0.5" } else { "" };
            text += &format!("locations.p{location}.invariant = '{invariant}'\n");
            text += &match self.random.u8(..8) {
                0 if location > 0 => format!("locations.p{location}.urgent = true\n"),
                _ => format!("locations.p{location}.flow = \"{} & {}\"\n", self.rate("x"), self.rate("y")),
            };
            for _ in 0..self.random.u8(1..=2) {
                let guard = match self.random.u8(..4) {
                    0 => format!("{boundary} = {height}"),
                    1 => format!("{} {} {}", self.linear(), self.pick(&["=", ">", ">="]), self.number(1)),
                    _ => format!("{boundary} >= {}", height - self.number(1).abs()),
                };
                let (to, reset) = (self.random.usize(..locations), self.reset());
                transitions += &format!(
                    "  {{ from = 'p{location}', to = 'p{to}', guard = '{guard}', reset = {reset:?} }},\n"
                );
            }
        }
        format!("{text}transitions = [\n{transitions}]\n")
    }

    fn condition(&mut self) -> String {
        let (one, other) = (self.pick(&["x", "y", "z"]), self.pick(&["x", "y", "z", "u"]));
        let side = if self.random.u8(..3) == 0 { format!("{one} - 2{other}") } else { one.into() };
        format!("{side} {} {}", self.pick(&["<", "<=", "<=", "=", ">=", ">=", ">"]), self.random.i8(-1..5))
    }

    /// Transitions lead only to later locations, unless there may be `cycles`.
    fn component(&mut self, name: &str, own: &[&str], cycles: bool) -> String {
        const RATES: [&str; 8] = [
            "v' = 0",
            "v' = 1",
            "v' = 1",
            "v' = -2",
            "1 <= v' <= 2",
            "-1 < v' <= 1",
            "v' >= 1",
            "v' = x'/2 + 1",
        ];
        const RESETS: [&str; 9] = [
            "true",
            "true",
            "v := 0",
            "v := 0",
            "v := v + 1",
            "v := x - y",
            "v := u",
            "0 < v' <= 1",
            "v' >= v",
        ];
        let mut text = format!("[components.{name}]\n");
        for location in 0..3 {
            let flow = Vec::from_iter(own.iter().map(|v| self.pick(&RATES).replace('v', v))).join(" & ");
            let flow =
                if self.random.u8(..10) == 0 { "urgent = true".into() } else { format!("flow = {flow:?}") };
            let bound = if self.random.u8(..3) == 0 { self.condition() } else { "true".into() };
            text += &format!("locations.l{location} = {{ {flow}, invariant = '0 <= u <= 1 & {bound}' }}\n");
        }
        text += "transitions = [\n";
        for from in [0, 0, 1, if cycles { 2 } else { 1 }] {
            let to = self.random.usize(if cycles { 0 } else { from + 1 }..3);
            let (label, variable) = (self.pick(&["", "", "label = 'go',"]), self.pick(own));
            let (guard, reset) = (self.condition(), self.pick(&RESETS).replace('v', variable));
            text += &format!(
                "{{ from = 'l{from}', to = 'l{to}', {label} guard = '{guard}', reset = {reset:?} }},\n"
            );
        }
        text + "]\n"
    }

    /// Two components with constant rates, a shared label and a property.
    pub fn network(&mut self, cycles: bool) -> String {
        let jumps = if cycles { "analysis.jumps = 3" } else { "" };
        format!(
            "variables = ['x', 'y', 'z']\ninputs = ['u']\n{}\n{}{}\
             [initial]\n'p=l0, q=l0' = 'x = 0 & 0 <= y <= 1 & z = {}'\n[unsafe]\n'p=l{}' = '{} & {}'\n",
            self.pick(&["", "", "", "analysis.horizon = 3", jumps]),
            self.component("p", &["x", "y"], cycles),
            self.component("q", &["z"], cycles),
            self.pick(&["0", "y"]),
            self.random.usize(..3),
            self.condition(),
            self.condition(),
        )
    }
}
