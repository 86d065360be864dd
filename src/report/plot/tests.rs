use std::f64::consts::PI;

use super::scene::EFFORT;
use super::shadow::Shadow;
use super::shape::{self, Shape};
use super::union::Union;
use super::view::Extent;
use crate::formats::parse_toml;
use crate::sets::Piece;
use crate::trusted::limits::Budget;

/// The outlines of `formula` over `x` and `y`, in a view of 10 by 10 around the origin.
fn shapes(formula: &str) -> Vec<Shape> {
    let head = "variables = ['x', 'y', 'z']\nlocations.a.flow = \"x' = 0 & y' = 0 & z' = 0\"";
    let model = parse_toml(&format!("{head}\ninitial.a = '{formula}'")).unwrap().model;
    let piece = Piece::new(&model.initial[0].constraints).unwrap();
    Shadow::new(&piece, [0, 1], &Budget::unlimited().with_work(EFFORT))
        .unwrap()
        .shapes([Extent { low: -5.0, high: 5.0 }; 2])
}

#[test]
fn shadows_have_the_areas_that_geometry_gives() {
    for (formula, expected) in [
        ("x >= 0 & y >= 0 & x + y <= 2", 2.0),
        ("0 <= z <= 1 & 0 <= x - z <= 1 & 0 <= y - z <= 1", 3.0),
        ("x >= 0 & 0 <= y <= 1", 5.2),
        ("x^2 + y^2 <= 4", 4.0 * PI),
        ("x^2 + y^2 <= 4 & y >= 0", 2.0 * PI),
        ("x^2 + y^2 + (z - x)^2 <= 1", PI),
        ("1 <= x^2 + y^2 <= 4", 3.0 * PI),
        ("x >= 6", 0.0),
        ("x >= 1 & y >= 1 & x + y + z <= 1 & z >= 0", 0.0),
    ] {
        // Outlines have their inside on the left, so a hole counts against the area.
        let outlines = shapes(formula);
        let edges = outlines.iter().flat_map(|shape| shape::edges(shape));
        let area = 50.0 * edges.map(|(from, to)| from[0] * to[1] - from[1] * to[0]).sum::<f64>();
        assert!((area - expected).abs() < 0.01, "{formula}: {area}");
    }
}

#[test]
fn flat_sets_are_drawn_as_points_and_lines() {
    for (formula, length) in [
        ("x = 0.1 & y = 0.2 & x + y = 0.3", 0.0),
        ("3y = 4x & 0 <= x <= 3", 5.0),
        ("x^2 + y^2 = 1", 2.0 * PI),
    ] {
        let outlines = shapes(formula);
        assert!(!outlines.is_empty() && outlines.iter().all(|shape| shape::is_flat(shape)), "{formula}");
        let edges = outlines.iter().flat_map(|shape| shape::edges(shape));
        let there_and_back = 10.0 * edges.map(|(from, to)| shape::distance(from, to)).sum::<f64>();
        assert!((there_and_back / 2.0 - length).abs() < 0.01, "{formula}: {there_and_back}");
    }
}

#[test]
fn a_union_has_no_inner_edges() {
    let (first, beside) = ("0 <= x <= 2 & 0 <= y <= 2", "2 <= x <= 4 & 0 <= y <= 2");
    for (formulas, perimeter, area) in [
        ([first, beside], 12.0, 8.0),
        ([first, "1 <= x <= 3 & 1 <= y <= 3"], 12.0, 7.0),
        (["1 <= x^2 + y^2 <= 4", "x^2 + y^2 <= 2"], 4.0 * PI, 4.0 * PI),
    ] {
        let all = formulas.map(shapes).concat();
        let union = Union::new(&all);
        let lines = union.outline();
        let length: f64 =
            lines.iter().flat_map(|line| line.windows(2)).map(|to| shape::distance(to[0], to[1])).sum();
        assert!((10.0 * length - perimeter).abs() < 0.2, "{formulas:?}: {length}");
        assert!((100.0 * union.area() - area).abs() < 0.1, "{formulas:?}: {}", union.area());
    }
}

#[test]
fn a_plot_against_time_lasts_while_something_happens() {
    // exp(-k t) is within 1% of its end after 4.6 / k, and exp(t) has grown thirtyfold after 3.4.
    for (flow, times) in [("-x", 4.6..10.0), ("-1000x", 0.0046..0.01), ("x", 2.0..5.0), ("x^2", 0.5..1.0)] {
        let text = format!("variables = ['x']\nlocations.a.flow = \"x' = {flow}\"\ninitial.a = 'x = 1'");
        let time = super::duration(&parse_toml(&text).unwrap().model, &Budget::unlimited()).to_f64();
        assert!(times.contains(&time), "{flow}: {time}");
    }
}
