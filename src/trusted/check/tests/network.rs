//! Proofs in parts: merged locations, and the sets that parts rely on together.

use serde_json::json;

use super::{assert_rejected, changed, edited, verdict};
use crate::engine::{Answer, ENGINES, Goal, Task, farkas};
use crate::settings::Settings;
use crate::testing::model;
use crate::trusted::check::network::{Network, Part};
use crate::trusted::check::{Certificate, Claim, Proof, smt2};
use crate::trusted::limits::Budget;
use crate::trusted::model::{Model, Partition, StateSet};

type Locations = Vec<(usize, Vec<usize>)>;

/// The certificate with these added sets, and a part for each target on the given components. `None` if the
/// model of a part reaches its target.
fn prove(model: &Model, unreached: &[Locations], parts: &[&[(usize, Partition)]]) -> Option<Certificate> {
    let (settings, budget) = (Settings::default(), Budget::unlimited());
    let added = Vec::from_iter(
        unreached.iter().map(|own| StateSet { locations: own.clone(), constraints: Vec::new() }),
    );
    let targets = added.iter().chain(model.unsafe_states.iter().flatten());
    let parts = parts.iter().zip(targets).enumerate().map(|(index, (components, target))| {
        let (components, variables) = (components.to_vec(), (0..model.dimension()).collect());
        let part = Part { components, variables, excludes: vec![index], proof: Default::default() };
        let subject = part
            .subject(&Model { unsafe_states: Some(vec![target.clone()]), ..model.clone() }, &added)
            .unwrap();
        let outcome = ENGINES[0].run(&Task::new(&subject, &settings, Goal::Verdict, budget.clone()));
        let invariant = outcome.invariant.filter(|_| matches!(outcome.answer, Answer::Safe))?;
        let Ok(Proof::Polyhedral(proof)) = farkas::certify(&subject, &invariant, &budget) else {
            panic!("no proof")
        };
        Some(Part { proof, ..part })
    });
    let proof = Network { unreached: unreached.to_vec(), parts: parts.collect::<Option<_>>()? };
    Some(Certificate::new(model, Claim::Safe, Proof::Network(proof)))
}

/// `p` goes wrong if `q` lets `x` or `k` grow, or takes `go`.
const WATCHED: &str = r#"variables = ['x', 'k']
initial.'p=a, q=a' = 'x = 0 & k = 0'
unsafe.'p=bad' = 'true'
[components.p]
locations = { a = {}, bad = {} }
transitions = [{ from = 'a', to = 'bad', guard = 'x >= 2 | k >= 1' }, { from = 'a', to = 'bad', label = 'go' }]
[components.q]
labels = ['go']
locations.a = { flow = "x' = 1 & k' = 0", invariant = 'x <= 1' }
locations.b = { flow = "k' = 0 & x' = 1", invariant = 'k <= 5 & x <= 1' }
transitions = [{ from = 'a', to = 'b' }]"#;

/// Each row is one change that makes the model unsafe through the component that is left out.
#[test]
fn a_component_that_is_left_out_may_do_all_that_it_does_anywhere() {
    let urgent = WATCHED
        .replace(r#"flow = "x' = 1 & k' = 0", invariant = 'x <= 1'"#, "urgent = true")
        .replace(r#"flow = "k' = 0 & x' = 1", invariant = 'k <= 5 & x <= 1'"#, "urgent  = true");
    let holding = WATCHED
        .replace("['x', 'k']", "['x']\nuncontrolled = ['k']")
        .replace("labels =", "controls = ['k']\nlabels =");
    let listening = holding
        .replace("to = 'b' }", "to = 'b', label = 'tick' }")
        .replace("label = 'go' }", "label = 'go' }, { from = 'a', to = 'a', label = 'tick' }");
    let only_p: &[_] = &[(0, vec![0, 1])];
    for (text, old, new) in [
        (WATCHED, "5 & x <= 1", "5 & x <= 2"),
        (WATCHED, "k' = 0 & x'", "k' = 1 & x'"),
        (WATCHED, "to = 'b' }", "to = 'b', reset = 'k := 1' }"),
        (WATCHED, "to = 'b' }", "to = 'b' }, { from = 'b', to = 'b', label = 'go' }"),
        (WATCHED, "labels = ['go']", ""),
        (WATCHED, "['x', 'k']", "['x']\nuncontrolled = ['k']"),
        (WATCHED, "p=a, q=a' = 'x = 0 & k = 0'", "p=a' = 'x = 0 & k = 0 | x = 0 & k = 1 & loc(q) == b'"),
        (&urgent, "urgent  = true", r#"flow = "x' = 1 & k' = 0""#),
        (&listening, "controls = ['k']", ""),
        (&listening, "to = 'b', label = 'tick'", "to = 'b', label = 'tick', reset = 'k := 1'"),
    ] {
        let (safe, twin) = (model(text), changed(text, old, new));
        let certificate = prove(&safe, &[], &[only_p]).expect(new);
        assert_eq!(verdict(&safe, &certificate).map(drop), Ok(()), "{new}");
        assert_rejected(verdict(&twin, &certificate), "in part 0");
        assert!(prove(&twin, &[], &[only_p]).is_none(), "{new}");
    }
}

/// Three clients and a lock, which does not know who holds it.
fn clients(extra: &str) -> Model {
    let client = |own: usize| {
        format!(
            "[components.c{own}]\nlocations = {{ out = {{}}, in = {{}} }}\ntransitions = [\
             {{ from = 'out', to = 'in', label = 'take{own}' }}, {{ from = 'in', to = 'out', label = 'give{own}' }}, {}]\n",
            if own == 2 { extra } else { "" }
        )
    };
    let serve = |own| {
        format!(
            "{{ from = 'free', to = 'held', label = 'take{own}' }}, {{ from = 'held', to = 'free', label = 'give{own}' }},"
        )
    };
    model(&format!(
        "variables = ['x']\ninitial.'c0=out, c1=out, c2=out, lock=free' = 'x = 0'\nunsafe.'c0=in, c1=in' = 'true'\n{}\
         [components.lock]\nlocations.free.flow = \"x' = 0\"\nlocations.held.flow = \"x' = 0\"\ntransitions = [{}]",
        [0, 1, 2].map(client).concat(),
        [0, 1, 2].map(serve).concat()
    ))
}

/// That no two clients are in, each pair proved on itself and the lock.
fn pairwise(model: &Model, unreached: &[[usize; 2]]) -> Option<Certificate> {
    let sets = Vec::from_iter(unreached.iter().map(|pair| Vec::from(pair.map(|own| (own, vec![1])))));
    let parts = Vec::from_iter(
        unreached.iter().chain([&[0, 1]]).map(|[a, b]| [*a, *b, 3].map(|own| (own, vec![0, 1]))),
    );
    prove(model, &sets, &Vec::from_iter(parts.iter().map(|own| &own[..])))
}

const PAIRS: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];

#[test]
fn parts_may_rely_on_each_other_only_if_all_of_them_hold() {
    let safe = clients("");
    let certificate = pairwise(&safe, &PAIRS).unwrap();
    assert_eq!(verdict(&safe, &certificate).map(drop), Ok(()));
    assert_eq!(smt2(&safe, &certificate, false, &Budget::unlimited()).unwrap().matches("(reset)").count(), 3);
    assert!(pairwise(&safe, &[]).is_none() && pairwise(&safe, &PAIRS[1..]).is_none());
    // The third client gives the lock back without holding it, or goes in without it.
    for extra in ["{ from = 'out', to = 'out', label = 'give2' }", "{ from = 'out', to = 'in' }"] {
        assert_rejected(verdict(&clients(extra), &certificate), "in part");
        assert!(pairwise(&clients(extra), &PAIRS).is_none());
    }
    for (pointer, value, words) in [
        ("/parts/1/excludes", json!([]), "no part excludes it"),
        ("/parts/3/excludes", json!([4]), "no part excludes it"),
        ("/parts/3/excludes", json!([1, 3]), "in part 3"),
        ("/parts", json!([]), "no part excludes it"),
        ("/unreached/0", json!([]), "in part 0"),
        ("/unreached/0", json!([[0, [1]]]), "in part 0"),
        ("/unreached/1", json!([[0, [1]], [2, [7]]]), "in part 0"),
        ("/unreached/1", json!([[0, [1]], [4, [1]]]), "do not fit"),
        ("/unreached/1", json!(vec![json!([0, [1]]); 2000]), "too large"),
        ("/parts/0/components/0", json!([4, [0, 1]]), "do not fit"),
        ("/parts/0/components/0", json!([0, [0]]), "do not fit"),
        ("/parts/0/components/0", json!([0, [0, 2]]), "do not fit"),
        ("/parts/0/components/0", json!([0, [0, u32::MAX]]), "do not fit"),
        ("/parts/0/components/0", json!([0, [0, 0]]), "in part 0"),
        ("/parts/0/variables", json!([1]), "do not fit"),
    ] {
        assert_rejected(verdict(&safe, &edited(&certificate, pointer, value)), words);
    }
}

#[test]
fn a_set_stops_a_jump_only_where_every_location_of_the_blocks_is_in_it() {
    let model = clients("");
    let both_in = [StateSet { locations: vec![(0, vec![1]), (2, vec![1])], constraints: Vec::new() }];
    // Only the third client can free the lock while the first stays where it is.
    let frees = |first: Partition, block: usize| {
        let merged = model.merged(&[first, vec![0, 1], vec![0, 0], vec![0, 1]], &both_in).unwrap();
        let location = [block, 0, 0, 1];
        merged.jumps(&location).filter(|jump| jump.target == [block, 0, 0, 0]).count()
    };
    assert_eq!([frees(vec![0, 1], 0), frees(vec![0, 1], 1), frees(vec![0, 0], 0)], [1, 0, 1]);
}

#[test]
fn a_network_with_a_piecewise_term_has_no_parts() {
    let certificate = prove(&model(WATCHED), &[], &[&[(0, vec![0, 1])]]).unwrap();
    let piecewise = changed(WATCHED, "x' = 1 &", "x' = max(x, 1) &");
    let certificate = Certificate::new(&piecewise, Claim::Safe, certificate.proof);
    assert_rejected(verdict(&piecewise, &certificate), "do not fit");
}
