//! Reads certificates from JSON.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::certificate::Certificate;
use crate::trusted::error::Error;

/// The largest file.
const MAX_BYTES: u64 = 1 << 30;

impl Certificate {
    /// Reads a certificate from a file. That does not check it.
    ///
    /// ```
    /// use elapse::{Budget, Certificate, Problem};
    ///
    /// let problem = Problem::load("examples/thermostat.toml")?.with_certificates();
    /// let verification = problem.verify(&Budget::unlimited())?;
    /// let written = verification.analysis().certificate().expect("the cone engine writes one");
    /// let folder = tempfile::tempdir()?;
    /// written.write(folder.path().join("proof.json"))?;
    /// let read = Certificate::read(folder.path().join("proof.json"))?;
    /// assert_eq!(read.to_json(), written.to_json());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = contents(path).map_err(|cause| Error::new(format!("cannot read this file: {cause}")));
        let certificate = bytes.and_then(|bytes| Self::from_json(&encoding_rs::UTF_8.decode(&bytes).0));
        certificate.map_err(|error| error.in_file(path))
    }

    /// Reads a certificate from its JSON text. That does not check it.
    ///
    /// ```
    /// let error = elapse::Certificate::from_json("[1, 2]").err().expect("a list is no certificate");
    /// assert!(error.cause().contains("not a certificate"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_json(text: &str) -> Result<Self, Error> {
        serde_json::from_str(text).map_err(|error| {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0);
            let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
            let end = lines.map(str::len).sum::<usize>() + error.column();
            Error::new(format!("this is not a certificate: {cause}"))
                .with_help("`elapse verify MODEL --certificate FILE` writes one")
                .at(text, end.saturating_sub(1)..end)
        })
    }

    pub(crate) fn check_size(bytes: u64) -> io::Result<()> {
        if bytes <= MAX_BYTES {
            return Ok(());
        }
        Err(io::Error::other(format!(
            "it passes the limit of {} MiB on a certificate's size",
            MAX_BYTES >> 20
        )))
    }
}

fn contents(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    Certificate::check_size(file.metadata()?.len())?;
    // A pipe or a device has no size. What does not start as an object need not be read on.
    let (mut file, mut bytes) = (file.take(MAX_BYTES + 1), Vec::new());
    file.by_ref().take(1 << 16).read_to_end(&mut bytes)?;
    if encoding_rs::UTF_8.decode(&bytes).0.trim_start().starts_with('{') {
        file.read_to_end(&mut bytes)?;
    }
    Certificate::check_size(bytes.len() as u64).map(|()| bytes)
}
