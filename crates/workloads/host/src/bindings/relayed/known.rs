//! What to say of a binding type that no installed workload offers.

use crate::model::OTHER_HOST;

/// The workloads that ship with `func`, with their types in lower case.
const BUNDLED: [(&str, &[&str]); 4] = [
    ("durable", &["orchestrationtrigger", "activitytrigger", "entitytrigger", "durableclient", "orchestrationclient"]),
    ("mcp", &["mcptooltrigger", "mcpresourcetrigger", "mcpprompttrigger"]),
    ("eventgrid", &["eventgridtrigger", "eventgrid"]),
    ("messaging", &["servicebustrigger", "servicebus", "eventhubtrigger", "eventhub"]),
];

pub(super) fn not_offered(kind: &str) -> String {
    let way_out = match BUNDLED.iter().find(|(_, types)| types.contains(&kind.to_lowercase().as_str())) {
        Some((alias, _)) => format!("run `func workload install {alias}`"),
        None => "look for one with `func workload search`".to_owned(),
    };
    format!("no installed workload offers the `{kind}` binding; {way_out}, or run `func start {OTHER_HOST}`.")
}
