//! Template polyhedra. Each is a list of bands `lo <= direction · x <= hi`, sorted by direction.

use crate::trusted::check::flowpipe::proof::Band;

/// The band in a direction, which may have no limits.
pub(super) fn band(bands: &[Band], direction: usize) -> Band {
    let found = bands.binary_search_by_key(&direction, |band| band.direction);
    found.map_or(Band { direction, lo: f64::NEG_INFINITY, hi: f64::INFINITY }, |position| bands[position])
}

pub(super) fn contains(outer: &[Band], inner: &[Band]) -> bool {
    outer.iter().all(|outer| {
        let inner = band(inner, outer.direction);
        outer.lo <= inner.lo && inner.hi <= outer.hi
    })
}

/// The hull, in the directions of `left`.
pub(super) fn joined(left: &[Band], right: &[Band]) -> Vec<Band> {
    let join = |left: &Band| {
        let right = band(right, left.direction);
        Band { lo: left.lo.min(right.lo), hi: left.hi.max(right.hi), ..*left }
    };
    left.iter().map(join).filter(|band| band.sides().next().is_some()).collect()
}

/// The widest gap between the two in any direction, as a share of the width of their hull. It is
/// negative if they overlap in all.
pub(super) fn gap(left: &[Band], right: &[Band]) -> f64 {
    let gap = |left: &Band| {
        let right = band(right, left.direction);
        let (lo, hi) = (left.lo.min(right.lo), left.hi.max(right.hi));
        let (gap, noise) =
            (left.lo.max(right.lo) - left.hi.min(right.hi), 1e-6 * lo.abs().max(hi.abs()) + 1e-9);
        if hi - lo > noise { gap / (hi - lo) } else { -1.0 }
    };
    left.iter().map(gap).fold(-1.0, f64::max)
}

/// A limit that has grown from `old` to `new`, rounded up to a grid of `2^-bits` times the width.
///
/// The grids are nested, so a limit that is passed round a cycle unchanged comes to rest. As `bits`
/// falls below zero the limit is given up.
pub(super) fn widened(old: f64, new: f64, width: f64, bits: i32) -> f64 {
    if bits < -2 {
        return f64::INFINITY;
    }
    let scale = if width.is_finite() { width } else { new.abs() };
    let unit =
        (scale.max(new - old).max(1e-6 * new.abs()).max(1e-12).log2().floor() - f64::from(bits)).exp2();
    ((new / unit).ceil() * unit).max(new)
}
