//! What a user may set for an analysis. Nothing has to be set.

use std::fmt;
use std::time::Duration;

use crate::trusted::number::Number;

/// A method of analysis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Chosen from the model.
    #[default]
    Auto,
    /// A fixed point over cones of functions, for all time.
    Cone,
    /// Template flowpipes, for affine flows.
    Flowpipe,
    /// Taylor-model flowpipes, for nonlinear flows.
    Taylor,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Cone => "cone",
            Self::Flowpipe => "flowpipe",
            Self::Taylor => "taylor",
        })
    }
}

/// How the states found in one location are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Regions {
    /// A list of polyhedra, merged only to make the analysis end.
    List,
    /// One convex polyhedron.
    Hull,
}

/// What converts between the constraints and the generators of a polyhedron.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conversion {
    /// The double description method of this crate.
    Builtin,
    /// cddlib, which is much slower. It is a second opinion, and needs the feature `cdd`.
    #[cfg(feature = "cdd")]
    Cdd,
}

/// The settings of an analysis. `None` leaves the choice to the analyzer.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The method. `lambda` or `exact` alone selects [`Engine::Cone`].
    pub engine: Option<Engine>,
    /// The scale factors, applied in stages.
    pub lambda: Option<Vec<Number>>,
    /// The plain refinement steps before narrowing begins.
    pub steps: Option<usize>,
    /// The paper's iteration: no rounding, no fixed directions, no splitting.
    pub exact: Option<bool>,
    /// How the states of one location are kept.
    pub regions: Option<Regions>,
    /// The highest degree of a polynomial invariant.
    pub degree: Option<u32>,
    /// What converts polyhedra.
    pub conversion: Option<Conversion>,
    /// Only runs of at most this total duration count. It replaces the model's own horizon.
    pub horizon: Option<Number>,
    /// How much wider than the reached range a proved one may be, as a share of its width, before
    /// `invariants` tries to tighten it. The default is 0.05.
    pub tolerance: Option<f64>,
    /// The limit on time.
    pub timeout: Option<Duration>,
    /// The limit on resident memory, in bytes. Without it, an analysis takes at most half of what is free.
    pub memory: Option<usize>,
}

impl Settings {
    /// Whether they name one cone iteration, whose own result is then wanted.
    pub(crate) fn is_prescribed(&self) -> bool {
        self.exact == Some(true) || self.lambda.is_some()
    }

    /// Whether they ask for polynomial invariants and no others.
    pub(crate) fn is_polynomial(&self) -> bool {
        self.degree > Some(1)
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.tolerance.filter(|share| *share > 0.0).unwrap_or(0.05)
    }

    /// The engines that they select.
    pub(crate) fn family(&self) -> Engine {
        match self.engine.unwrap_or_default() {
            Engine::Auto if self.is_prescribed() || self.is_polynomial() => Engine::Cone,
            engine => engine,
        }
    }

    /// These settings, with all that a named schedule decides taken from `schedule`.
    pub(crate) fn scheduled(self, schedule: &Settings) -> Settings {
        let Settings { steps, exact, regions, .. } = *schedule;
        Settings { lambda: schedule.lambda.clone(), steps, exact, regions, ..self }
    }

    /// These settings, with `weaker` filling the gaps.
    pub(crate) fn or(self, weaker: Settings) -> Settings {
        Settings {
            engine: self.engine.or(weaker.engine),
            lambda: self.lambda.or(weaker.lambda),
            steps: self.steps.or(weaker.steps),
            exact: self.exact.or(weaker.exact),
            regions: self.regions.or(weaker.regions),
            degree: self.degree.or(weaker.degree),
            conversion: self.conversion.or(weaker.conversion),
            horizon: self.horizon.or(weaker.horizon),
            tolerance: self.tolerance.or(weaker.tolerance),
            timeout: self.timeout.or(weaker.timeout),
            memory: self.memory.or(weaker.memory),
        }
    }
}
