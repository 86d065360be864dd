//! Short names for the locations of a large network.

use crate::trusted::model::Model;

/// A name has at most this many components in full, and else half as many.
const MAX_NAMED: usize = 8;

/// The first few of `names`, and how many of `count` that leaves.
pub(crate) fn listed(names: &[String], count: usize) -> String {
    let shown = if count <= MAX_NAMED { names } else { &names[..names.len().min(MAX_NAMED / 2)] };
    match count - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The name of a location. In a large network it has only some of the components that the property names.
pub(crate) fn brief_name(model: &Model, location: &[usize]) -> String {
    let components = model.written_components();
    if components.len() <= MAX_NAMED {
        return model.location_name(location);
    }
    let sets = || model.unsafe_states.iter().flatten();
    let mut order = Vec::from_iter(0..components.len());
    order.sort_by_cached_key(|own| !sets().flat_map(|set| &set.locations).any(|entry| entry.0 == *own));
    let name =
        |own: usize| format!("{}={}", components[own].name, components[own].locations[location[own]].name);
    listed(&Vec::from_iter(order.into_iter().map(name)), components.len())
}

/// `text` with the brief name of each location that it quotes.
pub(crate) fn shortened(model: &Model, text: &str) -> String {
    let location = |quoted: &str| {
        let mut names = quoted.split(", ").map(|part| Some(part.split_once('=')?.1));
        let places = model.written_components().iter().map(|component| {
            let name = names.next()??;
            component.locations.iter().position(|own| own.name == name)
        });
        places.collect::<Option<Vec<_>>>().filter(|own| model.location_name(own) == quoted)
    };
    let parts =
        text.split('`').map(|part| location(part).map_or_else(|| part.into(), |own| brief_name(model, &own)));
    Vec::from_iter(parts).join("`")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::model;

    #[test]
    fn a_large_network_is_named_by_the_components_of_its_property() {
        let name = |count: usize| {
            let components =
                (1..=count).map(|own| format!("components.c{own}.locations.a.flow = \"x' = 0\"\n"));
            let text = format!(
                "variables = ['x']\n{}initial.'*' = 'x = 0'\nunsafe.'c{count}=a' = 'x > 1'",
                String::from_iter(components)
            );
            let model = model(&text);
            shortened(&model, &format!("`x=a` in `{}`", model.location_name(&vec![0; count])))
        };
        assert_eq!(name(3), "`x=a` in `c1=a, c2=a, c3=a`");
        assert_eq!(name(9), "`x=a` in `c9=a, c1=a, c2=a, c3=a and 5 more`");
    }
}
