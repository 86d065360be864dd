//! How much precision one attempt pays for.

use super::arithmetic::{Algebra, Monomials};

#[derive(Clone, Debug)]
pub(crate) struct Accuracy {
    /// The highest degree in the parameters, if the table stays within `monomials` entries.
    pub degree: usize,
    pub monomials: usize,
    /// The order in time.
    pub order: usize,
    /// The error that one step aims at, as a share of a variable's size.
    pub tolerance: f64,
    /// The generators of the remainder, for each variable.
    pub generators: usize,
    /// Under inputs, the length of a step as a share of the flow's time constant.
    pub input_step: f64,
    /// A set is split when its remainder passes this share of its width.
    pub remainder_ratio: f64,
    /// How often an initial set may be halved for the sake of the flow.
    pub flow_splits: usize,
    /// How often it may be halved for the sake of guards and of the property.
    pub guard_splits: usize,
    /// The sets into which a long intersection with a guard is aggregated.
    pub clusters: usize,
    /// The cells tried to show that a segment misses the unsafe set.
    pub cells: usize,
    /// The sets that may wait in one location before some are merged.
    pub waiting: usize,
    /// The traversals of a cycle without progress before widening begins.
    pub delay: usize,
    /// A traversal makes no progress if it takes less than this share of the horizon.
    pub min_progress: f64,
    /// The steps of one flowpipe when there is no horizon.
    pub open_steps: u64,
    /// The steps of the whole attempt.
    pub steps: u64,
    /// A time that no run passes. It only steers.
    pub duration: Option<f64>,
}

impl Accuracy {
    pub const LEVELS: usize = 4;

    pub fn level(level: usize) -> Self {
        Self {
            degree: [7, 8, 9, 10][level],
            monomials: [130, 340, 500, 1100][level],
            order: [8, 8, 10, 12][level],
            tolerance: [1e-8, 1e-9, 1e-11, 1e-13][level],
            generators: [24, 48, 96, 192][level],
            input_step: [0.1, 0.04, 0.015, 0.005][level],
            remainder_ratio: [0.03, 0.01, 0.003, 0.001][level],
            flow_splits: [4, 6, 8, 10][level],
            guard_splits: [2, 4, 6, 8][level],
            clusters: [2, 4, 8, 16][level],
            cells: [64, 256, 1024, 4096][level],
            waiting: [24, 80, 300, 1100][level],
            delay: [3, 6, 12, 24][level],
            min_progress: [1e-3, 1e-4, 1e-5, 1e-6][level],
            open_steps: [600, 1100, 2100, 4200][level],
            steps: [100_000, 200_000, 400_000, 800_000][level],
            duration: None,
        }
    }

    pub fn algebra(&self, parameters: usize) -> Algebra {
        let monomials = Monomials::within(parameters, self.degree, self.monomials);
        Algebra { monomials, order: self.order, cutoff: self.tolerance * 1e-3 }
    }
}
