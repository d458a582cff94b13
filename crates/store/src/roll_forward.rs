//! Which of several versions a pin selects, by the rules of .NET's `global.json`.

use func_nuget::Version;
use func_project::{Pin, RollForward};

/// Major, minor and feature band: the band of `x.y.znn` is `z`.
fn band(version: &Version) -> [u32; 3] {
    let [major, minor, patch, _] = version.numbers;
    [major, minor, patch / 100]
}

/// Why the pin can never select this version.
pub(crate) fn objection(pin: &Pin, version: &Version) -> Option<&'static str> {
    use RollForward::*;
    let is_exact = pin.version.as_ref() == Some(version);
    if is_exact && matches!(pin.roll_forward, Disable | Patch) {
        return None;
    }
    if version.is_prerelease() && !pin.allow_prerelease {
        return Some("a prerelease, and `allowPrerelease` is false");
    }
    let wanted = pin.version.as_ref()?;
    let (shared, outside) = match pin.roll_forward {
        Disable => return Some("not the exact version"),
        Patch | LatestPatch => (3, "in another feature band"),
        Feature | LatestFeature => (2, "of another minor version"),
        Minor | LatestMinor => (1, "of another major version"),
        Major | LatestMajor => (0, ""),
    };
    if version < wanted {
        return Some("lower than the pinned version");
    }
    (band(version)[..shared] != band(wanted)[..shared]).then_some(outside)
}

pub(crate) fn select<'a>(pin: &Pin, versions: impl Iterator<Item = &'a Version>) -> Option<&'a Version> {
    use RollForward::*;
    let candidates = versions.filter(|version| objection(pin, version).is_none());
    match pin.roll_forward {
        Disable | Patch => candidates.max_by_key(|version| (pin.version.as_ref() == Some(version), *version)),
        Feature | Minor | Major => candidates.max_by_key(|version| (std::cmp::Reverse(band(version)), *version)),
        LatestPatch | LatestFeature | LatestMinor | LatestMajor => candidates.max(),
    }
}

#[cfg(test)]
mod tests {
    use func_project::FuncJson;
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn selects_as_global_json_does() {
        let vectors: Value = serde_json::from_str(include_str!("../../../tests/data/roll-forward.json")).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        for case in vectors["cases"].as_array().unwrap() {
            std::fs::write(&file, json!({ "workloads": { "a": case } }).to_string()).unwrap();
            let pins = FuncJson::read(file.path().to_owned()).unwrap().pins;
            let installed: Vec<Version> = serde_json::from_value(case["installed"].clone()).unwrap();
            assert_eq!(json!(select(&pins[0], installed.iter())), case["expect"], "{}", case["name"]);
        }
    }
}
