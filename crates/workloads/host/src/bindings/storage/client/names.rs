//! Azure's rules for names. Each error finishes a sentence about the field that holds the name.

/// Checks the name of a queue or container.
pub(crate) fn check_name(kind: &str, name: &str) -> Result<(), String> {
    let is_word =
        |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit());
    let is_special = kind == "container" && ["$root", "$web", "$logs"].contains(&name);
    let is_valid = is_special || ((3..=63).contains(&name.len()) && name.split('-').all(is_word));
    let rule = "use 3 to 63 lower-case letters, digits and single hyphens";
    is_valid.then_some(()).ok_or_else(|| format!("does not name a valid {kind}: {rule}"))
}

pub(crate) fn check_table_name(name: &str) -> Result<(), String> {
    let is_valid = (3..=63).contains(&name.len())
        && name.starts_with(char::is_alphabetic)
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_valid.then_some(()).ok_or("does not name a valid table: use a letter, then 2 to 62 letters and digits".into())
}
