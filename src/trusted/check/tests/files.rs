//! What is no certificate is bad input, with its position.

use std::fs;

use super::polyhedral::{THERMOSTAT, certificate};
use super::{model, verdict};
use crate::trusted::check::certificate::Certificate;

#[test]
fn a_fault_is_named_with_its_line() {
    let text = certificate(THERMOSTAT).to_json();
    let (digits, nested) = (format!("\"{}\"", "1".repeat(10_001)), "[".repeat(100_000));
    let long = format!("\"empty\":\"0*{} ", "1".repeat(10_001));
    for (old, new, why) in [
        ("\"format\":1", "\"format\":3", "not format 3"),
        ("\"claim\"", "\"clam\"", "unknown field `clam`"),
        ("\"polyhedral\"", "\"oracle\"", "unknown variant `oracle`"),
        ("\"-18\"", "-18", "a number in a string"),
        ("\"-18\"", "\"1/0\"", "divides by zero"),
        ("\"-18\"", "\"1e99999\"", "limit of 1000"),
        ("\"-18\"", &digits, "limit of 10000 digits"),
        ("\"-18\"", &nested, "invalid type"),
        ("\">=\"", "\"<=\"", "unknown variant `<=`"),
        ("\"empty\":\"", "\"empty\":\"0*1.5 ", "integer multipliers"),
        ("\"empty\":\"", &long, "limit of 10000 digits"),
    ] {
        let error = Certificate::from_json(&text.replacen(old, new, 1)).unwrap_err();
        assert!(error.cause().contains(why), "{error}");
        assert_eq!(error.line(), Some(1 + text[..text.find(old).unwrap()].matches('\n').count()), "{error}");
    }
}

#[test]
fn files_are_read_as_saved_and_refused_past_the_limit() {
    let folder = tempfile::tempdir().unwrap();
    let (path, proof) = (folder.path().join("a proof é.json"), certificate(THERMOSTAT));
    proof.write(&path).unwrap();
    let text = format!("\u{feff}{}", fs::read_to_string(&path).unwrap().replace('\n', "\r\n"));
    for bytes in [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        fs::write(&path, bytes).unwrap();
        verdict(&model(THERMOSTAT.0), &Certificate::read(&path).unwrap()).unwrap();
    }
    fs::File::create(&path).unwrap().set_len((1 << 30) + 1).unwrap();
    assert!(Certificate::read(&path).unwrap_err().cause().contains("limit of 1024 MiB"));
    assert!(Certificate::read(folder.path()).unwrap_err().cause().contains("cannot read"));
    assert!(proof.write(folder.path().join("missing/proof.json")).is_err());
}

#[test]
fn the_certificate_in_the_manual_is_valid() {
    let page = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/certificates.md"));
    let json = page.split("```json").nth(1).unwrap().split("```").next().unwrap();
    let text = "variables = ['x']\nlocations.main.flow = \"x' = 1 - x\"\ninitial.main = 'x = 0'\nunsafe.main = 'x >= 2'";
    verdict(&model(text), &Certificate::from_json(json).unwrap()).unwrap();
}
