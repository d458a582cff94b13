//! What a request that matches no route was probably meant for.

use hyper::Method;

use crate::{bindings::http::HttpTrigger, engine::Function};

/// On a scale from 0, nothing in common, to 1.
const LEAST_LIKENESS: f64 = 0.5;
const MAX_COMPARED_CHARACTERS: usize = 200;

pub(super) fn describe(functions: &[Function], method: &Method, path: &[String]) -> String {
    let triggers = || functions.iter().filter_map(|function| Some((function, function.claimed::<HttpTrigger>()?)));
    if let Some((function, _)) = triggers().find(|(_, trigger)| trigger.route.capture(path).is_some()) {
        return format!("{} does not take {method}", function.name());
    }
    match nearest(triggers().map(|(_, trigger)| trigger.route.template.as_str()), path) {
        Some(template) => format!("the nearest route is /{template}"),
        None => "no route matches".to_owned(),
    }
}

fn nearest<'a>(templates: impl Iterator<Item = &'a str>, path: &[String]) -> Option<&'a str> {
    let scored = templates.map(|template| {
        // The prefix is what people leave out most.
        let unprefixed = template.split_once('/').map_or(template, |(_, rest)| rest);
        (likeness(template, path).max(likeness(unprefixed, path)), template)
    });
    let close = scored.filter(|(likeness, _)| *likeness >= LEAST_LIKENESS);
    close.min_by(|one, other| other.0.total_cmp(&one.0)).map(|(_, template)| template)
}

/// A parameter and the segment in its place both count as one `*`.
fn likeness(template: &str, path: &[String]) -> f64 {
    let own: Vec<&str> = template.split('/').map(|segment| if segment.contains('{') { "*" } else { segment }).collect();
    let asked = path.iter().enumerate().map(|(at, segment)| if own.get(at) == Some(&"*") { "*" } else { segment });
    let asked: String = asked.collect::<Vec<_>>().join("/").chars().take(MAX_COMPARED_CHARACTERS).collect();
    strsim::normalized_damerau_levenshtein(&own.join("/").to_lowercase(), &asked.to_lowercase())
}

#[cfg(test)]
mod tests {
    use crate::bindings::http::split_path;

    #[test]
    fn finds_the_route_that_was_meant() {
        let routes = ["api/greet", "api/items/{id:int}", "api/orders/{id}/lines"];
        for (path, expected) in [
            ("/api/gret", Some("api/greet")),
            ("/Greet", Some("api/greet")),
            ("/api/greet/more", Some("api/greet")),
            ("/api/items", Some("api/items/{id:int}")),
            ("/api/items/not-a-number", Some("api/items/{id:int}")),
            ("/order/4711/lines", Some("api/orders/{id}/lines")),
            ("/robots.txt", None),
        ] {
            assert_eq!(super::nearest(routes.into_iter(), &split_path(path)), expected, "{path}");
        }
    }
}
