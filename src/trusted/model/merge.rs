//! A network whose components have their locations merged into blocks. A component with a single block
//! is *left out*: it may take any of its transitions at any time.
//!
//! Every component stays in its place, with its resets and the variables that it controls. So a run
//! of the network is, jump for jump, a run through the blocks of its locations.

use super::{Component, ComponentLocation, Constraint, Model, StateSet, Transition};

/// For each location of one component, the number of its block.
pub(crate) type Partition = Vec<usize>;

impl ComponentLocation {
    /// The location that allows every dwell that one of `members` does. Each constraint that they do not
    /// all have is left out, and a variable that loses its rate is free. Time need not pass, so it can
    /// stand for an urgent member too.
    pub fn merged(members: &[&Self]) -> Option<Self> {
        let first = members.first()?;
        let common = |part: fn(&Self) -> &Vec<Constraint>| {
            let is_common =
                |constraint: &&Constraint| members.iter().all(|own| part(own).contains(constraint));
            part(first).iter().filter(is_common).cloned().collect()
        };
        Some(Self {
            name: first.name.clone(),
            invariant: common(|own| &own.invariant),
            flow: common(|own| &own.flow),
            urgent: members.iter().all(|own| own.urgent),
        })
    }
}

impl StateSet {
    /// The same constraints, in each location that stands for one of this set.
    pub fn merged(&self, partitions: &[Partition]) -> Self {
        let image = |(component, allowed): &(usize, Vec<usize>)| {
            let mut blocks =
                Vec::from_iter(allowed.iter().filter_map(|own| partitions[*component].get(*own).copied()));
            blocks.sort_unstable();
            blocks.dedup();
            (*component, blocks)
        };
        Self { locations: self.locations.iter().map(image).collect(), constraints: self.constraints.clone() }
    }

    /// The merged locations that stand only for ones of this set, given that its entry `met` is met.
    fn interior(&self, met: usize, partitions: &[Partition]) -> Option<Self> {
        let inside = |(component, allowed): &(usize, Vec<usize>)| {
            let members = || partitions[*component].iter().enumerate();
            let is_inside = |block: &usize| members().all(|own| own.1 != block || allowed.contains(&own.0));
            let blocks = allowed.iter().filter_map(|own| partitions[*component].get(*own).copied());
            Some((*component, Vec::from_iter(blocks.filter(is_inside)))).filter(|own| !own.1.is_empty())
        };
        let others = self.locations.iter().enumerate().filter(|entry| entry.0 != met);
        Some(Self {
            locations: others.map(|entry| inside(entry.1)).collect::<Option<_>>()?,
            constraints: Vec::new(),
        })
    }
}

impl Component {
    /// Each of `conditions` has some of its locations, and where the others are when it does not leave those.
    fn merged(&self, blocks: &[usize], conditions: &[(&Vec<usize>, StateSet)]) -> Option<Self> {
        (blocks.len() == self.locations.len()).then_some(())?;
        let block = |number: usize| {
            let members = self.locations.iter().zip(blocks).filter(|member| *member.1 == number);
            ComponentLocation::merged(&Vec::from_iter(members.map(|member| member.0)))
        };
        let transition = |old: &Transition| {
            let unless = conditions.iter().filter(|own| own.0.contains(&old.from)).map(|own| own.1.clone());
            Transition { from: blocks[old.from], to: blocks[old.to], unless: unless.collect(), ..old.clone() }
        };
        let mut locations = (0..=*blocks.iter().max()?).map(block).collect::<Option<Vec<_>>>()?;
        if let [anywhere] = &mut locations[..] {
            anywhere.name = "*".into();
        }
        Some(Self {
            name: self.name.clone(),
            locations,
            transitions: self.transitions.iter().map(transition).collect(),
            labels: self.labels.clone(),
            controls: self.controls.clone(),
            switch: None,
        })
    }
}

impl Model {
    /// About the work that it takes to drop variables and merge locations.
    pub(crate) fn size_in_work(&self) -> u64 {
        self.components.iter().map(|own| 1000 * (own.locations.len() + own.transitions.len()) as u64).sum()
    }

    /// The network over these blocks. It has every run that takes no jump from a location of the
    /// `avoided` sets, whose constraints are not read. It assumes no lemma and has no jump limit.
    ///
    /// `None` if the partitions do not fit, or if there are switches, which follow single locations.
    pub(crate) fn merged(&self, partitions: &[Partition], avoided: &[StateSet]) -> Option<Self> {
        if self.has_switches() || partitions.len() != self.components.len() {
            return None;
        }
        let mut conditions = vec![Vec::new(); partitions.len()];
        for set in avoided {
            set.locations.iter().all(|entry| entry.0 < partitions.len()).then_some(())?;
            for (entry, (component, sources)) in set.locations.iter().enumerate() {
                conditions[*component]
                    .extend(set.interior(entry, partitions).map(|others| (sources, others)));
            }
        }
        let components = self.components.iter().zip(partitions).zip(&conditions);
        let components = components.map(|((own, blocks), conditions)| own.merged(blocks, conditions));
        let mut components = components.collect::<Option<Vec<_>>>()?;
        hide_labels(&mut components, self.labels.len());
        let sets = |sets: &[StateSet]| sets.iter().map(|set| set.merged(partitions)).collect();
        Some(Self {
            variables: self.variables.clone(),
            labels: self.labels.clone(),
            components: components.into(),
            initial: sets(&self.initial),
            unsafe_states: self.unsafe_states.as_deref().map(sets),
            horizon: self.horizon.clone(),
            jump_limit: None,
            assumed: Vec::new(),
        })
    }
}

/// Leaves the same jumps, but fewer copies of each.
///
/// A component that can always take a label, and adds nothing to the jump, need not listen to it while
/// another does. A label with one listener says nothing. Transitions that then agree are one.
fn hide_labels(components: &mut [Component], count: usize) {
    let mut listeners = vec![0; count];
    components.iter().flat_map(|own| &own.labels).for_each(|label| listeners[*label] += 1);
    let is_plain = |own: &Transition| own.guard == [[]] && own.reset.is_empty() && own.unless.is_empty();
    for own in components.iter_mut().filter(|own| own.locations.len() == 1 && own.controls.is_empty()) {
        own.labels.retain(|&label| {
            let mut carriers = own.transitions.iter().filter(|t| t.label == Some(label)).peekable();
            let is_idle = listeners[label] > 1 && carriers.peek().is_some() && carriers.all(is_plain);
            listeners[label] -= usize::from(is_idle);
            !is_idle
        });
        own.transitions.retain(|t| t.label.is_none_or(|label| own.labels.binary_search(&label).is_ok()));
    }
    for own in components {
        own.labels.retain(|label| listeners[*label] > 1);
        own.transitions.iter_mut().for_each(|t| t.label = t.label.filter(|label| listeners[*label] > 1));
        own.transitions.sort_by_key(|t| (t.from, t.to, t.label));
        own.transitions.dedup();
    }
}
