//! The tests that use elapse from outside, in one program so that it links once.

mod answers;
mod cddlib;
mod commands;
mod compatibility;
mod conformance;
mod imports;
mod manual;
mod pictures;
mod program;
