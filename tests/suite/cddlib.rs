//! The flag that selects cddlib.

use std::process::Command;

#[test]
fn the_conversion_flag_reaches_cddlib_or_says_how_to_get_it() {
    let model = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/unstable-node.toml");
    let flags = ["invariants", model, "-v", "--exact", "--lambda=0", "--conversion=cdd"];
    let output = Command::new(env!("CARGO_BIN_EXE_elapse")).args(flags).output().unwrap();
    let (status, message) =
        if cfg!(feature = "cdd") { (0, "cddlib converts") } else { (2, "--features cdd") };
    assert_eq!(output.status.code(), Some(status));
    assert!(String::from_utf8_lossy(&output.stderr).contains(message));
}
