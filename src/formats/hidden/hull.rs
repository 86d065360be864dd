//! The values that a step may have where its sides meet.

use crate::trusted::model::Expr;
use crate::trusted::number::RationalExt;

/// Intervals whose union is the hull of `values` on `surface`. There is none if they all agree there.
pub(super) fn ranges(surface: &Expr, values: &[Expr; 3]) -> Vec<[Expr; 2]> {
    let solved = surface.support().into_iter().find_map(|symbol| Some((symbol, surface.isolate(symbol)?.0)));
    let [below, at, above] = values.clone().map(|value| {
        let restricted = solved.as_ref().and_then(|(symbol, image)| {
            value.substitute(&|own| if own == *symbol { image.clone() } else { own.into() })
        });
        restricted.unwrap_or(value)
    });
    let is_inside = at == below || at == above || at.minus(&below) == above.minus(&at);
    let mut pairs = vec![[below.clone(), above.clone()]];
    pairs.extend([[below, at.clone()], [at, above]].into_iter().filter(|_| !is_inside));
    let ordered = |[a, b]: [Expr; 2]| match b.minus(&a).as_constant().map(RationalExt::signum) {
        _ if a == b => Vec::new(),
        Some(order) => vec![if order.is_gt() { [a, b] } else { [b, a] }],
        None => vec![[a.clone(), b.clone()], [b, a]],
    };
    pairs.into_iter().flat_map(ordered).collect()
}
