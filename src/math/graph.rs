//! Searches in graphs that are given by their edges alone.

use std::hash::Hash;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// The nodes to which paths lead from `seeds`, nearest first, each with its distance.
pub(crate) fn reachable<N: Copy + Eq + Hash, I: IntoIterator<Item = N>>(
    seeds: impl IntoIterator<Item = N>,
    successors: impl Fn(N) -> I,
) -> IndexMap<N, u32, FxBuildHasher> {
    let (mut found, mut done) = (IndexMap::from_iter(seeds.into_iter().map(|seed| (seed, 0))), 0);
    while let Some((&node, &distance)) = found.get_index(done) {
        for next in successors(node) {
            found.entry(next).or_insert(distance + 1);
        }
        done += 1;
    }
    found
}

/// For each of `count` nodes, one node of its connected component. Each group links its members.
pub(crate) fn components(count: usize, groups: impl Iterator<Item: Iterator<Item = usize>>) -> Vec<usize> {
    let mut parents = Vec::from_iter(0..count);
    let root = |parents: &mut [usize], mut node: usize| {
        while parents[node] != node {
            parents[node] = parents[parents[node]];
            node = parents[node];
        }
        node
    };
    for group in groups {
        let mut first = None;
        for node in group {
            let own = root(&mut parents, node);
            parents[own] = *first.get_or_insert(own);
        }
    }
    (0..count).map(|node| root(&mut parents, node)).collect()
}
