//! Certificates as JSON files.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Certificate;

/// The version of the format, which is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Format;

impl Serialize for Format {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(1)
    }
}

impl<'de> Deserialize<'de> for Format {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u64::deserialize(deserializer)? {
            1 => Ok(Self),
            other => Err(D::Error::custom(format!("this version reads format 1, not format {other}"))),
        }
    }
}

/// Why a text is not a certificate.
#[derive(Clone, Debug)]
pub(crate) struct Malformed {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

impl Certificate {
    pub(crate) fn from_json(text: &str) -> Result<Self, Malformed> {
        serde_json::from_str(text).map_err(|error| Malformed {
            line: error.line(),
            column: error.column(),
            message: error.to_string(),
        })
    }

    /// Writes the certificate as JSON. The file appears whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let path = path.as_ref();
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let draft = tempfile::NamedTempFile::new_in(folder.unwrap_or(Path::new(".")))?;
        let mut writer = BufWriter::new(draft.as_file());
        serde_json::to_writer(&mut writer, self)?;
        writer.write_all(b"\n")?;
        writer.into_inner()?;
        draft.persist(path)?;
        Ok(())
    }
}
