//! The order of a comparison as chains, such as `0 ⊃ 0→1 ⊃ 0→2 = 0→4`.

use crate::portfolio::compare::Order;
use crate::report::results::Comparison;

/// The Hasse diagram of some entries.
pub(super) struct Diagram {
    /// The entries that are equal to each other.
    classes: Vec<Vec<usize>>,
    /// Two classes, of which the first holds the second, with none between.
    edges: Vec<[usize; 2]>,
    /// Two classes of which neither is known to hold the other.
    unordered: Vec<([usize; 2], Order)>,
}

impl Diagram {
    /// A schedule that proved nothing has its note, and no place in the order.
    pub fn of(comparison: &Comparison) -> Self {
        let proved = (0..comparison.entries.len()).filter(|entry| comparison.entries[*entry].result.proved);
        Self::new(proved, |left, right| comparison.order_of(left, right))
    }

    fn new(entries: impl Iterator<Item = usize>, order: impl Fn(usize, usize) -> Order) -> Self {
        let mut classes: Vec<Vec<usize>> = Vec::new();
        for entry in entries {
            match classes.iter_mut().find(|class| order(class[0], entry) == Order::Equal) {
                Some(class) => class.push(entry),
                None => classes.push(vec![entry]),
            }
        }
        let all = || 0..classes.len();
        let order = |[left, right]: [usize; 2]| order(classes[left][0], classes[right][0]);
        let holds = |left, right| order([left, right]) == Order::Weaker;
        let pairs = || all().flat_map(|left| all().map(move |right| [left, right]));
        let is_edge = |&[left, right]: &[usize; 2]| {
            holds(left, right) && !all().any(|middle| holds(left, middle) && holds(middle, right))
        };
        let unordered = pairs().filter(|[left, right]| left < right).map(|pair| (pair, order(pair)));
        let unordered =
            unordered.filter(|own| matches!(own.1, Order::Incomparable | Order::Unknown)).collect();
        Self { edges: pairs().filter(is_edge).collect(), unordered, classes }
    }

    /// Whether it shows these two entries side by side.
    pub fn are_neighbours(&self, entries: [usize; 2]) -> bool {
        let mut pairs = self.edges.iter().chain(self.unordered.iter().map(|own| &own.0));
        pairs.any(|pair| pair.iter().all(|class| entries.contains(&self.classes[*class][0])))
    }

    /// Chains that together have every edge, and then the pairs that have no order.
    pub fn lines(&self, label: impl Fn(usize) -> String) -> Vec<String> {
        let class =
            |class: usize| Vec::from_iter(self.classes[class].iter().map(|own| label(*own))).join(" = ");
        let (mut lines, mut left) = (Vec::new(), self.edges.clone());
        while let Some(&[first, _]) = left.iter().find(|edge| left.iter().all(|other| other[1] != edge[0])) {
            let mut next =
                |from: &usize| Some(left.remove(left.iter().position(|edge| edge[0] == *from)?)[1]);
            lines.push(Vec::from_iter(std::iter::successors(Some(first), &mut next).map(class)).join(" ⊃ "));
        }
        let is_apart = |own: &usize| self.classes[*own].len() > 1 && !self.edges.as_flattened().contains(own);
        lines.extend((0..self.classes.len()).filter(is_apart).map(class));
        for (order, words) in
            [(Order::Incomparable, "is incomparable with"), (Order::Unknown, "could not be ordered with")]
        {
            for (index, own) in self.classes.iter().enumerate() {
                let others = self.unordered.iter().filter(|pair| pair.0[0] == index && pair.1 == order);
                let others = Vec::from_iter(others.map(|pair| label(self.classes[pair.0[1]][0])));
                lines.extend(
                    (!others.is_empty())
                        .then(|| format!("{} {words} {}", label(own[0]), others.join(" and "))),
                );
            }
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chains_say_how_sets_of_letters_include_each_other() {
        for (sets, expected) in [
            (&["a", "abc", "ab", "ba"][..], "abc ⊃ ab = ba ⊃ a"),
            (&["ab", "ba"], "ab = ba"),
            (&["a"], ""),
            (&["abc", "ab", "ac", "a"], "abc ⊃ ab ⊃ a; abc ⊃ ac ⊃ a; ab is incomparable with ac"),
            (&["a", "b", "c"], "a is incomparable with b and c; b is incomparable with c"),
        ] {
            let has_own = |one: usize, other: usize| sets[one].chars().any(|own| !sets[other].contains(own));
            let order = |left, right| match (has_own(left, right), has_own(right, left)) {
                (true, true) => Order::Incomparable,
                (true, false) => Order::Weaker,
                (false, true) => Order::Stronger,
                (false, false) => Order::Equal,
            };
            let lines = Diagram::new(0..sets.len(), order).lines(|entry| sets[entry].into());
            assert_eq!(lines.join("; "), expected);
        }
    }
}
