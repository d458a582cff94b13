//! Reading a binding's JSON and `host.json` as Azure does: keys match in any case, and a flag may be text.

use serde_json::Value;

/// The value at a dotted path, or null.
pub fn at<'a>(object: &'a Value, path: &str) -> &'a Value {
    let member = |object: &'a Value, key: &str| {
        object.as_object()?.iter().find(|(own, _)| own.eq_ignore_ascii_case(key)).map(|(_, value)| value)
    };
    path.split('.').try_fold(object, member).unwrap_or(&Value::Null)
}

/// Text that is not blank.
pub fn text<'a>(object: &'a Value, path: &str) -> Option<&'a str> {
    at(object, path).as_str().filter(|text| !text.trim().is_empty())
}

pub fn flag(object: &Value, path: &str) -> bool {
    at(object, path) == true || text(object, path).is_some_and(|text| text.eq_ignore_ascii_case("true"))
}
