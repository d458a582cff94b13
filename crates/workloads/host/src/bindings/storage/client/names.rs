/// Checks the name of a queue or container.
pub(crate) fn check_name(kind: &str, name: &str) -> Result<(), String> {
    let is_word =
        |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit());
    let is_special = kind == "container" && ["$root", "$web", "$logs"].contains(&name);
    let is_valid = is_special || ((3..=63).contains(&name.len()) && name.split('-').all(is_word));
    is_valid.then_some(()).ok_or_else(|| {
        format!("'{name}' is not a valid {kind} name: use 3 to 63 lower-case letters, digits and single hyphens.")
    })
}
