use super::flowstar::HYBRID;
use super::native::BALL;
use super::spaceex::{CFG, XML};
use super::*;

type Saver = fn(&str) -> Vec<u8>;

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

const SAVERS: [(&str, Saver); 9] = [
    ("mark", |text| format!("\u{feff}{text}").into()),
    ("UTF-16LE", |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)),
    ("UTF-16BE", |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
    ("UTF-16 unmarked", |text| utf16(text, u16::to_le_bytes)),
    ("Windows-1252", |text| encoding_rs::WINDOWS_1252.encode(&text.replace(" -", " –")).0.into()),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("blank first line", |text| format!("\n{text}").into()),
    ("pasted", |text| {
        let signs = text.replace("&lt;=", "≤").replace(">=", "≥").replace(" -", " −").replace("2*", "2·");
        signs.replace("' ", "′ ").replace(' ', "\u{a0}").into()
    }),
];

#[test]
fn files_read_the_same_however_they_are_saved() {
    let toml = BALL.replace("wind", "böe");
    let xml = XML.replace("<!-- the inflow -->", "").replace("run", "läuft");
    let (cfg, flowstar) =
        (CFG.replace("run", "läuft"), HYBRID.replace("rest", "arrêt").replace(" -> ", "->"));
    let sets: [&[(&str, &str)]; 3] = [
        &[("my ball.TOML", &toml)],
        &[("Réseau.XML", &xml), ("other.Cfg", &cfg)],
        &[("a b.Model", &flowstar)],
    ];
    for files in sets {
        let read = |save: Saver| {
            let saved: Vec<_> = files.iter().map(|file| save(file.1)).collect();
            let files: Vec<_> = files.iter().zip(&saved).map(|(file, bytes)| (file.0, &bytes[..])).collect();
            load_files(&files, &[], None).map(|loaded| loaded.model)
        };
        let clean = read(|text| text.into()).unwrap();
        for (name, save) in SAVERS {
            assert_eq!(read(save).as_ref(), Ok(&clean), "{} as {name}", files[0].0);
        }
    }
}

#[test]
fn xml_may_declare_another_legacy_encoding() {
    let xml = XML.replace("iso-8859-1", "iso-8859-7").replace("\"stop\"", "\"τέλος\"");
    let cfg = CFG.replace("stop", "τέλος");
    let files = [("m.xml", &*encoding_rs::ISO_8859_7.encode(&xml).0), ("m.cfg", cfg.as_bytes())];
    assert_eq!(load_files(&files, &[], None).unwrap().model.components[0].locations[1].name, "τέλος");
}

#[test]
fn files_that_cannot_be_used_say_why() {
    let (xml, cfg, ball) = (("m.xml", XML.as_bytes()), CFG.as_bytes(), ("m.toml", BALL.as_bytes()));
    assert_refused(load_files(&[xml], &[], None), "none is beside it");
    assert_refused(load_files(&[xml, ("a.cfg", cfg), ("b.cfg", cfg)], &[], None), "a.cfg, b.cfg");
    assert!(load_files(&[xml, ("a.cfg", b""), ("m.CFG", cfg)], &[], None).is_ok());
    assert!(
        load_files(&[xml, ("a.cfg", cfg), ("m.cfg", b""), ("c.toml", b"")], &["c.toml", "a.cfg"], None)
            .is_ok()
    );
    assert_refused(load_files(&[xml], &["a.cfg", "b.cfg"], None), "a second config");
    assert_refused(load_files(&[xml], &["a.cfg"], None), "a.cfg: cannot read this file: it does not exist");
    assert_refused(load_files(&[ball], &["a.cfg"], None), "only with a SpaceEx");
    assert_refused(load_files(&[("m.cfg", cfg)], &[], None), "name the SpaceEx `.xml` file");
    assert_refused(load_files(&[("m.xml", b"<svg/>")], &[], None), "not a SpaceEx model");
    assert_refused(load_files(&[("m.toml", b"")], &[], None), "`variables` is missing");
    assert_refused(load_files(&[("m.toml", b"\x7fELF\0\0")], &[], None), "binary data");
    assert_refused(load_files(&[("m.toml", b"\xff\xfea\0b")], &[], None), "UTF-16LE");
}
