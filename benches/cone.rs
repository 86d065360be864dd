//! The cone engine: navigation, many variables, and many locations.

use std::fmt::Write;
use std::path::Path;

use nalgebra::{DMatrix, DVector};

use crate::frame::{Bench, Measurement, Table, elapse, figure, python, verdict};

pub fn run(bench: &Bench) {
    navigation(bench);
    stable_systems(bench);
    corridors(bench);
}

fn verify(bench: &Bench, model: &Path) -> Measurement {
    bench.measure(elapse().args(["verify", "--engine", "cone"]).arg(model))
}

fn navigation(bench: &Bench) {
    let mut table = Table::new("Navigation with `--engine cone`", &["Instance", "Verdict", "elapse"]);
    for name in [1, 2, 3, 4, 6, 7, 8, 14, 17].map(|number| format!("NAV{number:02}")) {
        let Some(mut generator) = bench.wants(&name).then(|| python("tools/nav.py", "json")).flatten() else {
            continue;
        };
        let text = generator.arg(&name).output().expect("the generator runs").stdout;
        let ours = verify(bench, &bench.write("nav.toml", &String::from_utf8_lossy(&text)));
        table.row(&[name, verdict(&ours).into(), ours.to_string()]);
    }
}

/// `x' = X⁻¹ Λ X (x - t)` with random `X`, `t` and negative `Λ`, as in the template paper.
fn stable_system(size: usize) -> String {
    let mut random = fastrand::Rng::with_seed(size as u64);
    let basis = DMatrix::from_fn(size, size, |_, _| 2.0 * random.f64() - 1.0);
    let rates = DMatrix::from_diagonal(&DVector::from_fn(size, |_, _| -0.1 - 1.9 * random.f64()));
    let target = DVector::from_fn(size, |_, _| 2.0 * random.f64() - 1.0);
    let matrix = basis.clone().try_inverse().expect("a random matrix is invertible") * rates * basis;
    let names: Vec<_> = (0..size).map(|index| format!("x{index}")).collect();
    let term = |row, column| format!("({:.6})*(x{column} - ({:.2}))", matrix[(row, column)], target[column]);
    let side = |row| (0..size).map(|column| term(row, column)).collect::<Vec<_>>().join(" + ");
    let flow: Vec<_> = (0..size).map(|row| format!("x{row}' = {}", side(row))).collect();
    let start = names.iter().map(|name| format!("-0.1 <= {name} <= 0.1")).collect::<Vec<_>>().join(" & ");
    format!(
        "variables = {names:?}\nlocations.main.flow = \"{}\"\ninitial.main = \"{start}\"\n",
        flow.join(" & ")
    )
}

fn stable_systems(bench: &Bench) {
    let mut table = Table::new("Random stable systems from a box", &["Variables", "Bounded", "elapse"]);
    for size in [10, 20, 40, 80].into_iter().filter(|size| bench.wants(&format!("stable-{size}"))) {
        let model = bench.write("stable.toml", &stable_system(size));
        let ours = bench.measure(elapse().args(["invariants"]).arg(model));
        let ranges = ours.output.split_once("range of").map_or("inf", |parts| parts.1);
        table.row(&[
            size.to_string(),
            if ranges.contains("inf") { "no" } else { "yes" }.into(),
            ours.to_string(),
        ]);
    }
}

/// A navigation grid of three rows that steers toward the middle one and along it, to a last cell in
/// which motion stops. The upper cell behind the start is unsafe.
fn corridor(length: usize) -> String {
    let mut text = String::from("variables = ['x', 'y', 'vx', 'vy']\nunsafe.c0_2 = 'true'\n");
    text += "initial.c1_1 = '1.5 <= x <= 2 & 1 <= y <= 2 & 0.1 <= vx <= 0.5 & -0.4 <= vy <= 0.4'\n";
    let mut transitions = String::new();
    for (x, y) in (0..length).flat_map(|x| (0..3).map(move |y| (x, y))) {
        let (dx, dy) = [("0.7071", "0.7071"), ("1", "0"), ("0.7071", "-0.7071")][y];
        let (ex, ey) = (format!("(vx - {dx})"), format!("(vy - ({dy}))"));
        let flow = match x + 1 == length {
            true => "x' = 0 & y' = 0 & vx' = 0 & vy' = 0".into(),
            false => format!("x' = vx & y' = vy & vx' = -1.2*{ex} + 0.1*{ey} & vy' = 0.1*{ex} - 1.2*{ey}"),
        };
        let walls = [
            (x > 0).then(|| (x - 1, y, "x", ">=", x)),
            (x + 1 < length).then(|| (x + 1, y, "x", "<=", x + 1)),
            (y > 0).then(|| (x, y - 1, "y", ">=", y)),
            (y < 2).then(|| (x, y + 1, "y", "<=", y + 1)),
        ];
        let mut invariant = String::from("true");
        for (to_x, to_y, variable, relation, wall) in walls.into_iter().flatten() {
            let _ = write!(invariant, " & {variable} {relation} {wall}");
            let _ = writeln!(
                transitions,
                "[[transitions]]\nfrom = 'c{x}_{y}'\nto = 'c{to_x}_{to_y}'\nguard = '{variable} = {wall}'"
            );
        }
        let _ = writeln!(text, "locations.c{x}_{y} = {{ flow = \"{flow}\", invariant = '{invariant}' }}");
    }
    text + &transitions
}

fn corridors(bench: &Bench) {
    let mut table =
        Table::new("Navigation corridors with `--engine cone`", &["Cells", "Verdict", "elapse", "Per cell"]);
    for length in [10, 100, 1000].into_iter().filter(|length| bench.wants(&format!("corridor-{length}"))) {
        let ours = verify(bench, &bench.write("corridor.toml", &corridor(length)));
        let each = format!("{} ms", figure(1e3 * ours.seconds / (3 * length) as f64));
        table.row(&[(3 * length).to_string(), verdict(&ours).into(), ours.to_string(), each]);
    }
}
