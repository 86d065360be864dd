//! SpaceEx models: an XML file of components, and a `.cfg`.

mod automaton;
mod cfg;
pub(crate) mod network;
mod order;
mod template;
mod variables;
mod xml;

use super::draft::{Draft, Format, Labels};
use super::formula::{Dialect, Kind, LocationNames, Scope, logic};
use super::limits::Expansion;
use super::native::Config;
use super::source::Source;
use crate::trusted::error::{Error, Warning};
use automaton::Builder;
pub(super) use cfg::beside as cfg_beside;
use template::Library;
use variables::Variables;

/// How often constants that the initial set gives in terms of others are followed up. What is left
/// stays a parameter, which means the same.
const PINNING_ROUNDS: usize = 8;

/// Refuses a file that is no SpaceEx model, whatever its `.cfg` might say.
pub(super) fn check_syntax(model: &Source) -> Result<(), Error> {
    let document = xml::parse(model)?;
    Library::new(xml::Element { source: model, node: document.root_element() }).map(drop)
}

/// `initially` replaces that of the `.cfg`.
pub(super) fn read<'a>(
    model: &Source,
    cfg: &'a Source,
    initially: Option<&Source>,
    expansion: &Expansion,
) -> Result<Draft<'a>, Error> {
    let mut warnings = Vec::new();
    let document = xml::parse(model)?;
    let mut library = Library::new(xml::Element { source: model, node: document.root_element() })?;
    let (file, cfg) = (&cfg.name, cfg::read(cfg, &mut warnings)?);
    let initially = initially.map(Source::whole).or(cfg.initially);
    let no_initial = initially.is_none().then(|| {
        Error::new("this `.cfg` gives no initial states")
            .in_file(file)
            .with_help("add a line such as `initially = \"x == 0 & loc(a) == on\"`, or pass `--initial`")
    });
    let system = library.system(cfg.system.as_ref())?;
    let network = network::flatten(&system, expansion, &mut warnings)?;
    let instances = network.instances.iter();
    let location_names = LocationNames::new(
        instances.map(|i| (i.path.as_str(), i.template.locations.iter().map(|l| &*l.name.text))),
    )
    .within(&system.id.text);

    // Numbers are put in before the components are read, since they decide what is affine.
    let initial_states = |variables: &mut Variables| {
        let mut rounds = 0;
        loop {
            let names = variables.names(&system.id.text)?;
            let scope = Scope::new(Dialect::SpaceEx, &names, expansion).with_location_names(&location_names);
            let initial =
                initially.as_ref().map_or(Ok(logic::truth(true)), |own| scope.union(own, Kind::Condition))?;
            rounds += 1;
            if rounds > PINNING_ROUNDS || !variables.pin(&initial) {
                return Ok::<_, Error>((initial, names));
            }
        }
    };
    let automata = |variables: &Variables| {
        let meanings = &variables.meanings;
        let mut builder = Builder {
            network: &network,
            meanings,
            expansion,
            labels: Labels::default(),
            warnings: Vec::new(),
        };
        let components = network.instances.iter().map(|instance| builder.component(instance));
        Ok::<_, Error>((components.collect::<Result<Vec<_>, _>>()?, builder.labels, builder.warnings))
    };
    let mut variables = Variables::new(&network.reals);
    let (mut start, mut built) = (initial_states(&mut variables)?, automata(&variables)?);
    if variables.settle(&built.0, &mut warnings) {
        (start, built) = (initial_states(&mut variables)?, automata(&variables)?);
    }
    let ((initial, names), (components, labels, lints)) = (start, built);
    warnings.extend(lints);
    variables.warn_of_free(&components, &mut warnings);
    let model = super::draft::model(variables.list(), labels, components, initial, None);
    warnings.extend(order::blocked_by_order(&network, &model).map(Warning));
    Ok(Draft {
        config: Config { unsafe_formula: cfg.forbidden, ..Config::default() },
        time_horizon: cfg.time_horizon,
        no_initial,
        warnings,
        ..Draft::new(Format::SpaceEx, model, names, location_names)
    })
}
