//! A scene as SVG.

use indexmap::IndexSet;

use super::scene::{Layer, Path, Scene};
use super::shape::{BLEED, Point, Shape, distance, edges, is_flat};
use super::union::Union;
use crate::report::palette::harmless;

pub(in crate::report) const STYLE: &str = include_str!("plot.css");
/// The size of the frame.
const WIDTH: f64 = 560.0;
const HEIGHT: f64 = 440.0;
/// The colours that the style sheet has.
const COLOURS: usize = 9;
/// Among more shapes, one that has no inside is a thin stretch of a tube, and is not drawn in bold.
const MAX_BOLD: usize = 24;
const MAX_LEGEND_LAYERS: usize = 16;
const MAX_LABEL: usize = 48;
/// The width of a character, roughly.
const LETTER: f64 = 7.6;

/// A user's text as text, in SVG or HTML.
pub(in crate::report) fn escape(text: &str) -> String {
    harmless(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn pixel([x, y]: Point) -> String {
    format!("{:.1} {:.1}", x * WIDTH, (1.0 - y) * HEIGHT)
}

/// The points of a line that lie visibly apart, and its last.
fn thinned(points: &[Point]) -> String {
    let mut kept = points.to_vec();
    kept.dedup_by(|next, last| distance(*next, *last) < 1.0 / WIDTH);
    kept.extend(points.last().filter(|last| kept.len() == 1 || kept.last() != Some(last)));
    Vec::from_iter(kept.into_iter().map(pixel)).join(" ")
}

/// Paths for the union of the shapes, for its outline, and for the shapes that have no inside.
fn body(shapes: &[Shape]) -> String {
    let has_few = shapes.len() <= MAX_BOLD || shapes.iter().all(|shape| is_flat(shape));
    let (flat, solid): (Vec<_>, Vec<_>) = shapes.iter().cloned().partition(|shape| has_few && is_flat(shape));
    let path = |class: &str, lines: &[Vec<Point>], end: &str| {
        let lines: IndexSet<_> = lines.iter().map(|line| format!("M{}{end}", thinned(line))).collect();
        (!lines.is_empty()).then(|| format!(r#"<path class="{class}" d="{}"/>"#, String::from_iter(lines)))
    };
    let parts = match solid.len() {
        0 | 1 => [path("solid", &solid, "Z"), None],
        _ => [path("inside", &solid, "Z"), path("outline", &Union::new(&solid).outline(), "")],
    };
    parts.into_iter().chain([path("flat", &flat, "Z")]).flatten().collect()
}

/// Arrowheads along the frame, wherever the shapes go on beyond it.
fn arrows(shapes: &[Shape]) -> String {
    const SPACING: f64 = 0.12;
    let mut marks = String::new();
    for (axis, side, head) in
        [(0, 0.0, "l7 -4.5v9z"), (0, 1.0, "l-7 -4.5v9z"), (1, 0.0, "l-4.5 -7h9z"), (1, 1.0, "l-4.5 7h9z")]
    {
        let is_cut = |point: Point| (point[axis] - 0.5) * (side - 0.5) * 2.0 > 0.5 + 0.6 * BLEED;
        let cuts =
            shapes.iter().flat_map(|shape| edges(shape)).filter(|(from, to)| is_cut(*from) && is_cut(*to));
        let ends = shapes.iter().flatten().filter(|point| is_cut(**point)).map(|point| (*point, *point));
        let spans = cuts
            .chain(ends)
            .map(|(from, to)| [from[1 - axis].min(to[1 - axis]), from[1 - axis].max(to[1 - axis])]);
        let mut spans: Vec<_> = spans.filter(|[low, high]| *high > 0.0 && *low < 1.0).collect();
        spans.sort_by(|left, right| left[0].total_cmp(&right[0]));
        spans.dedup_by(|next, last| {
            let touches = next[0] <= last[1] + BLEED;
            last[1] = if touches { last[1].max(next[1]) } else { last[1] };
            touches
        });
        for [low, high] in spans.into_iter().map(|span| span.map(|end| end.clamp(0.0, 1.0))) {
            let count = ((high - low) / SPACING).round().max(1.0);
            for index in 0..count as usize {
                let mut tip = [low + (high - low) * (index as f64 + 0.5) / count; 2];
                tip[axis] = (side - 0.005f64).abs();
                marks += &format!("M{}{head}", pixel(tip));
            }
        }
    }
    if marks.is_empty() { marks } else { format!(r#"<path class="beyond" d="{marks}"/>"#) }
}

pub(in crate::report) fn colour(index: usize) -> String {
    format!("c{}", index % COLOURS)
}

fn layer(index: usize, Layer { name, shapes }: &Layer) -> String {
    let (class, name) = (colour(index), escape(name));
    format!(
        "<g class=\"{class}\" data-layer=\"{index}\"><title>{name}</title>{}{}</g>\n",
        body(shapes),
        arrows(shapes)
    )
}

/// A line for each stay, and a dotted one for each jump. Parts far from the view are left out.
fn run(path: &Path) -> String {
    let is_near = |point: &Point| point.iter().all(|value| (-20.0..=21.0).contains(value));
    let parts =
        path.iter().flat_map(|stay| stay.split(|point| !is_near(point))).filter(|part| !part.is_empty());
    let flows: String = parts.map(|part| format!("M{}", thinned(part))).collect();
    let jumps = path.windows(2).filter_map(|pair| Some([*pair[0].last()?, *pair[1].first()?]));
    let jumps = jumps.filter(|ends| ends.iter().all(is_near) && distance(ends[0], ends[1]) > 2.0 / WIDTH);
    let jumps: String = jumps.map(|ends| format!("M{}", thinned(&ends))).collect();
    let paths = [("flow", flows), ("jump", jumps)].into_iter().filter(|(_, lines)| !lines.is_empty());
    paths.map(|(class, lines)| format!(r#"<path class="{class}" d="{lines}"/>"#)).collect()
}

/// Diagonal lines across the frame, which a clip path turns into hatching.
fn hatching(id: &str, shapes: &[Shape]) -> String {
    let outlines: String = shapes.iter().map(|shape| format!("M{}Z", thinned(shape))).collect();
    let lines: String =
        (0..(WIDTH + HEIGHT) as usize / 10).map(|i| format!("M{} 0l-{HEIGHT} {HEIGHT}", i * 10)).collect();
    format!(
        r#"<clipPath id="{id}-bad"><path d="{outlines}"/></clipPath><path class="hatch" clip-path="url(#{id}-bad)" d="{lines}"/>"#
    )
}

/// The frame with all that is in and around it, and the room that it needs on its left.
fn chart(scene: &Scene, id: &str, letter: f64) -> (String, f64) {
    let (xs, ys) = (scene.view[0].ticks(6.0), scene.view[1].ticks(6.0));
    let longest = |ticks: &[(f64, String)]| {
        ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(1) as f64 * letter
    };
    let left = (longest(&ys) + 4.5 * letter).round();
    let every = ((longest(&xs) + letter) * xs.len() as f64 / WIDTH).ceil().max(1.0) as usize;
    let (mut grid, mut labels) = (String::new(), String::new());
    for (index, (value, label)) in xs.iter().enumerate() {
        let x = scene.view[0].share(*value) * WIDTH;
        grid += &format!("M{x:.1} 0v{}", HEIGHT + 4.0);
        if index.is_multiple_of(every) {
            labels +=
                &format!(r#"<text x="{x:.1}" y="{HEIGHT}" dy="1.5em" text-anchor="middle">{label}</text>"#);
        }
    }
    for (value, label) in &ys {
        let y = (1.0 - scene.view[1].share(*value)) * HEIGHT;
        grid += &format!("M-4 {y:.1}H{WIDTH}");
        labels += &format!(r#"<text x="-8" y="{y:.1}" dy="0.35em" text-anchor="end">{label}</text>"#);
    }
    let [x, y] = scene.labels.each_ref().map(|label| escape(label));
    let mut svg = format!(
        "<clipPath id=\"{id}\"><rect width=\"{WIDTH}\" height=\"{HEIGHT}\"/></clipPath>\n\
         <path class=\"grid\" d=\"{grid}\"/>\n<g class=\"ticks\">{labels}</g>\n\
         <text class=\"axis\" x=\"{}\" y=\"{HEIGHT}\" dy=\"2.7em\" text-anchor=\"middle\">{x}</text>\n\
         <text class=\"axis\" transform=\"translate(-{left} {}) rotate(-90)\" dy=\"1.2em\" text-anchor=\"middle\">{y}</text>\n\
         <g clip-path=\"url(#{id})\">\n",
        WIDTH / 2.0,
        HEIGHT / 2.0,
    );
    // The runs lie beneath, or they would hide a thin tube.
    svg += &format!("<g class=\"runs\">{}</g>\n", String::from_iter(scene.runs.iter().map(run)));
    svg.extend(scene.layers.iter().enumerate().map(|(index, own)| layer(index, own)));
    if !scene.bad.is_empty() {
        svg += &format!("<g class=\"bad\">{}{}</g>\n", body(&scene.bad), hatching(id, &scene.bad));
    }
    svg += &format!("<g class=\"initial\">{}</g>\n", body(&scene.initial));
    if let Some(path) = &scene.witness {
        let end = path.iter().flatten().last().filter(|end| end.iter().all(|value| value.is_finite()));
        let end = end.map_or(String::new(), |end| format!(r#"<path class="end" d="M{}h0"/>"#, pixel(*end)));
        svg += &format!("<g class=\"witness\">{}{end}</g>\n", run(path));
    }
    (svg + &format!("</g>\n<rect class=\"frame\" width=\"{WIDTH}\" height=\"{HEIGHT}\"/>\n"), left)
}

/// A sample in a box of 20 by 14.
pub(in crate::report) fn swatch(class: &str) -> String {
    let sample = match class {
        "runs" | "witness" => r#"<path class="flow" d="M1 11Q8 1 19 4"/>"#,
        "bad" => r#"<path class="solid" d="M1 1h18v12H1z"/><path class="hatch" d="M9 1L1 9M19 1L7 13"/>"#,
        "arrow" => r#"<path class="beyond" d="M14 7l-7 -4.5v9z"/>"#,
        "" => "",
        _ => r#"<path class="solid" d="M1 1h18v12H1z"/>"#,
    };
    format!(r#"<g class="{class}">{sample}</g>"#)
}

/// The class and label of everything in the scene but its layers.
pub(in crate::report) fn key(scene: &Scene) -> Vec<(String, String)> {
    let goes_on = scene.layers.iter().any(|layer| !arrows(&layer.shapes).is_empty());
    let entries = [
        (!scene.initial.is_empty()).then_some(("initial", "initial")),
        scene.bad_label.as_deref().map(|label| (if scene.bad.is_empty() { "" } else { "bad" }, label)),
        (!scene.runs.is_empty()).then_some(("runs", "sample runs")),
        scene.witness.as_ref().map(|_| ("witness", "unsafe run")),
        goes_on.then_some(("arrow", "goes on beyond the view")),
    ];
    entries.into_iter().flatten().map(|(class, label)| (class.into(), label.into())).collect()
}

/// The chart alone, for a page that has the style sheet. `id` tells it from others on the page.
pub(in crate::report) fn inline(scene: &Scene, id: &str) -> String {
    // A narrow page enlarges the letters, so they get more room.
    let (chart, left) = chart(scene, id, 1.5 * LETTER);
    let label = escape(&format!("{} against {}", scene.labels[1], scene.labels[0]));
    let (width, height) = (left + WIDTH + 24.0, HEIGHT + 84.0);
    format!(
        "<svg class=\"plot\" role=\"img\" aria-label=\"{label}\" viewBox=\"-{left} -12 {width} {height}\">\n{chart}</svg>\n"
    )
}

/// The words of `text` in lines that are about as wide as the frame.
fn wrapped(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| (line.len() + word.len()) as f64 * LETTER < WIDTH + 120.0) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines
}

/// A whole file, with a title, a legend and `notes` beneath.
pub(super) fn document(scene: &Scene, title: &str, notes: &[String]) -> String {
    let (chart, left) = chart(scene, "frame", LETTER);
    let layers = scene.layers.iter().enumerate().map(|(index, layer)| (colour(index), layer.name.clone()));
    let mut entries: Vec<_> = layers.take(MAX_LEGEND_LAYERS).collect();
    match scene.layers.len() {
        0 => entries.push((String::new(), "nothing is reachable".into())),
        count if count > MAX_LEGEND_LAYERS => {
            entries.push((String::new(), format!("and {} more", count - MAX_LEGEND_LAYERS)))
        }
        _ => {}
    }
    entries.extend(key(scene));
    let (mut legend, mut longest) = (String::new(), 0);
    for (row, (class, label)) in entries.iter().enumerate() {
        let shown: String =
            label.chars().take(MAX_LABEL).chain(label.chars().nth(MAX_LABEL).map(|_| '…')).collect();
        longest = longest.max(shown.chars().count());
        let (x, y, sample) = (WIDTH + 18.0, row * 21, swatch(class));
        legend += &format!(
            "<g transform=\"translate({x} {y})\">{sample}<text x=\"28\" y=\"11.5\">{}</text></g>\n",
            escape(&shown)
        );
    }
    let notes = Vec::from_iter(notes.iter().flat_map(|note| wrapped(note)));
    for (row, line) in notes.iter().enumerate() {
        legend += &format!("<text y=\"{}\">{}</text>\n", HEIGHT + 66.0 + 18.0 * row as f64, escape(line));
    }
    let below = if notes.is_empty() { 0.0 } else { 8.0 + 18.0 * notes.len() as f64 };
    let (left, title) = (left + 4.0, escape(title));
    let (width, height) =
        ((left + WIDTH + 60.0 + longest as f64 * 0.92 * LETTER).round(), HEIGHT + 92.0 + below);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"plot\" width=\"{width}\" height=\"{height}\" viewBox=\"-{left} -40 {width} {height}\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n\
         <rect class=\"paper\" x=\"-{left}\" y=\"-40\" width=\"{width}\" height=\"{height}\"/>\n\
         <text class=\"title\" y=\"-14\">{title}</text>\n{chart}{legend}</svg>\n"
    )
}
