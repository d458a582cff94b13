//! Route constraints such as `int` and `range(1,9)`.

use std::ops::RangeInclusive;

use fancy_regex::Regex;

pub(super) enum Constraint {
    Test(fn(&str) -> bool),
    Length(RangeInclusive<i64>),
    Value(RangeInclusive<i64>),
    Pattern(Box<Regex>),
}

impl Constraint {
    pub(super) fn parse(name: &str, argument: Option<&str>) -> Result<Self, String> {
        let numbers: Option<Vec<i64>> =
            argument.and_then(|list| list.split(',').map(|number| number.trim().parse().ok()).collect());
        Ok(match (name.to_lowercase().as_str(), numbers.as_deref().unwrap_or_default()) {
            ("int", []) => Self::Value(i32::MIN.into()..=i32::MAX.into()),
            ("long", []) => Self::Value(i64::MIN..=i64::MAX),
            ("decimal", []) => {
                Self::Test(|text| !text.contains(|character: char| character.is_alphabetic()) && is_number(text))
            }
            ("double" | "float", []) => Self::Test(is_number),
            ("bool", []) => {
                Self::Test(|text| ["true", "false"].iter().any(|word| word.eq_ignore_ascii_case(text.trim())))
            }
            ("guid", []) => Self::Test(is_guid),
            ("datetime", []) => Self::Test(is_date),
            ("alpha", []) => Self::Test(|text| text.bytes().all(|byte| byte.is_ascii_alphabetic())),
            ("required", []) => Self::Test(|text| !text.is_empty()),
            ("file", []) => Self::Test(has_extension),
            ("nonfile", []) => Self::Test(|text| !has_extension(text)),
            ("minlength", &[least]) => Self::Length(least..=i64::MAX),
            ("maxlength", &[most]) => Self::Length(0..=most),
            ("length", &[exactly]) => Self::Length(exactly..=exactly),
            ("length", &[least, most]) => Self::Length(least..=most),
            ("min", &[least]) => Self::Value(least..=i64::MAX),
            ("max", &[most]) => Self::Value(i64::MIN..=most),
            ("range", &[least, most]) => Self::Value(least..=most),
            ("regex", _) => {
                let pattern = argument.unwrap_or_default();
                let regex = Regex::new(&format!("(?i){pattern}"));
                Self::Pattern(Box::new(regex.map_err(|error| format!("the pattern '{pattern}' is invalid: {error}"))?))
            }
            _ => return Err(format!("the constraint '{name}' is unknown, or has the wrong arguments")),
        })
    }

    pub(super) fn accepts(&self, text: &str) -> bool {
        match self {
            Self::Test(test) => test(text),
            Self::Length(range) => {
                i64::try_from(text.encode_utf16().count()).is_ok_and(|length| range.contains(&length))
            }
            Self::Value(range) => text.trim().parse().is_ok_and(|value| range.contains(&value)),
            Self::Pattern(regex) => regex.is_match(text).unwrap_or(false),
        }
    }
}

fn is_number(text: &str) -> bool {
    text.trim().replace(',', "").parse::<f64>().is_ok()
}

fn is_guid(text: &str) -> bool {
    let unwrapped = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    let bare = unwrapped('{', '}').or_else(|| unwrapped('(', ')')).unwrap_or(text);
    let groups: Vec<usize> = bare.split('-').map(str::len).collect();
    (groups == [32] || groups == [8, 4, 4, 4, 12]) && bare.bytes().all(|byte| byte == b'-' || byte.is_ascii_hexdigit())
}

/// The forms of .NET's invariant culture that fit in a path segment.
fn is_date(text: &str) -> bool {
    const FORMS: [&str; 8] =
        ["%Y-%m-%d", "%Y-%m", "%m-%d-%Y", "%Y-%m-%d %I:%M%p", "%Y-%m-%d %I:%M %p", "%d %b %Y", "%B %d, %Y", "%H:%M"];
    let is_iso = text.contains('-')
        && (text.parse::<jiff::civil::DateTime>().is_ok() || text.parse::<jiff::Timestamp>().is_ok());
    let exists = |time: jiff::fmt::strtime::BrokenDownTime| time.day().is_none() || time.to_date().is_ok();
    is_iso || FORMS.iter().any(|form| jiff::fmt::strtime::parse(form, text).is_ok_and(exists))
}

fn has_extension(text: &str) -> bool {
    text.rsplit('/').next().is_some_and(|name| name.trim_end_matches('.').contains('.'))
}
