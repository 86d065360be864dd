//! The checker by itself: `cargo run --example checker MODEL CERTIFICATE`.
//!
//! It is built from the trusted tree and the readers alone, so a verdict rests on no other code.

// Their unit tests need the engines, and much of the rest serves only the library.
#![cfg(not(test))]
#![allow(dead_code, unused_imports)]

#[path = "../src/formats/mod.rs"]
mod formats;
#[path = "../src/settings.rs"]
mod settings;
#[path = "../src/trusted/mod.rs"]
mod trusted;

use std::process::ExitCode;

use trusted::check::{Certificate, Claim, check};
use trusted::limits::{Budget, STACK_BYTES};

fn run() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let [_, model, certificate] = &Vec::from_iter(std::env::args_os())[..] else {
        return Err("usage: checker MODEL CERTIFICATE".into());
    };
    let model = formats::load(model.as_ref(), &Default::default())?.model;
    let result = check(&model, &Certificate::read(certificate)?, false, &Budget::unlimited());
    match result.as_ref().map(|checked| checked.claim()) {
        Ok(Claim::Safe) => println!("valid: the model is safe"),
        Ok(Claim::Unsafe) => println!("valid: the model is unsafe"),
        Ok(Claim::Invariant) => println!("valid: the invariant holds"),
        Err(rejection) => println!("rejected: {rejection}"),
    }
    Ok(if result.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn main() -> ExitCode {
    let report = |error| {
        eprintln!("{error}");
        ExitCode::from(2)
    };
    let thread =
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || run().unwrap_or_else(report));
    thread.expect("a thread can be started").join().unwrap_or(ExitCode::from(2))
}
