//! Flow* models, continuous and hybrid.

mod blocks;
mod header;

use blocks::{Equations, within};
use header::Header;

use super::formula::{Dialect, Kind, Names, Parser, Places, Scope, Token, contradiction};
use super::limits::Expansion;
use super::source::{Fault, Source};
use super::{Draft, Format, Labels};
use crate::error::{Error, Warning};
use crate::exact::{Relation, one, zero};
use crate::model::{Component, Constraint, Location, Role, StateSet, Symbol, Transition, Variable};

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
    modes: Vec<Mode>,
    indices: Names<usize>,
    transitions: Vec<Transition>,
    initial: Vec<StateSet>,
    unsafe_states: Option<Vec<StateSet>>,
}

pub(super) fn read(source: &Source, expansion: &Expansion) -> Result<Draft<'static>, Error> {
    draft(source, expansion).map_err(|fault| source.locate(fault))
}

fn draft(source: &Source, expansion: &Expansion) -> Result<Draft<'static>, Fault> {
    let no_names = Names::default();
    let mut parser =
        Parser::new(&source.text, 0, Scope::new(Dialect::FlowStar, &no_names, expansion), Kind::Condition)?;
    let header = Header::read(&mut parser)?;
    let scope = Scope::new(Dialect::FlowStar, &header.names, expansion);
    let mut body = Body {
        parser: Parser::new(&source.text, parser.span.start, scope, Kind::Condition)?,
        header: &header,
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
    }];

    let Header { mut variables, names, config, unranged, .. } = header;
    let fresh = (1..).map(|number| format!("w{number}")).filter(|name| names.get(name).is_none());
    variables.extend(fresh.take(count).map(|name| Variable { name, role: Role::Input }));
    let warnings = unranged.map(|span| {
        let doubt =
            source.error(span, "these inputs have no stated range, so each is taken to lie in [-1, 1]");
        Warning(doubt.with_help("for another range, write an interval such as `[-0.1, 0.1]` in the equation"))
    });
    Ok(Draft {
        format: Format::FlowStar,
        places: Places::of(&components),
        model: super::model(variables, Labels::default(), components, initial, unsafe_states),
        names,
        config,
        warnings: Vec::from_iter(warnings),
    })
}

/// A state variable without an equation stays as it is.
fn location(mode: Mode, header: &Header, intervals: usize) -> Location {
    let Mode { name, equations: (mut sides, bounds), mut invariant } = mode;
    let mut flow = Vec::new();
    for (index, variable) in header.variables.iter().enumerate() {
        if variable.role == Role::State {
            let default = if header.time == Some(index) { one() } else { zero() };
            let side = sides.remove(&index).unwrap_or_else(|| default.into());
            flow.push(Constraint::new(Symbol::Primed(index), Relation::Eq, side));
        } else {
            invariant.extend(within(Symbol::Value(index).into(), (-one(), one())));
        }
    }
    let bounds = bounds.into_iter().chain(std::iter::repeat((zero(), zero()))).take(intervals);
    for (index, range) in (header.variables.len()..).zip(bounds) {
        invariant.extend(within(Symbol::Value(index).into(), range));
    }
    Location { name, invariant, flow, urgent: false }
}

fn states(mode: usize, constraints: Vec<Constraint>) -> StateSet {
    StateSet { locations: vec![(0, vec![mode])], constraints }
}

impl Body<'_, '_> {
    fn continuous(&mut self) -> Result<(), Fault> {
        let equations = blocks::equations(&mut self.parser, self.header.variables.len())?;
        self.modes.push(Mode { name: "main".into(), equations, invariant: Vec::new() });
        if self.header.is_wrapped {
            self.parser.expect("}")?;
        }
        self.parser.expect("init")?;
        if let [_, Token::Sign("{")] = self.parser.peek()? {
            self.section(|body| body.initial_box(0))?;
        } else {
            self.initial_box(0)?;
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
        self.section(|body| body.mode_name().and_then(|mode| body.initial_box(mode)))?;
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
        let equations = blocks::equations(parser, self.header.variables.len()).map_err(|fault| {
            if varies && fault.cause() == "unknown name `t`" {
                return fault.with_help(
                    "declare `t` as a state variable with `t' = 1`, and reset it where it should restart",
                );
            }
            fault
        })?;
        let invariant = if parser.accept("inv")? {
            blocks::constraints(parser)?.unwrap_or_else(contradiction)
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
        let reset = if parser.accept("reset")? { blocks::resets(parser, dimension)? } else { Vec::new() };
        if let [Token::Name(shape @ ("interval" | "parallelotope")), Token::Name("aggregation")] =
            parser.peek()?
        {
            parser.expect(shape)?;
            parser.expect("aggregation")?;
            if parser.token == Token::Sign("{") {
                header::skip_group(parser)?;
            }
        }
        self.transitions.push(Transition { from, to, label: None, guard, reset });
        Ok(())
    }

    /// A state variable that the box leaves out starts at 0.
    fn initial_box(&mut self, mode: usize) -> Result<(), Fault> {
        let (start, variables) = (self.parser.span.start, &self.header.variables);
        self.parser.expect("{")?;
        let mut ranges = blocks::ranges(&mut self.parser)?;
        self.parser
            .scope
            .expansion
            .charge(OMITTED * variables.len())
            .map_err(|cause| self.parser.fault(start, cause))?;
        let own = (0..variables.len()).filter(|index| variables[*index].role == Role::State);
        let bounds = own
            .flat_map(|index| within(Symbol::Value(index).into(), ranges.remove(&index).unwrap_or_default()));
        self.initial.push(states(mode, bounds.collect()));
        Ok(())
    }
}
