//! The functions of a custom handler: those in `function.json` files, or the routes that `host.json` lists.

use func_project::HostJson;
use serde_json::json;

use crate::{
    model::{Declaration, Setup},
    system::Events,
    workers::function_json,
};

pub(crate) fn declarations(setup: &Setup, events: &Events) -> Vec<Declaration> {
    let (in_files, routes) = (function_json::discover(&setup.app.script_root, false), listed_routes(&setup.host_json));
    if !in_files.is_empty() && !routes.is_empty() {
        events.caution(
            "In Azure the host will not start, since the app has both function.json files and routes in host.json \
             (`customHandler.http.routes`, or a `configurationProfile`). Remove one or the other.",
        );
    }
    in_files.into_iter().map(Declaration::without_sdk_types).chain(routes).collect()
}

/// Each is named and declared as Azure does it.
fn listed_routes(file: &HostJson) -> Vec<Declaration> {
    let usual_level = file.get("customHandler:http:defaultAuthorizationLevel").unwrap_or("function");
    let declare = |position: usize| {
        let field = |key| file.get(&format!("customHandler:http:routes:{position}:{key}"));
        let route = field("route")?.trim_start_matches('/');
        let trigger = json!({
            "type": "httpTrigger", "direction": "in", "name": "req", "route": if route.is_empty() { "/" } else { route },
            "authLevel": field("authorizationLevel").unwrap_or(usual_level),
            "methods": ["get", "post", "put", "delete", "patch", "head", "options"],
        });
        let bindings = vec![trigger, json!({ "type": "http", "direction": "out", "name": "res" })];
        Some(Declaration { name: format!("http-handler{}", position + 1), bindings, ..Declaration::default() })
    };
    (0..).map_while(declare).collect()
}
