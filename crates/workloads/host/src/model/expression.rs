//! Binding expressions such as `{name}`, filled from an invocation's trigger data.

use super::{data::Data, trigger_data::TriggerData};

pub(crate) fn add_system(data: &mut TriggerData, function: &str) {
    let now = jiff::Timestamp::now().to_string();
    data.set("sys", Data::json(&serde_json::json!({ "MethodName": function, "UtcNow": now, "RandGuid": new_guid() })));
}

pub(crate) fn new_guid() -> String {
    let bits = fastrand::u128(..) & !(0xf << 76 | 0x3 << 62) | 0x4 << 76 | 0x2 << 62;
    let mut text = format!("{bits:032x}");
    [20, 16, 12, 8].into_iter().for_each(|position| text.insert(position, '-'));
    text
}

#[derive(Debug, PartialEq)]
pub(crate) enum Fault<'a> {
    Braces,
    NoValue(&'a str),
}

pub(crate) fn fill<'a>(
    template: &'a str,
    data: &TriggerData,
    escape: impl Fn(String) -> String,
) -> Result<String, Fault<'a>> {
    let (mut filled, mut rest) = (String::new(), template);
    while let Some(start) = rest.find(['{', '}']) {
        filled += &rest[..start];
        rest = &rest[start..];
        if rest.starts_with("{{") || rest.starts_with("}}") {
            filled += &rest[..1];
            rest = &rest[2..];
            continue;
        }
        let parts = rest.strip_prefix('{').and_then(|open| open.split_once('}'));
        let (expression, after) = parts.ok_or(Fault::Braces)?;
        filled += &escape(evaluate(expression, data).ok_or(Fault::NoValue(expression))?);
        rest = after;
    }
    Ok(filled + rest)
}

fn evaluate(expression: &str, data: &TriggerData) -> Option<String> {
    let (name, format) = expression.split_once(':').map_or((expression, None), |(name, format)| (name, Some(format)));
    match name.to_lowercase().as_str() {
        "rand-guid" | "sys.randguid" => return Some(format_guid(new_guid(), format.unwrap_or("D"))),
        "datetime" | "sys.utcnow" if data.text_at(name).is_none() || name.contains('.') => {
            return Some(format_time(jiff::Timestamp::now(), format.unwrap_or("yyyy-MM-ddTHH-mm-ssZ")));
        }
        _ => {}
    }
    let text = data.text_at(name)?;
    Some(format.and_then(|format| Some(format_time(text.parse().ok()?, format))).unwrap_or(text))
}

fn format_guid(guid: String, format: &str) -> String {
    match format.to_uppercase().as_str() {
        "N" => guid.replace('-', ""),
        "B" => format!("{{{guid}}}"),
        "P" => format!("({guid})"),
        _ => guid,
    }
}

/// The numeric fields and names of a .NET custom date format.
fn format_time(time: jiff::Timestamp, format: &str) -> String {
    const FIELDS: [(&str, &str); 21] = [
        ("yyyy", "%Y"),
        ("yy", "%y"),
        ("MMMM", "%B"),
        ("MMM", "%b"),
        ("MM", "%m"),
        ("M", "%-m"),
        ("dddd", "%A"),
        ("ddd", "%a"),
        ("dd", "%d"),
        ("d", "%-d"),
        ("HH", "%H"),
        ("H", "%-H"),
        ("hh", "%I"),
        ("h", "%-I"),
        ("mm", "%M"),
        ("m", "%-M"),
        ("ss", "%S"),
        ("s", "%-S"),
        ("ffffff", "%6f"),
        ("fff", "%3f"),
        ("tt", "%p"),
    ];
    let (mut text, mut rest) = (String::new(), format);
    while let Some(first) = rest.chars().next() {
        let field = FIELDS.iter().find(|(name, _)| rest.starts_with(name));
        text += &field.map_or_else(|| first.to_string(), |(_, directive)| time.strftime(directive).to_string());
        rest = &rest[field.map_or(first.len_utf8(), |(name, _)| name.len())..];
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fills_from_a_payload_ignoring_case() {
        let mut data = TriggerData::default();
        data.add_properties(br#"{"Id": 7, "user": {"Name": "ada"}, "list": [1]}"#);
        data.payload = r#"{"id": 8, "list": [1], "at": "2026-03-04T05:06:07Z"}"#.into();
        let fill = |template, data| fill(template, data, |value| value);
        assert_eq!(fill("{{x}}/{id}/{USER.name}/{at:yyyy-M-dd}", &data).unwrap(), "{x}/7/ada/2026-3-04");
        assert_eq!(fill("{list}", &data).unwrap_err(), Fault::NoValue("list"));
        assert!(fill("{id", &data).is_err());
        assert_eq!(fill("{rand-guid:N}", &data).unwrap().len(), 32);
    }
}
