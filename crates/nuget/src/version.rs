use std::{cmp::Ordering, fmt, str::FromStr};

use func_protocol::UserError;
use serde::{Deserialize, Serialize};

/// A NuGet version: one to four numbers and labels that ignore case. Build metadata is no part of a
/// version's identity, so it is checked and dropped. It displays in normal form.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Version {
    pub numbers: [u32; 4],
    label: String,
}

impl Version {
    pub fn major(&self) -> u32 {
        self.numbers[0]
    }

    pub fn is_prerelease(&self) -> bool {
        !self.label.is_empty()
    }

    /// The spelling in feed URLs and folder names.
    pub fn to_lowercase(&self) -> String {
        self.to_string().to_ascii_lowercase()
    }

    fn parse(text: &str) -> Option<Self> {
        let (text, metadata) = split(text.trim(), '+');
        let (digits, label) = split(text, '-');
        let has_leading_zero = |part: &str| part.len() > 1 && part.starts_with('0') && is_digits(part);
        if !metadata.into_iter().chain(label).flat_map(|dotted| dotted.split('.')).all(is_identifier)
            || label.is_some_and(|label| label.split('.').any(has_leading_zero))
        {
            return None;
        }
        let mut numbers = [0; 4];
        for (index, part) in digits.split('.').map(str::trim).enumerate() {
            *numbers.get_mut(index)? = part.parse::<i32>().ok().filter(|_| is_digits(part))?.unsigned_abs();
        }
        Some(Self { numbers, label: label.unwrap_or_default().to_owned() })
    }

    /// Labels in an order that sorts numbers by value and below text.
    fn label_keys(&self) -> impl Iterator<Item = Result<i32, String>> {
        self.label.split('.').map(|part| part.parse().map_err(|_| part.to_ascii_uppercase()))
    }
}

fn split(text: &str, separator: char) -> (&str, Option<&str>) {
    text.split_once(separator).map_or((text, None), |(before, after)| (before, Some(after)))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_identifier(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.numbers, !self.is_prerelease())
            .cmp(&(other.numbers, !other.is_prerelease()))
            .then_with(|| self.label_keys().cmp(other.label_keys()))
    }
}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Version {}

impl FromStr for Version {
    type Err = UserError;

    fn from_str(text: &str) -> Result<Self, UserError> {
        Self::parse(text).ok_or_else(|| {
            UserError::new(format!("`{text}` is not a valid version"))
                .hint("Write one exact version, such as `1.2.0` or `4.1.200-preview.1`, not a range or wildcard")
        })
    }
}

impl TryFrom<String> for Version {
    type Error = UserError;

    fn try_from(text: String) -> Result<Self, UserError> {
        text.parse()
    }
}

impl From<Version> for String {
    fn from(version: Version) -> Self {
        version.to_string()
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch, revision] = self.numbers;
        write!(formatter, "{major}.{minor}.{patch}")?;
        if revision != 0 {
            write!(formatter, ".{revision}")?;
        }
        if self.is_prerelease() {
            write!(formatter, "-{}", self.label)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::Value;

    use super::*;
    use crate::PackageId;

    fn vectors(section: &str) -> Vec<Value> {
        let all: Value = serde_json::from_str(include_str!("../../../tests/data/nuget-versions.json")).unwrap();
        all[section].as_array().unwrap().clone()
    }

    #[test]
    fn parses_as_nuget_does() {
        for case in vectors("parse") {
            let parsed = case["input"].as_str().unwrap().parse::<Version>().ok();
            assert_eq!(parsed.is_some(), case["valid"], "{case}");
            let Some(version) = parsed else { continue };
            assert_eq!(version.to_string(), case["normalized"], "{case}");
            assert_eq!(version.to_lowercase(), case["url"], "{case}");
            assert_eq!(version.is_prerelease(), case["prerelease"], "{case}");
        }
    }

    #[test]
    fn orders_as_nuget_does() {
        for case in vectors("order") {
            let [a, b] = ["a", "b"].map(|key| case[key].as_str().unwrap().parse::<Version>().unwrap());
            assert_eq!(a.cmp(&b) as i64, case["cmp"], "{case}");
        }
    }

    #[test]
    fn accepts_the_ascii_ids_that_nuget_does() {
        for case in vectors("packageId") {
            let id = case["id"].as_str().unwrap();
            assert_eq!(id.parse::<PackageId>().is_ok(), case["valid"] == true && id.is_ascii(), "{case}");
        }
    }

    const VERSION: &str = r"[0-2](\.[0-2]){0,3}(-(0|[1-9][0-9]{0,10}|[aAbB-][aA1]?)(\.([0-2]|[aAb])){0,2})?";

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn order_is_total_and_survives_printing(a in VERSION, b in VERSION, c in VERSION) {
            let mut sorted = [a, b, c].map(|text| text.parse::<Version>().unwrap());
            sorted.sort();
            let [a, b, c] = sorted;
            prop_assert!(a <= b && b <= c && a <= c);
            prop_assert_eq!(a.cmp(&b), b.cmp(&a).reverse());
            prop_assert_eq!(a.to_lowercase().parse::<Version>().unwrap(), a);
        }
    }
}
