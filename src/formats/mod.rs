//! The readers of models and configs, and the writer of TOML.

mod draft;
pub(crate) mod flowstar;
pub(crate) mod formula;
mod free;
mod hidden;
mod limits;
mod lints;
mod matrices;
pub(crate) mod native;
mod source;
pub(crate) mod spaceex;
#[cfg(test)]
mod tests;
mod written;

use std::path::Path;

use crate::trusted::error::Error;
pub use draft::LoadOptions;
pub(crate) use draft::Loaded;
use draft::{Format, has_extension};
use limits::Expansion;
use native::Surroundings;
pub(crate) use native::{parse_conversion, parse_memory, parse_tolerance, to_toml};
use source::Source;
pub(crate) use written::{Property, Written};

/// Reads a model in any format, with its configs.
pub(crate) fn load(path: &Path, options: &LoadOptions) -> Result<Loaded, Error> {
    let source = Source::read(path)?;
    let format = Format::of(path)?;
    let (cfgs, configs): (Vec<_>, Vec<_>) =
        options.configs.iter().partition(|path| has_extension(path, "cfg"));
    if let Some(second) = cfgs.get(1).or(configs.get(1)) {
        let error = Error::new("this is a second config of its kind").in_file(second);
        return Err(error.with_help("give at most one config in TOML and one SpaceEx `.cfg`"));
    }
    let expansion = Expansion::default();
    let config = configs.first().map(|path| Source::read(path)).transpose()?;
    if !options.constants.is_empty() && format != Format::Toml {
        let error = Error::new("`--set` applies only to the `[constants]` of a model in TOML").in_file(path);
        return Err(error.with_help("a SpaceEx constant takes its value from `--initial`"));
    }
    let cfg;
    let draft = match (format, cfgs.first()) {
        (Format::SpaceEx, given) => {
            let initially = options.initial_flag()?;
            let is_needed = initially.is_none() && !options.may_lack_initial;
            let found = given
                .map_or_else(|| spaceex::cfg_beside(path, is_needed), |path| Ok(Some(path.to_path_buf())));
            // What is wrong with the model itself comes first.
            let found = found.or_else(|missing| spaceex::check_syntax(&source).and(Err(missing)))?;
            cfg = found.map_or_else(|| Source::new(&source.name, ""), |path| Source::read(&path))?;
            spaceex::read(&source, &cfg, initially.as_ref(), &expansion)?
        }
        (_, Some(cfg)) => {
            let error = Error::new("a `.cfg` goes only with a SpaceEx `.xml` model");
            return Err(error.in_file(cfg).with_help("give settings in a file that ends in `.toml`"));
        }
        (Format::Toml, None) => {
            let folder = path.parent().unwrap_or(Path::new(""));
            native::read(&source, Surroundings { folder, constants: &options.constants }, &expansion)?
        }
        (Format::FlowStar, None) => flowstar::read(&source, &expansion)?,
    };
    draft.finish(&source.name, config.as_ref(), options, &expansion)
}

/// Reads a model in TOML from memory.
pub(crate) fn parse_toml(text: &str) -> Result<Loaded, Error> {
    let (source, expansion) = (Source::new("<model>", text)?, Expansion::default());
    native::read(&source, Surroundings::default(), &expansion)?.finish(
        &source.name,
        None,
        &LoadOptions::default(),
        &expansion,
    )
}
