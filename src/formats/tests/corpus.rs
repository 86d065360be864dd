use super::convert::assert_round_trip;
use super::*;

fn corpus() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus")
}

#[test]
#[ignore = "needs the corpus"]
fn every_spaceex_model_loads_and_converts_but_the_four_broken_ones() {
    let mut broken = vec![
        ("linear_switching_5", "unknown component `system`"),
        ("leaking_tank_plc", "unknown component `thermostat`"),
        ("thermostat_plc", "unknown name `cycle_time"),
        ("THRUST1", "unknown name `ux`"),
    ];
    let models = files(&corpus(), "xml");
    assert!(models.len() >= 65);
    for model in models {
        let cfgs = files(model.parent().unwrap(), "cfg");
        for cfg in cfgs.into_iter().filter(|cfg| cfg.parent() == model.parent()) {
            let known = broken.iter().position(|entry| cfg.to_string_lossy().contains(entry.0));
            let result = load(
                &model,
                &LoadOptions { configs: vec![cfg], unsafe_formula: None, ..LoadOptions::default() },
            );
            match known {
                Some(index) => assert!(assert_refused(result, broken.remove(index).1).line().is_some()),
                None => assert_round_trip(&result.unwrap().model),
            }
        }
    }
    assert_eq!(broken, []);
}

#[test]
#[ignore = "needs the corpus"]
fn every_flowstar_model_loads_and_converts() {
    let paths = files(&corpus(), "model");
    assert!(paths.len() >= 32);
    for path in paths {
        let model = load(&path, &LoadOptions::default()).unwrap().model;
        assert!(model.horizon.is_some());
        assert_round_trip(&model);
    }
}
