//! A switch for each piecewise term that is left in the components. See [`Switch`] for what one means.

use std::collections::{BTreeMap, BTreeSet};

use super::chatter;
use super::hull::ranges;
use crate::formats::formula::{Placeholder, Placeholders, logic};
use crate::formats::free::without_flow;
use crate::formats::limits::{Expansion, INSTANCES};
use crate::trusted::model::{
    Component, ComponentLocation, Constraint, Expr, Model, Role, Switch, Symbol, Transition, integer,
    primed_variables,
};
use crate::trusted::number::Relation;

/// What needs the value of a term.
#[derive(Default)]
struct Uses {
    /// Components and their locations. Until all switches are known, they count from the last.
    readers: BTreeSet<(usize, usize)>,
    /// Whether the user's invariants depend on it, so that its value matters even when no time passes.
    is_in_invariant: bool,
    is_in_term: bool,
}

/// A switch in the making.
struct Builder {
    value: Expr,
    locations: Vec<ComponentLocation>,
    transitions: Vec<Transition>,
    sliding: Vec<usize>,
    near: Vec<usize>,
    surface: Option<usize>,
}

impl Builder {
    fn location(&mut self, name: &str, invariant: Vec<Constraint>, urgent: bool) -> usize {
        self.locations.push(ComponentLocation { name: name.into(), invariant, flow: Vec::new(), urgent });
        self.locations.len() - 1
    }

    fn transition(&mut self, from: usize, to: usize, guard: Vec<Vec<Constraint>>) {
        self.transitions.push(Transition {
            from,
            to,
            label: None,
            guard,
            reset: Vec::new(),
            is_hidden: true,
            unless: Vec::new(),
        });
    }

    fn is(&self, value: &Expr) -> Constraint {
        Constraint::new(self.value.clone(), Relation::Eq, value.clone())
    }

    /// A location that the switch may choose.
    fn piece(&mut self, name: &str, invariant: Vec<Constraint>) -> usize {
        let index = self.location(name, invariant, false);
        self.transition(Switch::UNDECIDED, index, vec![Vec::new()]);
        index
    }

    /// Lets a run go from each of `locations` to each other where `surface` is zero.
    fn connect(&mut self, locations: &[usize], surface: &Expr) {
        for from in locations {
            for to in locations.iter().filter(|to| *to != from) {
                self.transition(
                    *from,
                    *to,
                    vec![vec![Constraint { expr: surface.clone(), relation: Relation::Eq }]],
                );
            }
        }
    }

    /// The pieces of a continuous term, each next to the one before. Two differ by their border's function.
    fn continuous(&mut self, term: &Placeholder, may_chatter: bool) {
        let (mut before, mut borders) = (None, Vec::new());
        for (number, (mut invariant, value)) in (1..).zip(term.cases()) {
            let border = invariant[0].expr.clone();
            invariant.push(self.is(&value));
            let index = self.piece(&format!("piece{number}"), invariant);
            if let Some(before) = before.replace(index) {
                self.connect(&[before, index], &border);
                borders.extend(may_chatter.then_some((border, [before, index], value)));
            }
        }
        for (border, sides, value) in borders {
            self.layer(&border, sides, vec![Switch::layer(&self.value.minus(&value)).into()]);
        }
    }

    /// Both sides of a surface, closed, and the surface with any value between those that meet there.
    fn step(&mut self, surface: &Expr, values: &[Expr; 3], uses: &Uses, has_company: bool) {
        let at_least = |a: &Expr, b: &Expr| Constraint::new(a.clone(), Relation::Ge, b.clone());
        let (zero, value) = (integer(0), self.value.clone());
        let on_surface = Constraint { expr: surface.clone(), relation: Relation::Eq };
        let mut locations = vec![
            self.piece("below", vec![at_least(&zero, surface), self.is(&values[0])]),
            self.piece("above", vec![at_least(surface, &zero), self.is(&values[2])]),
        ];
        for (number, [low, high]) in (1..).zip(ranges(surface, values)) {
            let invariant = vec![on_surface.clone(), at_least(&value, &low), at_least(&high, &value)];
            locations.push(self.piece(&format!("surface{number}"), invariant));
        }
        if !uses.is_in_invariant {
            self.sliding = locations[2..].to_vec();
        }
        // Sliding on two surfaces at once may be possible where sliding on either alone is not.
        if has_company && !self.sliding.is_empty() {
            let invariant = [&[on_surface], &self.locations[Switch::UNDECIDED].invariant[..]].concat();
            locations.push(self.location("touching", invariant, true));
        }
        self.connect(&locations, surface);
    }

    /// A thin layer around a border, with a location for each of the term's `bounds` there. A solution
    /// takes a while to get across it, so a run can follow one that chatters.
    fn layer(&mut self, border: &Expr, sides: [usize; 2], bounds: Vec<Vec<Constraint>>) {
        let (others, first) = (Switch::SIDES[0]..self.locations.len(), self.locations.len());
        for (number, bounds) in (self.near.len() + 1..).zip(bounds) {
            let index = self.location(
                &format!("near{number}"),
                [&Switch::layer(border)[..], &bounds].concat(),
                false,
            );
            self.near.push(index);
        }
        let on_border = vec![vec![Constraint { expr: border.clone(), relation: Relation::Eq }]];
        for near in first..self.locations.len() {
            others.clone().for_each(|from| self.transition(from, near, on_border.clone()));
            for to in sides.into_iter().chain(first..self.locations.len()).filter(|to| *to != near) {
                self.transition(near, to, vec![Vec::new()]);
            }
        }
    }

    /// The layer of a step, in which it has any value between those of the sides. A side that may be
    /// undefined across the surface bounds nothing.
    fn step_layer(&mut self, surface: &Expr, values: &[Expr; 3], all: &Placeholders) {
        let between = |[low, high]: [Expr; 2]| {
            vec![
                Constraint::new(self.value.clone(), Relation::Ge, low),
                Constraint::new(high, Relation::Ge, self.value.clone()),
            ]
        };
        let is_total = values.iter().all(|value| all.is_total(value));
        let bounds = if is_total {
            ranges(&integer(0), values).into_iter().map(between).collect()
        } else {
            vec![Vec::new()]
        };
        self.layer(surface, Switch::SIDES, bounds);
    }
}

/// Whether the invariants might confine the free variables to a set that is not convex. Such a
/// variable could get from one piece to another without passing the border between them.
fn may_leap(
    model: &Model,
    is_free: impl Fn(usize) -> bool,
    all: &Placeholders,
    expansion: &Expansion,
) -> Result<bool, String> {
    for Constraint { expr, .. } in
        model.components.iter().flat_map(|c| &c.locations).flat_map(|l| &l.invariant)
    {
        let summands = if let Expr::Sum(parts) = expr { &parts[..] } else { std::slice::from_ref(expr) };
        let curved = summands.iter().filter(|part| part.as_linear().is_none()).cloned();
        for part in curved.chain(all.piecewise_in(expr).into_iter().map(|own| Symbol::Value(own.0).into())) {
            if all.reads(&part, expansion)?.into_iter().any(&is_free) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// The terms of the user's components, by their variable.
fn written_uses(model: &Model, all: &Placeholders) -> BTreeMap<usize, Uses> {
    let mut found = BTreeMap::<usize, Uses>::new();
    for (index, component) in model.components.iter().enumerate() {
        let locations = component.locations.iter().enumerate();
        let in_locations =
            locations.flat_map(|(at, own)| [(at, &own.invariant, true), (at, &own.flow, false)]);
        let in_resets = component.transitions.iter().map(|own| (own.from, &own.reset, false));
        for (location, constraints, is_invariant) in in_locations.chain(in_resets) {
            for (variable, _) in constraints.iter().flat_map(|c| all.piecewise_in(&c.expr)) {
                let uses = found.entry(variable).or_default();
                uses.readers.insert((index, location));
                uses.is_in_invariant |= is_invariant;
            }
        }
    }
    found
}

/// Adds the switches, and places them in the initial and unsafe sets.
pub(super) fn add(model: &mut Model, all: &Placeholders, expansion: &Expansion) -> Result<(), String> {
    let (mut waiting, written) = (written_uses(model, all), model.components.len());
    if waiting.is_empty() {
        return Ok(());
    }
    let (mut built, mut steps, mut is_in_invariant) = (Vec::new(), 0, false);
    let (mut surfaces, chattering) = (indexmap::IndexSet::new(), chatter::terms(model, all, expansion)?);
    while let Some((variable, uses)) = waiting.pop_last() {
        let Some(term) = all.get(variable) else { continue };
        INSTANCES.check(written + built.len() + 1)?;
        let value = Symbol::Value(variable).into();
        let mut builder = Builder {
            value,
            locations: Vec::new(),
            transitions: Vec::new(),
            sliding: Vec::new(),
            near: Vec::new(),
            surface: None,
        };
        // A value that nothing reads is zero, which keeps the sets bounded.
        let unread = builder.is(&integer(0));
        let is_read_at_once = uses.is_in_invariant || uses.is_in_term;
        builder.location("undecided", Vec::from_iter((!is_read_at_once).then(|| unread.clone())), true);
        builder.location("idle", vec![unread], false);
        match &*term {
            Placeholder::Step(surface, values) => {
                let mut later =
                    waiting.keys().map(|own| Expr::from(Symbol::Value(*own))).chain(values.clone());
                builder.step(surface, values, &uses, steps > 0 || later.any(|own| all.has_step(&own)));
                if chattering.contains(&variable) {
                    builder.step_layer(surface, values, all);
                }
                builder.surface = Some(surfaces.insert_full(surface.clone()).0);
                steps += 1;
            }
            other => builder.continuous(other, chattering.contains(&variable)),
        }
        for (index, location) in builder.locations.iter().enumerate() {
            // To choose a piece, it needs the terms on which the pieces depend.
            let deciding =
                term.arguments().into_iter().take(if matches!(*term, Placeholder::Step(..)) { 1 } else { 2 });
            let exprs =
                location.invariant.iter().map(|c| &c.expr).chain(deciding.filter(|_| index != Switch::IDLE));
            for (inner, _) in exprs.flat_map(|expr| all.piecewise_in(expr)).filter(|own| own.0 != variable) {
                let inner = waiting.entry(inner).or_default();
                inner.readers.insert((written + built.len(), index));
                (inner.is_in_term, inner.is_in_invariant) =
                    (true, inner.is_in_invariant || uses.is_in_invariant);
            }
        }
        is_in_invariant |= uses.is_in_invariant;
        built.push((builder, uses));
    }
    built.reverse();
    assemble(model, built, all, expansion)?;
    place(model, is_in_invariant, expansion)
}

/// Adds the components, each with what disturbs it.
fn assemble(
    model: &mut Model,
    built: Vec<(Builder, Uses)>,
    all: &Placeholders,
    expansion: &Expansion,
) -> Result<(), String> {
    let (written, last) = (model.components.len(), model.components.len() + built.len() - 1);
    let role = |variable: usize| model.variables.get(variable).map(|own| own.role);
    let lacking = without_flow(all.first, &model.components);
    let is_free =
        |variable: usize| role(variable).is_some_and(|own| own != Role::Parameter) && lacking[variable];
    let may_leap = may_leap(model, is_free, all, expansion)?;
    let (mut components, mut leaping, mut leaps) = (model.components.to_vec(), Vec::new(), Vec::new());
    for (mut builder, uses) in built {
        let (index, arguments) = (components.len(), all.reads(&builder.value, expansion)?);
        let is_volatile = arguments.iter().any(|own| match role(*own) {
            Some(role) => matches!(role, Role::Input | Role::Uncontrolled),
            None => all.is_discrete,
        });
        let mut disturbances = Vec::new();
        for (component, own) in model.components.iter().enumerate() {
            expansion.charge(own.transitions.len())?;
            let disturbs = |t: &Transition| {
                is_volatile || primed_variables(&t.reset).iter().any(|v| arguments.contains(v))
            };
            let found = own.transitions.iter().enumerate().filter(|(_, t)| !t.is_hidden && disturbs(t));
            disturbances.extend(found.map(|(transition, _)| (component, transition)));
        }
        // Without a guard, these only show an analysis of this component alone where a jump may put it.
        let leaps_here = may_leap && arguments.iter().any(|own| is_free(*own));
        for from in Switch::IDLE..builder.locations.len() {
            builder.transition(
                from,
                Switch::UNDECIDED,
                Vec::from_iter((leaps_here && from != Switch::IDLE).then(Vec::new)),
            );
        }
        builder.transitions.sort_by_key(|transition| transition.from);
        if leaps_here {
            let own = builder.transitions.iter().enumerate().filter(|(_, t)| t.to == Switch::UNDECIDED);
            leaps.extend(own.map(|(transition, _)| (index, transition)));
            leaping.push(index);
        }
        let in_order = |(own, location)| (if own < written { own } else { last - (own - written) }, location);
        let readers = uses.readers.into_iter().map(in_order).collect();
        components.push(Component {
            name: format!("#switch{}", index - written + 1),
            locations: builder.locations,
            transitions: builder.transitions,
            labels: Vec::new(),
            controls: Vec::new(),
            switch: Some(Switch {
                readers,
                disturbances,
                sliding: builder.sliding,
                near: builder.near,
                surface: builder.surface,
            }),
        });
    }
    expansion.charge(leaping.len().saturating_mul(leaps.len()))?;
    for index in leaping {
        components[index].switch.iter_mut().for_each(|switch| switch.disturbances.extend(&leaps));
    }
    model.components = components.into();
    Ok(())
}

/// A run starts with the switches undecided, apart from those that nothing reads.
fn place(model: &mut Model, is_in_invariant: bool, expansion: &Expansion) -> Result<(), String> {
    let (written, count) = (model.written_components().len(), model.components.len());
    let mut initial = std::mem::take(&mut model.initial);
    for (index, component) in model.components[..written].iter().enumerate() {
        let locations = component.locations.len();
        let mut switches = model.components.iter().filter_map(|own| own.switch.as_ref());
        if switches.any(|own| (1..locations).contains(&own.readers.iter().filter(|at| at.0 == index).count()))
        {
            let each = (0..locations).flat_map(|location| logic::located(index, vec![location]));
            initial = logic::both(initial, each.collect(), expansion)?;
        }
    }
    for set in &mut initial {
        expansion.charge(count)?;
        let mut location = [vec![0; written], vec![Switch::IDLE; count - written]].concat();
        set.locations.iter().for_each(|(component, allowed)| location[*component] = allowed[0]);
        model.move_on(&mut location, &[]);
        set.locations.extend((written..count).map(|switch| (switch, vec![location[switch]])));
    }
    model.initial = initial;
    // Until the switches have chosen, it is not known whether the state meets such an invariant.
    for set in model.unsafe_states.iter_mut().flatten().filter(|_| is_in_invariant) {
        expansion.charge(4 * count)?;
        let decided =
            |switch: usize| (switch, Vec::from_iter(Switch::IDLE..model.components[switch].locations.len()));
        set.locations.extend((written..count).map(decided));
    }
    Ok(())
}
