use std::{fmt, str::FromStr};

use func_protocol::UserError;
use serde::{Deserialize, Serialize};

/// A valid package id, lower-cased, and so safe in a path or URL. Unlike NuGet, only ASCII is accepted.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct PackageId(String);

impl PackageId {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for PackageId {
    type Error = UserError;

    fn try_from(mut text: String) -> Result<Self, UserError> {
        let is_word = |word: &str| !word.is_empty() && word.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
        if text.len() > 100 || !text.split(['.', '-']).all(is_word) {
            return Err(UserError::new(format!("`{text}` is not a valid package id"))
                .hint("An id is up to 100 letters, digits and `_`, in parts joined by `.` or `-`"));
        }
        text.make_ascii_lowercase();
        Ok(Self(text))
    }
}

impl FromStr for PackageId {
    type Err = UserError;

    fn from_str(text: &str) -> Result<Self, UserError> {
        text.to_owned().try_into()
    }
}

impl fmt::Display for PackageId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.0)
    }
}
