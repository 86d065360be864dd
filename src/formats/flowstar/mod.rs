//! Flow* models, continuous and hybrid.

pub(crate) mod blocks;
mod header;
mod initial;

use super::draft::{Draft, Format, Labels};
use super::formula::{Dialect, Kind, LocationNames, Meaning, ModeTime, Names, Parser, Scope, Token};
use super::limits::Expansion;
use super::source::{Fault, Source, Span};
use crate::trusted::error::{Error, Warning};
use crate::trusted::model::{
    Component, ComponentLocation, Constraint, Role, StateSet, Symbol, Transition, Variable,
};
use crate::trusted::number::{Relation, one, zero};
use blocks::{Equations, within};
use header::{Header, Implicit};

/// The parts that it takes to spell out the flow or the start of a variable that a file leaves out.
const OMITTED: usize = 4;

struct Mode {
    name: String,
    equations: Equations,
    invariant: Vec<Constraint>,
}

/// Reads what follows the header.
struct Body<'t, 's> {
    parser: Parser<'t, 's>,
    header: &'s Header,
    implicit: Implicit,
    /// The first coefficient in which the mode's time hides a declared `t`.
    shadowing: Option<Span>,
    modes: Vec<Mode>,
    indices: Names<usize>,
    transitions: Vec<Transition>,
    initial: Vec<StateSet>,
    unsafe_states: Option<Vec<StateSet>>,
}

pub(super) fn read(source: &Source, expansion: &Expansion) -> Result<Draft<'static>, Error> {
    draft(source, expansion, &Implicit::default()).map_err(|fault| source.locate(fault))
}

fn draft(source: &Source, expansion: &Expansion, known: &Implicit) -> Result<Draft<'static>, Fault> {
    let no_names = Names::default();
    let mut parser =
        Parser::new(&source.text, 0, Scope::new(Dialect::FlowStar, &no_names, expansion), Kind::Condition)?;
    let header = Header::read(&mut parser, known)?;
    let scope = Scope::new(Dialect::FlowStar, &header.names, expansion);
    let mut body = Body {
        parser: Parser::new(&source.text, parser.span.start, scope, Kind::Condition)?,
        header: &header,
        implicit: Implicit::default(),
        shadowing: None,
        modes: Vec::new(),
        indices: Names::default(),
        transitions: Vec::new(),
        initial: Vec::new(),
        unsafe_states: None,
    };
    if header.is_hybrid {
        body.hybrid()?
    } else {
        body.continuous()?
    }
    if body.parser.token != Token::End {
        return Err(body.parser.expected("`unsafe` or the end of the file"));
    }
    // Implicit variables come before the inputs, so a file that turns out to have some is read again.
    let Implicit { has_clock, tm_variables } = &body.implicit;
    if *has_clock && header.clock.is_none() || !tm_variables.is_empty() && header.tm_variables.is_empty() {
        return draft(source, expansion, &body.implicit);
    }
    let warnings = body.lints().map(|lint| Warning(source.locate(lint))).collect();
    let Body { modes, mut transitions, initial, unsafe_states, .. } = body;
    // The modes share the inputs that stand for intervals, since a jump does not keep an input.
    let count = modes.iter().map(|mode| mode.equations.1.len()).max().unwrap_or(0);
    let size = modes.len().saturating_mul(OMITTED * (header.variables.len() + count));
    expansion.charge(size).map_err(|cause| Fault::new(0..0, cause))?;
    let locations = modes.into_iter().map(|mode| location(mode, &header, count)).collect();
    transitions.sort_by_key(|transition| transition.from);
    let components = vec![Component {
        name: String::new(),
        locations,
        transitions,
        labels: Vec::new(),
        controls: Vec::new(),
        switch: None,
    }];

    let Header { mut variables, mut names, config, clock, .. } = header;
    if let Some(index) = clock.filter(|index| variables[*index].name.is_empty()) {
        let name = &mut variables[index].name;
        name.push_str("mode_time");
        while !names.declare(name, Meaning::Variable(index, Role::State)) {
            name.push('_');
        }
    }
    let fresh = (1..).map(|number| format!("w{number}")).filter(|name| names.get(name).is_none());
    variables.extend(fresh.take(count).map(|name| Variable { name, role: Role::Input }));
    let location_names = LocationNames::of(&components);
    let model = super::draft::model(variables, Labels::default(), components, initial, unsafe_states);
    Ok(Draft { config, warnings, ..Draft::new(Format::FlowStar, model, names, location_names) })
}

/// A state variable without an equation stays as it is.
fn location(mode: Mode, header: &Header, intervals: usize) -> ComponentLocation {
    let Mode { name, equations: (mut sides, bounds), mut invariant } = mode;
    let mut flow = Vec::new();
    for (index, variable) in header.variables.iter().enumerate() {
        if variable.role == Role::State {
            let default = if header.clock == Some(index) { one() } else { zero() };
            let side = sides.remove(&index).unwrap_or_else(|| default.into());
            flow.push(Constraint::new(Symbol::Primed(index), Relation::Eq, side));
        } else if !header.is_initialized(index) {
            invariant.extend(within(Symbol::Value(index).into(), (-one(), one())));
        }
    }
    let bounds = bounds.into_iter().chain(std::iter::repeat((zero(), zero()))).take(intervals);
    for (index, range) in (header.variables.len()..).zip(bounds) {
        invariant.extend(within(Symbol::Value(index).into(), range));
    }
    ComponentLocation { name, invariant, flow, urgent: false }
}

fn states(mode: usize, constraints: Vec<Constraint>) -> StateSet {
    StateSet { locations: vec![(0, vec![mode])], constraints }
}

impl Body<'_, '_> {
    fn equations(&mut self, is_time_varying: bool) -> Result<Equations, Fault> {
        // Without a clock, any unused index will do: the file is read again if it is needed.
        let clock = self.header.clock.unwrap_or(usize::MAX);
        self.parser.mode_time =
            is_time_varying.then_some(ModeTime { clock, first_use: None, in_coefficient: false });
        let equations = blocks::equations(&mut self.parser, self.header.variables.len())?;
        if let Some(span) = self.parser.mode_time.take().and_then(|time| time.first_use) {
            self.implicit.has_clock = true;
            if self.header.names.get("t").is_some_and(|t| *t != Meaning::Variable(clock, Role::State)) {
                self.shadowing.get_or_insert(span);
            }
        }
        Ok(equations)
    }

    fn continuous(&mut self) -> Result<(), Fault> {
        let equations = self.equations(self.header.is_time_varying)?;
        self.modes.push(Mode { name: "main".into(), equations, invariant: Vec::new() });
        if self.header.is_wrapped {
            self.parser.expect("}")?;
        }
        self.parser.expect("init")?;
        if let [_, Token::Sign("{")] = self.parser.peek()? {
            self.section(|body| body.initial_set(0))?;
        } else {
            self.initial_set(0)?;
        }
        if self.unsafe_follows()? {
            self.unsafe_states =
                Some(Vec::from_iter(blocks::constraints(&mut self.parser)?.map(|set| states(0, set))));
        }
        Ok(())
    }

    fn hybrid(&mut self) -> Result<(), Fault> {
        let span = self.parser.span.clone();
        self.parser.expect("modes")?;
        self.section(Self::mode)?;
        if self.modes.is_empty() {
            return Err(Fault::new(span, "this model has no modes"));
        }
        if self.parser.accept("jumps")? {
            self.section(Self::jump)?;
        }
        self.parser.expect("init")?;
        self.section(|body| body.mode_name().and_then(|mode| body.initial_set(mode)))?;
        if self.unsafe_follows()? {
            // A mode that is listed several times has the union of its entries.
            self.section(|body| {
                let (mode, set) = (body.mode_name()?, blocks::constraints(&mut body.parser)?);
                body.unsafe_states.get_or_insert_default().extend(set.map(|set| states(mode, set)));
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Any number of items in braces.
    fn section(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), Fault>) -> Result<(), Fault> {
        self.parser.expect("{")?;
        while !self.parser.accept("}")? {
            item(self)?;
        }
        Ok(())
    }

    /// Passes over the brace that closes the model, and over `unsafe` or `unsafe set`.
    fn unsafe_follows(&mut self) -> Result<bool, Fault> {
        self.parser.expect("}")?;
        let follows = self.parser.accept("unsafe")?;
        if follows {
            self.parser.accept("set")?;
        }
        Ok(follows)
    }

    fn mode_name(&mut self) -> Result<usize, Fault> {
        let (name, span) = self.parser.word()?;
        self.indices.find(&name, "mode", span).copied()
    }

    fn mode(&mut self) -> Result<(), Fault> {
        let (name, span) = self.parser.word()?;
        if matches!(&*name, "" | "*") || !self.indices.declare(&name, self.modes.len()) {
            return Err(Fault::new(span, format!("the name `{name}` is taken")).with_help("rename this mode"));
        }
        if self.parser.accept("setting")? {
            self.section(|body| header::tuning(&mut body.parser))?;
        }
        let parser = &mut self.parser;
        parser.expect("{")?;
        let varies = header::ode_keywords(parser)?;
        header::open_equations(parser)?;
        let equations = self.equations(varies)?;
        let parser = &mut self.parser;
        let invariant = if parser.accept("inv")? {
            blocks::constraints(parser)?.unwrap_or_else(|| vec![Constraint::contradiction()])
        } else {
            Vec::new()
        };
        self.modes.push(Mode { name: name.into(), equations, invariant });
        parser.expect("}")
    }

    /// HyPro marks jumps in ways that change their meaning.
    fn refuse_extensions(&self) -> Result<(), Fault> {
        match self.parser.peek()? {
            [Token::Name(word @ ("urgent" | "label")), next] if next != Token::Sign("->") => Err(Fault::new(
                self.parser.span.clone(),
                format!("`{word}` on a jump is not part of Flow* and is not supported"),
            )
            .with_help("force a jump with the mode's invariant; for labels, write a network in TOML")),
            _ => Ok(()),
        }
    }

    fn jump(&mut self) -> Result<(), Fault> {
        self.refuse_extensions()?;
        let from = self.mode_name()?;
        self.parser.expect("->")?;
        let to = self.mode_name()?;
        let (parser, dimension) = (&mut self.parser, self.header.variables.len());
        let guard = if parser.accept("guard")? {
            Vec::from_iter(blocks::constraints(parser)?)
        } else {
            vec![Vec::new()]
        };
        let mut reset = if parser.accept("reset")? { blocks::resets(parser, dimension)? } else { Vec::new() };
        reset.extend(
            self.header.clock.map(|clock| Constraint::new(Symbol::Primed(clock), Relation::Eq, zero())),
        );
        if let [Token::Name(shape @ ("interval" | "parallelotope")), Token::Name("aggregation")] =
            parser.peek()?
        {
            parser.expect(shape)?;
            parser.expect("aggregation")?;
            if parser.token == Token::Sign("{") {
                header::skip_group(parser)?;
            }
        }
        self.transitions.push(Transition {
            from,
            to,
            label: None,
            guard,
            reset,
            is_hidden: false,
            unless: Vec::new(),
        });
        Ok(())
    }

    fn initial_set(&mut self, mode: usize) -> Result<(), Fault> {
        let start = self.parser.span.start;
        let set = initial::set(&mut self.parser, self.header, &mut self.implicit)?;
        let size = OMITTED * self.header.variables.len();
        self.parser.scope.expansion.charge(size).map_err(|cause| self.parser.fault(start, cause))?;
        self.initial.extend(set.map(|set| states(mode, set)));
        Ok(())
    }

    /// What was accepted, but may not mean what its author intended.
    fn lints(&self) -> impl Iterator<Item = Fault> {
        let lints = [
            (
                &self.header.unranged,
                "these inputs have no stated range, so each is taken to lie in [-1, 1]",
                "for another range, write an interval such as `[-0.1, 0.1]` in the equation",
            ),
            (
                &self.shadowing,
                "in a coefficient of `ltv ode`, `t` is the time since the mode was entered, not the declared `t`",
                "rename the declared `t`, or write it outside the parentheses if that is the one you mean",
            ),
            (
                &self.parser.odd_exponent,
                "this power is read as written, but Flow* misreads an exponent that is negative or a fraction",
                "to have both tools agree, write it with `/` or `sqrt`",
            ),
        ];
        lints
            .into_iter()
            .filter_map(|(span, cause, help)| Some(Fault::new(span.clone()?, cause).with_help(help)))
    }
}
