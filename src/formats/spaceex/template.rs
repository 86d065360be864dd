//! The components of a file as they are written, before any is bound. Only those that the system
//! reaches are read.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::xml::Element;
use crate::formats::draft::check_name;
use crate::formats::formula::Names;
use crate::formats::limits::{INSTANCES, INSTANTIATED, NAME_LENGTH, NETWORK_DEPTH};
use crate::formats::source::Fragment;
use crate::trusted::error::Error;

pub(super) struct Param<'a> {
    pub name: Fragment<'a>,
    pub is_label: bool,
    pub is_const: bool,
    pub is_local: bool,
    pub is_controlled: bool,
}

impl Param<'_> {
    fn attributes(&self) -> [bool; 4] {
        [self.is_label, self.is_const, self.is_local, self.is_controlled]
    }
}

pub(super) struct ComponentLocation<'a> {
    pub name: Fragment<'a>,
    pub invariant: Option<Fragment<'a>>,
    pub flow: Option<Fragment<'a>>,
}

pub(super) struct Transition<'a> {
    pub from: usize,
    pub to: usize,
    pub label: Option<Fragment<'a>>,
    pub guard: Option<Fragment<'a>>,
    pub assignment: Option<Fragment<'a>>,
}

pub(super) struct Bind<'a> {
    pub name: Fragment<'a>,
    pub template: Rc<Template<'a>>,
    /// Keys and values.
    pub maps: Vec<(Fragment<'a>, Fragment<'a>)>,
}

/// A base component has locations and a network has binds.
pub(super) struct Template<'a> {
    pub id: Fragment<'a>,
    pub params: Vec<Param<'a>>,
    /// The index of each param.
    pub indices: Names<usize>,
    pub locations: Vec<ComponentLocation<'a>>,
    pub transitions: Vec<Transition<'a>>,
    pub binds: Vec<Bind<'a>>,
    size: Size,
}

/// What a component comes to with everything bound. It is known, and limited, before that is done.
#[derive(Clone, Copy, Default)]
struct Size {
    instances: usize,
    bytes: usize,
    depth: usize,
}

fn twice(what: &str, name: &Fragment) -> Error {
    name.error(format!("the {what} `{}` is declared twice", name.text))
        .with_help("keep one, or rename the other")
}

fn param(element: Element) -> Result<Param, Error> {
    element.children(&[], &["name", "type", "local", "d1", "d2", "dynamics", "controlled"])?;
    let name = element.require("name")?;
    let is_label = element.choice("type", &["real", "label", "bool"])? == "label";
    let is_local = element.choice("local", &["false", "true"])? == "true";
    if is_label {
        return Ok(Param { name, is_label, is_local, is_const: false, is_controlled: false });
    }
    check_name(&name.text).map_err(|cause| name.error(cause))?;
    element.choice("d1", &["1"])?;
    element.choice("d2", &["1"])?;
    let is_const = element.choice("dynamics", &["any", "const"])? == "const";
    let is_controlled = element.choice("controlled", &["true", "false"])? == "true";
    Ok(Param { name, is_label, is_local, is_const, is_controlled })
}

fn transition<'a>(element: Element<'a>, ids: &Names<usize>) -> Result<Transition<'a>, Error> {
    let [label, guard, assignment] =
        element.fields(["label", "guard", "assignment"], &["source", "target", "asap", "timedriven"])?;
    for urgency in ["asap", "timedriven"] {
        element.choice(urgency, &["false"]).map_err(|error| {
            error.with_help("force the jump with an invariant, or with a location whose flow is `false`")
        })?;
    }
    let end = |attribute| ids.find_written(&element.require(attribute)?, "location id").copied();
    Ok(Transition { from: end("source")?, to: end("target")?, label, guard, assignment })
}

impl<'a> Template<'a> {
    fn read_automaton(&mut self, children: &[Element<'a>]) -> Result<(), Error> {
        let (mut ids, mut names) = (Names::default(), Names::default());
        for element in children.iter().filter(|child| child.name() == "location") {
            let [invariant, flow] = element.fields(["invariant", "flow"], &["id", "name"])?;
            let (id, name) = (element.require("id")?, element.require("name")?);
            if !ids.declare(&id.text, self.locations.len()) {
                return Err(twice("location id", &id));
            }
            if name.text == "*" {
                return Err(name.error("a location cannot be named `*`"));
            }
            if !names.declare(&name.text, ()) {
                return Err(twice("location", &name));
            }
            self.locations.push(ComponentLocation { name, invariant, flow });
        }
        for element in children.iter().filter(|child| child.name() == "transition") {
            self.transitions.push(transition(*element, &ids)?);
        }
        self.transitions.sort_by_key(|transition| transition.from);
        Ok(())
    }
}

pub(super) struct Library<'a> {
    root: Element<'a>,
    elements: Names<Element<'a>>,
    /// By the start of their elements. `None` marks one that is being read.
    templates: FxHashMap<usize, Option<Rc<Template<'a>>>>,
}

impl<'a> Library<'a> {
    pub fn new(root: Element<'a>) -> Result<Self, Error> {
        if root.name() != "sspaceex" {
            let cause =
                format!("this is not a SpaceEx model: its root is `<{}>`, not `<sspaceex>`", root.name());
            return Err(root.error(cause));
        }
        let mut elements = Names::default();
        for element in root.children(&["component"], &["version", "math"])? {
            let id = element.require("id")?;
            if !elements.declare(&id.text, element) {
                return Err(twice("component", &id));
            }
        }
        Ok(Self { root, elements, templates: FxHashMap::default() })
    }

    /// The component that a `.cfg` names. Failing that, the one called `system`, as in SpaceEx, or
    /// else the only one that no other binds.
    pub fn system(&mut self, name: Option<&Fragment>) -> Result<Rc<Template<'a>>, Error> {
        if let Some(name) = name {
            return self.template(name, 0);
        }
        if let Some(default) = self.elements.get("system").copied() {
            return self.template(&default.require("id")?, 0);
        }
        let bound: FxHashSet<_> =
            self.root.node.descendants().filter_map(|node| node.attribute("component")).collect();
        let tops = self.elements.entries().filter(|entry| !bound.contains(entry.0)).map(|entry| *entry.1);
        match tops.collect::<Vec<_>>()[..] {
            [only] => self.template(&only.require("id")?, 0),
            _ => Err(self
                .root
                .error("the `.cfg` does not say which component is the system")
                .with_help("add a line `system = NAME` to it")),
        }
    }

    fn template(&mut self, name: &Fragment, depth: usize) -> Result<Rc<Template<'a>>, Error> {
        let element = *self.elements.find_written(name, "component")?;
        let key = element.node.range().start;
        if let Some(known) = self.templates.get(&key) {
            return known
                .clone()
                .ok_or_else(|| name.error(format!("the component `{}` contains itself", name.text)));
        }
        NETWORK_DEPTH.check(depth).map_err(|cause| name.error(cause))?;
        self.templates.insert(key, None);
        let template = Rc::new(self.read(element, depth)?);
        self.templates.insert(key, Some(template.clone()));
        Ok(template)
    }

    fn read(&mut self, element: Element<'a>, depth: usize) -> Result<Template<'a>, Error> {
        let children = element.children(&["param", "location", "transition", "bind"], &["id"])?;
        let id = element.require("id")?;
        NAME_LENGTH.check(id.text.len()).map_err(|cause| id.error(cause))?;
        let mut template = Template {
            id,
            params: Vec::new(),
            indices: Names::default(),
            locations: Vec::new(),
            transitions: Vec::new(),
            binds: Vec::new(),
            size: Size { bytes: element.node.range().len(), ..Size::default() },
        };
        for child in children.iter().filter(|child| child.name() == "param") {
            let param = param(*child)?;
            match template.indices.get(&param.name.text) {
                // Generated models repeat labels, to no effect.
                Some(index) if template.params[*index].attributes() == param.attributes() => {}
                Some(_) => return Err(twice("param", &param.name)),
                None => {
                    template.indices.declare(&param.name.text, template.params.len());
                    template.params.push(param);
                }
            }
        }
        template.read_automaton(&children)?;
        let mut names = Names::default();
        for child in children.iter().filter(|child| child.name() == "bind") {
            let bind = self.bind(*child, depth)?;
            if !names.declare(&bind.name.text, ()) {
                return Err(twice("instance", &bind.name));
            }
            let (size, inner) = (&mut template.size, bind.template.size);
            size.instances += 1 + inner.instances;
            size.bytes += inner.bytes;
            size.depth = size.depth.max(1 + inner.depth);
            let within = INSTANCES.check(size.instances).and(NETWORK_DEPTH.check(size.depth));
            within.and(INSTANTIATED.check(size.bytes)).map_err(|cause| child.error(cause))?;
            template.binds.push(bind);
        }
        if template.locations.is_empty() == template.binds.is_empty() {
            let cause = format!("the component `{}` must have either locations or binds", template.id.text);
            return Err(template.id.error(cause));
        }
        Ok(template)
    }

    fn bind(&mut self, element: Element<'a>, depth: usize) -> Result<Bind<'a>, Error> {
        let maps = element.children(&["map"], &["component", "as"])?.into_iter();
        let maps =
            maps.map(|map| Ok((map.require("key")?, map.text(&["key"])?))).collect::<Result<_, Error>>()?;
        Ok(Bind {
            name: element.require("as")?,
            template: self.template(&element.require("component")?, depth + 1)?,
            maps,
        })
    }
}
