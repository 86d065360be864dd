//! Binding: from nested templates to a flat list of instances over shared variables and labels.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::template::{Bind, Param, Template};
use crate::formats::formula::{Dialect, Meaning, Names, Scope, is_plain_name, pay_for};
use crate::formats::limits::{Expansion, NAME_LENGTH, VARIABLES, warn};
use crate::formats::source::Fragment;
use crate::trusted::error::{Error, Warning};
use crate::trusted::model::Role;
use crate::trusted::number::Rational;

/// What a param of an instance stands for.
#[derive(Clone, PartialEq)]
pub(super) enum Binding {
    /// An index into [`Network::reals`].
    Real(usize),
    Number(Rational),
    /// An index into [`Network::labels`].
    Label(usize),
}

/// A real param that is bound to nothing further out.
pub(super) struct Real<'n> {
    /// The path of instance names, then its own.
    pub name: String,
    /// The outermost declaration, which is the one whose `dynamics` SpaceEx goes by.
    pub param: &'n Param<'n>,
    /// Whether a declaration further in calls it `const`.
    pub is_const_within: bool,
    /// Whether a base component controls it.
    pub is_controlled: bool,
}

/// A base component in its place in the network.
pub(super) struct Instance<'n> {
    pub path: String,
    pub template: &'n Template<'n>,
    /// One for each param of the template.
    pub bindings: Vec<Binding>,
}

#[derive(Default)]
pub(super) struct Network<'n> {
    pub reals: Vec<Real<'n>>,
    pub labels: Vec<String>,
    pub instances: Vec<Instance<'n>>,
    /// The instances that SpaceEx composes at each bind: those of the binds before it, and its own.
    pub pairs: Vec<[Range<usize>; 2]>,
}

/// The names that the formulas of `template` may use, given what each real means.
pub(super) fn names(
    template: &Template,
    bindings: &[Binding],
    meaning: impl Fn(usize) -> Meaning,
) -> Names<Meaning> {
    let mut names = Names::default();
    for (param, binding) in template.params.iter().zip(bindings) {
        match binding {
            Binding::Real(index) => names.declare(&param.name.text, meaning(*index)),
            Binding::Number(value) => names.declare(&param.name.text, Meaning::Constant(value.clone())),
            Binding::Label(_) => continue,
        };
    }
    names
}

fn joined(path: &str, name: &str) -> String {
    if path.is_empty() { name.into() } else { format!("{path}.{name}") }
}

pub(super) fn flatten<'n>(
    system: &'n Template<'n>,
    expansion: &Expansion,
    warnings: &mut Vec<Warning>,
) -> Result<Network<'n>, Error> {
    let mut binder = Binder {
        network: Network::default(),
        paths: FxHashSet::default(),
        unmapped: FxHashSet::default(),
        expansion,
        warnings,
    };
    let bindings = system.params.iter().map(|param| binder.fresh("", param)).collect::<Result<_, _>>()?;
    binder.instantiate(String::new(), system, bindings)?;
    Ok(binder.network)
}

struct Binder<'n, 'r> {
    network: Network<'n>,
    /// The paths so far, each with the kind of thing that has it.
    paths: FxHashSet<(&'static str, String)>,
    expansion: &'r Expansion,
    /// The params of which a warning has said that they are not mapped.
    unmapped: FxHashSet<*const Param<'n>>,
    warnings: &'r mut Vec<Warning>,
}

impl<'n> Binder<'n, '_> {
    /// A name may hold dots, so two things could get one path. The model would take them for one.
    fn claim(&mut self, kind: &'static str, path: &str, name: &Fragment) -> Result<(), Error> {
        if self.paths.insert((kind, path.into())) {
            return Ok(());
        }
        Err(name.error(format!("two {kind} have the path `{path}`")).with_help("rename one"))
    }

    fn fresh(&mut self, path: &str, param: &'n Param<'n>) -> Result<Binding, Error> {
        let mut name = joined(path, &param.name.text);
        let within = NAME_LENGTH.check(name.len()).and(self.expansion.charge(name.len() / 32));
        within.map_err(|cause| param.name.error(cause))?;
        if param.is_label {
            self.claim("labels", &name, &param.name)?;
            self.network.labels.push(name);
            return Ok(Binding::Label(self.network.labels.len() - 1));
        }
        let reals = &mut self.network.reals;
        VARIABLES.check(reals.len() + 1).map_err(|cause| param.name.error(cause))?;
        if !is_plain_name(&name) {
            // An instance may have any name, but a variable must fit into a formula.
            let plain = path.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            let lead = if plain.starts_with(|c: char| c.is_ascii_digit()) { "_" } else { "" };
            name = format!("{lead}{plain}.{}", param.name.text);
        }
        reals.push(Real { name, param, is_const_within: false, is_controlled: false });
        Ok(Binding::Real(reals.len() - 1))
    }

    fn instantiate(
        &mut self,
        path: String,
        template: &'n Template<'n>,
        bindings: Vec<Binding>,
    ) -> Result<(), Error> {
        for (param, binding) in template.params.iter().zip(&bindings) {
            if let Binding::Real(index) = binding {
                let real = &mut self.network.reals[*index];
                real.is_const_within |= param.is_const;
                real.is_controlled |= param.is_controlled && template.binds.is_empty();
            }
        }
        if template.binds.is_empty() {
            self.network.instances.push(Instance { path, template, bindings });
            return Ok(());
        }
        let names = names(template, &bindings, |index| Meaning::Variable(index, Role::State));
        let parent = Parent {
            template,
            bindings: &bindings,
            scope: Scope::new(Dialect::SpaceEx, &names, self.expansion),
        };
        let first = self.network.instances.len();
        for bind in &template.binds {
            let path = joined(&path, &bind.name.text);
            NAME_LENGTH.check(path.len()).map_err(|cause| bind.name.error(cause))?;
            if bind.template.binds.is_empty() {
                self.claim("instances", &path, &bind.name)?;
            }
            let bindings = self.bindings(&path, bind, &parent)?;
            let middle = self.network.instances.len();
            self.instantiate(path, &bind.template, bindings)?;
            if first < middle {
                self.network.pairs.push([first..middle, middle..self.network.instances.len()]);
            }
        }
        Ok(())
    }

    fn bindings(&mut self, path: &str, bind: &'n Bind<'n>, parent: &Parent) -> Result<Vec<Binding>, Error> {
        let child = &bind.template;
        let mut mapped = vec![None; child.params.len()];
        for (key, value) in bind.maps.iter().filter(|map| !map.1.is_blank()) {
            let Some(&index) = child.indices.get(&key.text) else {
                warn(self.warnings, || {
                    key.error(format!(
                        "`{}` has no param `{}`, so this map is ignored",
                        child.id.text, key.text
                    ))
                });
                continue;
            };
            if child.params[index].is_local {
                let cause = format!("`{}` is local to `{}`, so it cannot be mapped", key.text, child.id.text);
                return Err(key
                    .error(cause)
                    .with_help("remove the map, or declare the param with `local=\"false\"`"));
            }
            let binding = parent.value(&child.params[index], value)?;
            if mapped[index].replace(binding.clone()).is_some_and(|other| other != binding) {
                return Err(key.error(format!("`{}` is mapped twice", key.text)).with_help("keep one"));
            }
        }
        let complete = |(param, binding): (&'n Param<'n>, Option<Binding>)| {
            // A network may bind one template many times, and once is enough to say it.
            if binding.is_none() && !param.is_local && self.unmapped.insert(std::ptr::from_ref(param)) {
                warn(self.warnings, || {
                    let cause =
                        format!("`{}` is not mapped, so it is taken as local to `{path}`", param.name.text);
                    bind.name
                        .error(cause)
                        .with_help("add a `<map>` for it, or declare it with `local=\"true\"`")
                });
            }
            binding.map_or_else(|| self.fresh(path, param), Ok)
        };
        child.params.iter().zip(mapped).map(complete).collect()
    }
}

/// The network instance in which a bind stands.
struct Parent<'p> {
    template: &'p Template<'p>,
    bindings: &'p [Binding],
    scope: Scope<'p>,
}

impl Parent<'_> {
    /// What a map makes of a child's `param`.
    fn value(&self, param: &Param, value: &Fragment) -> Result<Binding, Error> {
        let indices = &self.template.indices;
        if !param.is_label && indices.get(value.text.trim()).is_none() {
            return self.scope.constant(value).map(Binding::Number);
        }
        let binding = &self.bindings[*indices.find_written(value, "label")?];
        if param.is_label != matches!(binding, Binding::Label(_)) {
            let cause = format!(
                "of `{}` and `{}`, one is a label and the other is not",
                param.name.text,
                value.text.trim()
            );
            return Err(value.error(cause));
        }
        if let Binding::Number(number) = binding {
            pay_for(number, self.scope.expansion).map_err(|cause| value.error(cause))?;
        }
        Ok(binding.clone())
    }
}
