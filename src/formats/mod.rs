//! The readers of models and configs, and the writer of TOML.

mod draft;
pub(crate) mod flowstar;
pub(crate) mod formula;
mod limits;
mod lints;
pub(crate) mod native;
mod source;
pub(crate) mod spaceex;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use crate::trusted::error::Error;
pub(crate) use draft::Loaded;
use draft::{Format, has_extension};
use limits::Expansion;
pub(crate) use native::{parse_conversion, parse_memory, parse_tolerance, to_toml};
use source::Source;

/// What goes with a model file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// At most one config in TOML and one SpaceEx `.cfg`.
    pub configs: Vec<PathBuf>,
    /// Replaces the model's unsafe set.
    pub unsafe_formula: Option<String>,
}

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
    let cfg;
    let draft = match (format, cfgs.first()) {
        (Format::SpaceEx, given) => {
            let found = given.map_or_else(|| spaceex::cfg_beside(path), |path| Ok(path.to_path_buf()));
            // What is wrong with the model itself comes first.
            cfg = Source::read(&found.or_else(|missing| spaceex::check_syntax(&source).and(Err(missing)))?)?;
            spaceex::read(&source, &cfg, &expansion)?
        }
        (_, Some(cfg)) => {
            let error = Error::new("a `.cfg` goes only with a SpaceEx `.xml` model");
            return Err(error.in_file(cfg).with_help("give settings in a file that ends in `.toml`"));
        }
        (Format::Toml, None) => native::read(&source, &expansion)?,
        (Format::FlowStar, None) => flowstar::read(&source, &expansion)?,
    };
    draft.finish(config.as_ref(), options.unsafe_formula.as_deref(), &expansion)
}

/// Reads a model in TOML from memory.
pub(crate) fn parse_toml(text: &str) -> Result<Loaded, Error> {
    let (source, expansion) = (Source::new("<model>", text)?, Expansion::default());
    native::read(&source, &expansion)?.finish(None, None, &expansion)
}
