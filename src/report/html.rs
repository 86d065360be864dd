//! A comparison as one page that needs no other file and no network.

use super::comparison::{chains, heading, model, overview, ranges, recommendation, remarks, witnesses};
use super::formula::Writer;
use super::plot::svg::{self, escape};
use super::plot::{Axes, Backdrop, Layers, Scene, axis_variables, bars};
use super::table::Table;
use super::{is_in_property, named, regions, reported};
use crate::report::results::{Comparison, Entry};
use crate::trusted::check::run::proof::Counterexample;
use crate::trusted::limits::Budget;
use crate::trusted::model::Model;

/// The choice of axes is among this many variables.
const MAX_AXES: usize = 6;
const SAMPLE_RUNS: usize = 8;
/// Further lines of an invariant are left to the JSON.
const MAX_LINES: usize = 3_000;

/// A sentence, with the schedules that it names set as code.
fn prose(comparison: &Comparison, sentence: &str) -> String {
    let code = |html: String, entry: &Entry| {
        let name = escape(&entry.label());
        html.replace(&format!("`{name}`"), &format!("<code>{}</code>", name.replace('`', "&#96;")))
    };
    comparison.entries.iter().fold(escape(sentence), code)
}

fn table(table: &Table) -> String {
    let row = |cells: &Vec<String>, tag: &str| {
        let cell = |(column, text): (usize, &String)| {
            let verdict =
                ["safe", "unsafe", "unknown"].into_iter().find(|word| text.split(' ').next() == Some(word));
            match verdict {
                _ if column == 0 => format!("<th>{}</th>", escape(text)),
                Some(word) if tag == "td" => format!("<td class=\"{word}\">{}</td>", escape(text)),
                _ => format!("<{tag}>{}</{tag}>", escape(text)),
            }
        };
        format!("<tr>{}</tr>\n", String::from_iter(cells.iter().enumerate().map(cell)))
    };
    let body: String = table.rows[1..].iter().map(|cells| row(cells, "td")).collect();
    format!(
        "<div class=\"scroll\"><table>\n<thead>{}</thead>\n<tbody>{body}</tbody></table></div>\n",
        row(&table.rows[0], "th")
    )
}

fn order(comparison: &Comparison) -> String {
    let chains = chains(comparison);
    if chains.is_empty() {
        return String::new();
    }
    let chains =
        String::from_iter(chains.iter().map(|line| format!("<p class=\"chain\">{}</p>\n", escape(line))));
    let pairs = witnesses(comparison).into_iter().map(|(sentence, details)| {
        let items: String =
            details.iter().map(|line| format!("<li>{}</li>", prose(comparison, line))).collect();
        format!("<details><summary>{}</summary><ul>{items}</ul></details>\n", prose(comparison, &sentence))
    });
    let aside = "From the weakest invariant, which holds most states, to the strongest.";
    format!("<h2>Order</h2>\n<p class=\"aside\">{aside}</p>\n{chains}{}", String::from_iter(pairs))
}

/// A chart of each of a few variables' ranges, and one of the time taken, against the largest scale factor.
fn trends(comparison: &Comparison, backdrop: &Backdrop) -> String {
    let mut entries = Vec::from_iter(&comparison.entries);
    entries.sort_by_key(|entry| entry.largest_factor());
    let (model, labels) = (model(comparison), Vec::from_iter(entries.iter().map(|entry| entry.label())));
    let shown = few_variables(model);
    let ranges = reported(model).filter(|(variable, _)| shown.contains(variable)).map(|(variable, name)| {
        let span = |entry: &&Entry| Some(entry.result.ranges.overall.as_ref()?[variable].clone());
        bars::ranges(name, &labels, &Vec::from_iter(entries.iter().map(span)), backdrop.reached(variable))
    });
    let times = Vec::from_iter(entries.iter().map(|entry| entry.result.analysis.time));
    let charts = String::from_iter(ranges.chain([bars::times(&labels, &times)]));
    let aside =
        "An arrow stands for no bound. Sample runs reach the dashed lines, so no range can be narrower.";
    format!(
        "<h2>Range and time against λ</h2>\n<p class=\"aside\">{aside}</p>\n<div class=\"trends\">{charts}</div>\n"
    )
}

/// A few variables. Those of the property are among them.
fn few_variables(model: &Model) -> Vec<usize> {
    let all = axis_variables(model);
    let mut chosen = all.clone();
    chosen
        .sort_by_cached_key(|variable| !is_in_property(model, *variable) && model.clock() != Some(*variable));
    chosen.truncate(MAX_AXES);
    all.into_iter().filter(|variable| chosen.contains(variable)).collect()
}

fn axis_pairs(model: &Model) -> Vec<[usize; 2]> {
    let chosen = few_variables(model);
    let pair = |x, y| if model.clock() == Some(y) { [y, x] } else { [x, y] };
    chosen.iter().enumerate().flat_map(|(at, x)| chosen[at + 1..].iter().map(move |y| pair(*x, *y))).collect()
}

fn sample(class: &str) -> String {
    format!(
        "<svg class=\"plot swatch\" viewBox=\"0 0 20 14\" aria-hidden=\"true\">{}</svg>",
        svg::swatch(class)
    )
}

fn plots(comparison: &Comparison, backdrop: &Backdrop, budget: &Budget) -> String {
    let entries = &comparison.entries;
    let unions: Vec<_> =
        entries.iter().map(|entry| (entry.label(), entry.result.whole.pieces().collect())).collect();
    let (mut options, mut figures) = (String::new(), String::new());
    for (index, variables) in axis_pairs(model(comparison)).into_iter().enumerate() {
        if index > 0 && budget.check().is_err() {
            break;
        }
        let scene = Scene::new(
            backdrop,
            &unions,
            Layers::Alternatives,
            Axes { variables, extents: [None; 2] },
            budget,
        );
        options +=
            &format!("<option>{} against {}</option>", escape(&scene.labels[1]), escape(&scene.labels[0]));
        let key: String = svg::key(&scene)
            .iter()
            .map(|(class, label)| format!("<div>{}{}</div>", sample(class), escape(label)))
            .collect();
        let (hidden, chart) =
            (if index > 0 { " hidden" } else { "" }, svg::inline(&scene, &format!("frame{index}")));
        figures += &format!("<figure{hidden}>{chart}<figcaption>{key}</figcaption></figure>\n");
    }
    if figures.is_empty() {
        return "<p class=\"aside\">A plot needs two variables. With a horizon, time is one.</p>\n".into();
    }
    let switches = entries.iter().enumerate().map(|(index, entry)| {
        let (swatch, name) = (sample(&svg::colour(index)), escape(&entry.label()));
        format!("<label><input type=\"checkbox\" data-switch=\"{index}\" checked>{swatch}{name}</label>\n")
    });
    let controls = format!(
        "<select id=\"axes\" aria-label=\"Axes\">{options}</select>\n{}",
        String::from_iter(switches)
    );
    format!("<div class=\"viewer\">\n<div class=\"controls\">{controls}</div>\n{figures}</div>\n")
}

fn constraints(entry: &Entry) -> String {
    let (result, model) = (&entry.result, &*entry.result.analysis.model);
    let writer = Writer::new(model, true);
    let lines =
        named(model, &result.states).flat_map(|(name, _, pieces)| regions::listed(&writer, &name, pieces));
    let mut lines: Vec<_> = lines.take(MAX_LINES + 1).map(|line| escape(&line)).collect();
    lines.iter_mut().skip(MAX_LINES).for_each(|line| *line = "... (compare --json has the rest)".into());
    format!(
        "<details><summary>{}</summary><pre>{}</pre></details>\n",
        escape(&entry.label()),
        lines.join("\n")
    )
}

/// `title` names the model, and `run` is an unsafe one to draw.
pub(crate) fn page(
    comparison: &Comparison,
    title: &str,
    run: Option<&Counterexample>,
    budget: &Budget,
) -> String {
    let (title, heading) = (escape(title), escape(&heading(comparison)));
    let warnings = comparison.warnings().into_iter().map(|own| format!("Warning: {}", own.message()));
    let notes: String = warnings
        .chain(remarks(comparison))
        .map(|line| format!("<p class=\"note\">{}</p>\n", prose(comparison, &line)))
        .collect();
    let (sentence, config) = recommendation(comparison);
    let config = config.map_or(String::new(), |config| Vec::from_iter(config.lines().map(escape)).join("\n"));
    let config = if config.is_empty() { config } else { format!("<pre>{config}</pre>\n") };
    let backdrop = Backdrop::new(model(comparison), SAMPLE_RUNS, run, budget);
    let sections = [
        format!("<header><h1>{title}</h1><p>{heading}, by schedule.</p></header>\n"),
        table(&overview(comparison)),
        notes,
        format!("<p>{}</p>\n{config}", prose(comparison, &sentence)),
        order(comparison),
        trends(comparison, &backdrop),
        format!("<h2>Plots</h2>\n{}", plots(comparison, &backdrop, budget)),
        format!("<h2>Ranges</h2>\n{}", table(&ranges(comparison))),
        format!("<h2>Constraints</h2>\n{}", String::from_iter(comparison.entries.iter().map(constraints))),
    ];
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}: schedules compared</title>\n<link rel=\"icon\" href=\"data:,\">\n<style>\n{}{}</style>\n</head>\n\
         <body>\n{}<script>\n{}</script>\n</body>\n</html>\n",
        include_str!("page.css"),
        svg::STYLE,
        sections.concat(),
        include_str!("page.js"),
    )
}
