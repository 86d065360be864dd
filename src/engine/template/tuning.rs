//! The tuned numbers of the template engine. Soundness rests on none of them.

/// Above this many variables, only the directions that a bounded invariant needs are affordable.
pub(super) const FEW_VARIABLES: usize = 12;
