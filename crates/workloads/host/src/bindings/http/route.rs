//! Route templates, matched as ASP.NET matches them.

use super::constraint::Constraint;
use crate::model::Pairs;

pub(crate) struct Route {
    /// With the prefix, without outer slashes.
    pub(crate) template: String,
    segments: Vec<Vec<Part>>,
}

enum Part {
    Literal(String),
    Parameter(Parameter),
}

struct Parameter {
    name: String,
    is_optional: bool,
    takes_rest: bool,
    default: Option<String>,
    constraints: Vec<Constraint>,
}

/// A request's path as segments: decoded, except `%2F`, and without dot segments.
pub(crate) fn split_path(path: &str) -> Vec<String> {
    let mut segments = Vec::new();
    for raw in path.strip_prefix('/').unwrap_or(path).split('/') {
        let protected = raw.replace("%2F", "%252F").replace("%2f", "%252f");
        match percent_encoding::percent_decode_str(&protected).decode_utf8().as_deref().unwrap_or(raw) {
            "." => {}
            ".." => drop(segments.pop()),
            segment => segments.push(segment.to_owned()),
        }
    }
    segments
}

impl Route {
    pub(crate) fn parse(prefix: &str, route: &str) -> Result<Self, String> {
        let route = route.trim_matches('/');
        let template = format!("{prefix}/{route}").trim_matches('/').to_owned();
        let segments = parse_segments(&template)?;
        Ok(Self { template, segments })
    }

    /// The route values, if the path matches.
    pub(crate) fn capture(&self, path: &[String]) -> Option<Pairs> {
        let trimmed = path.split_last().filter(|(last, _)| last.is_empty()).map_or(path, |(_, before)| before);
        let mut values = Pairs::default();
        for (position, parts) in self.segments.iter().enumerate() {
            match (&parts[..], trimmed.get(position)) {
                ([Part::Parameter(rest)], _) if rest.takes_rest => {
                    let tail = path.get(position..).unwrap_or_default().join("/");
                    return rest
                        .bind(Some(tail.as_str()).filter(|tail| !tail.is_empty()), &mut values)
                        .map(|()| values);
                }
                ([Part::Parameter(parameter)], None) => parameter.bind(None, &mut values)?,
                (_, segment) => capture_segment(parts, segment?, &mut values)?,
            }
        }
        (trimmed.len() <= self.segments.len()).then_some(values)
    }

    /// The names of the values that a request may leave out.
    pub(super) fn optional_names(&self) -> Vec<String> {
        self.parameters().filter(|(_, is_required)| !is_required).map(|(name, _)| name.to_owned()).collect()
    }

    /// The name of each value, and whether a request must give it.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = (&str, bool)> {
        self.segments.iter().flatten().filter_map(|part| match part {
            Part::Parameter(parameter) => Some((parameter.name.as_str(), !parameter.may_be_absent())),
            Part::Literal(_) => None,
        })
    }

    /// A path that matches, taking the values it uses out of `values`. The error names one that is missing.
    pub(crate) fn fill(&self, values: &mut Pairs) -> Result<String, String> {
        let mut text = |part: &Part| match part {
            Part::Literal(text) => Ok(text.clone()),
            Part::Parameter(parameter) => {
                let value = values.remove(&parameter.name).or_else(|| parameter.default.clone());
                value.or_else(|| parameter.may_be_absent().then(String::new)).ok_or_else(|| parameter.name.clone())
            }
        };
        let segments = self.segments.iter().map(|parts| parts.iter().map(&mut text).collect::<Result<String, _>>());
        Ok(segments.collect::<Result<Vec<_>, _>>()?.join("/").trim_end_matches('/').to_owned())
    }

    /// Whether every path that `other` matches is matched by this route too.
    pub(crate) fn shadows(&self, other: &Self) -> bool {
        for (position, parts) in self.segments.iter().enumerate() {
            let covers = match (&parts[..], other.segments.get(position).map(Vec::as_slice)) {
                ([Part::Parameter(own)], _) if own.takes_rest => return own.constraints.is_empty(),
                ([Part::Parameter(own)], None) => own.may_be_absent(),
                (_, Some([Part::Literal(text)])) => capture_segment(parts, text, &mut Pairs::default()).is_some(),
                ([Part::Parameter(own)], Some([Part::Parameter(theirs)])) => {
                    own.constraints.is_empty() && !theirs.takes_rest && (own.may_be_absent() || !theirs.may_be_absent())
                }
                ([Part::Parameter(own)], Some(_)) => own.constraints.is_empty(),
                _ => false,
            };
            if !covers {
                return false;
            }
        }
        other.segments.len() <= self.segments.len()
    }
}

/// Literals are located from the right, and each parameter takes at least one character.
fn capture_segment(parts: &[Part], text: &str, values: &mut Pairs) -> Option<()> {
    match parts {
        [] => text.is_empty().then_some(()),
        [Part::Parameter(only)] => only.bind(Some(Some(text).filter(|text| !text.is_empty())?), values),
        [before @ .., Part::Literal(literal)] => {
            let (start, end) = text.split_at_checked(text.len().checked_sub(literal.len())?)?;
            (end.eq_ignore_ascii_case(literal) || end.to_lowercase() == literal.to_lowercase()).then_some(())?;
            capture_segment(before, start, values)
        }
        [before @ .., Part::Literal(literal), Part::Parameter(last)] => {
            let searched = text[..text.floor_char_boundary(text.len().saturating_sub(1))].to_ascii_lowercase();
            let literal = literal.to_ascii_lowercase();
            let found =
                if before.is_empty() { searched.starts_with(&literal).then_some(0) } else { searched.rfind(&literal) };
            match found {
                Some(at) => capture_segment(before, &text[..at], values)
                    .and_then(|()| last.bind(Some(&text[at + literal.len()..]), values)),
                None if last.is_optional && !text.ends_with(&literal) => capture_segment(before, text, values),
                None => None,
            }
        }
        [.., Part::Parameter(_), Part::Parameter(_)] => None,
    }
}

fn parse_segments(template: &str) -> Result<Vec<Vec<Part>>, String> {
    let (mut segments, mut parts, mut text) = (Vec::new(), Vec::new(), String::new());
    let mut is_parameter = false;
    let mut characters = template.chars().chain((!template.is_empty()).then_some('/')).peekable();
    while let Some(character) = characters.next() {
        match character {
            '{' | '}' if characters.next_if_eq(&character).is_some() => text.push(character),
            '}' if is_parameter => {
                if matches!(parts.last(), Some(Part::Parameter(_))) {
                    return Err("two parameters need text between them".into());
                }
                parts.push(Part::Parameter(Parameter::parse(&std::mem::take(&mut text))?));
                is_parameter = false;
            }
            '{' | '/' if !is_parameter => {
                parts.extend((!text.is_empty()).then(|| Part::Literal(std::mem::take(&mut text))));
                is_parameter = character == '{';
                segments.extend((!is_parameter).then(|| std::mem::take(&mut parts)));
            }
            '{' | '}' => return Err("a literal brace must be doubled".into()),
            _ => text.push(character),
        }
    }
    let takes_rest =
        |parts: &[Part]| parts.iter().any(|part| matches!(part, Part::Parameter(parameter) if parameter.takes_rest));
    match () {
        () if is_parameter => Err("a `{` is never closed".into()),
        () if segments.iter().any(Vec::is_empty) => Err("it has two slashes in a row".into()),
        () if segments
            .iter()
            .rev()
            .enumerate()
            .any(|(from_end, parts)| takes_rest(parts) && (from_end > 0 || parts.len() > 1)) =>
        {
            Err("a `*` parameter must be the whole last segment".into())
        }
        () => Ok(segments),
    }
}

impl Parameter {
    fn parse(text: &str) -> Result<Self, String> {
        let body = text.trim_start_matches('*');
        let (body, is_optional) = body.strip_suffix('?').map_or((body, false), |body| (body, true));
        let (name, mut rest) = body.split_at(body.find([':', '=']).unwrap_or(body.len()));
        if name.is_empty() {
            return Err("a parameter has no name".into());
        }
        let mut constraints = Vec::new();
        while let Some(next) = rest.strip_prefix(':') {
            let (kind, after) = next.split_at(next.find(['(', ':', '=']).unwrap_or(next.len()));
            let ends_here = |&at: &usize| after[at + 1..].chars().next().is_none_or(|next| next == ':' || next == '=');
            let close = after.match_indices(')').map(|(at, _)| at).find(ends_here).filter(|_| after.starts_with('('));
            constraints.push(Constraint::parse(kind, close.map(|close| &after[1..close]))?);
            rest = close.map_or(after, |close| &after[close + 1..]);
        }
        let default = rest.strip_prefix('=').map(str::to_owned);
        Ok(Self { name: name.to_owned(), is_optional, takes_rest: text.starts_with('*'), default, constraints })
    }

    fn may_be_absent(&self) -> bool {
        self.is_optional || self.takes_rest || self.default.is_some()
    }

    fn bind(&self, value: Option<&str>, values: &mut Pairs) -> Option<()> {
        let Some(value) = value.or(self.default.as_deref()) else { return self.may_be_absent().then_some(()) };
        self.constraints
            .iter()
            .all(|constraint| constraint.accepts(value))
            .then(|| values.set(&self.name, value.to_owned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(route: &str, path: &str) -> Option<String> {
        let values = Route::parse("", route).unwrap().capture(&split_path(path))?;
        Some(values.0.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn matches_as_azure_does() {
        for (route, path, expected) in [
            ("Items/{id}", "/ITEMS/Ab/", Some("id=Ab")),
            ("items/{id}", "/items//", None),
            ("items/{id}", "/x/../items/a%2Fb%20%C3%A9+", Some("id=a%2Fb é+")),
            ("items/{id?}", "/items", Some("")),
            ("items/{id=7}", "/items", Some("id=7")),
            ("f/{*rest}", "/f/a//b/", Some("rest=a//b/")),
            ("/{*rest}", "/", Some("")),
            ("{a}-{b}", "/x-y-z", Some("a=x-y b=z")),
            ("{a}-{b}", "/-z", None),
            ("{f}.{ext?}", "/name", Some("f=name")),
            ("v{n:int}", "/v2", Some("n=2")),
            ("{id:int:min(1)?}", "/0", None),
            ("{id:int}", "/2147483648", None),
            ("{id:guid}", "/0f8fad5b-d9cb-469f-a165-70867728950e", Some("id=0f8fad5b-d9cb-469f-a165-70867728950e")),
            ("{d:datetime}", "/2026-02-30", None),
            ("{d:datetime}", "/2026-02-28", Some("d=2026-02-28")),
            (r"{z:regex(^a\d{{2}}$):length(3)}", "/A12", Some("z=A12")),
        ] {
            assert_eq!(values(route, path).as_deref(), expected, "{route} on {path}");
        }
    }

    #[test]
    fn refuses_malformed_templates() {
        for route in ["{a", "a}", "{a}{b}", "{*a}/b", "a//b", "{}", "{a:nope}", "{a:regex(()}"] {
            assert!(Route::parse("api", route).is_err(), "{route}");
        }
    }

    #[test]
    fn knows_when_a_route_hides_another() {
        let shadows = |first, second| Route::parse("", first).unwrap().shadows(&Route::parse("", second).unwrap());
        assert!(shadows("users/{id}", "users/me") && shadows("{*all}", "a/{b}") && shadows("a/{b?}", "a"));
        assert!(!shadows("users/{id:int}", "users/me") && !shadows("users/me", "users/{id}") && !shadows("a", "a/b"));
    }
}
