//! The API's answers as a terminal shows them. They may come from Microsoft's host too, so any field can be missing.

use jiff::{Timestamp, tz::TimeZone};
use serde_json::Value;

/// `None` where the JSON itself is the clearest.
pub(super) fn for_people(command: &str, answer: &Value) -> Option<String> {
    Some(match command {
        "start-new" | "restart" => format!("Started the instance {}", answer["id"].as_str()?),
        "purge-history" => format!("Instances deleted: {}", answer["instancesDeleted"].as_u64()?),
        "skip-timer" => format!("The instance's clock now shows {}", local(&answer["currentTime"])),
        "get-runtime-status" => status(answer),
        "get-history" => timeline(answer)?,
        "get-instances" => {
            let row = |own: &Value| {
                let (created, updated) = (local(&own["createdTime"]), local(&own["lastUpdatedTime"]));
                [text(&own["instanceId"]), text(&own["name"]), text(&own["runtimeStatus"]), created, updated]
            };
            list(["ID", "NAME", "STATUS", "CREATED", "UPDATED"], answer.as_array()?.iter().map(row), "No instances")
        }
        "get-entities" => {
            let row = |own: &Value| {
                let id = &own["entityId"];
                [text(&id["name"]), text(&id["key"]), local(&own["lastOperationTime"]), brief(&own["state"])]
            };
            list(["NAME", "KEY", "UPDATED", "STATE"], answer.as_array()?.iter().map(row), "No entities")
        }
        _ => return None,
    })
}

fn status(answer: &Value) -> String {
    let rows = [
        ("Instance", text(&answer["instanceId"])),
        ("Name", text(&answer["name"])),
        ("Status", text(&answer["runtimeStatus"])),
        ("Created", local(&answer["createdTime"])),
        ("Updated", local(&answer["lastUpdatedTime"])),
        ("Custom status", text(&answer["customStatus"])),
        ("Input", text(&answer["input"])),
        ("Output", text(&answer["output"])),
    ];
    align(rows.into_iter().filter(|(_, value)| !value.is_empty()).map(|(label, value)| [label.into(), value]).collect())
}

fn timeline(answer: &Value) -> Option<String> {
    let events = answer["historyEvents"].as_array()?;
    let began = events.first().and_then(|first| time(&first["Timestamp"]));
    let between = |from: Option<Timestamp>, to: &Value| from.zip(time(to)).map(|(from, to)| length(from, to));
    let row = |event: &Value| {
        let subject = ["FunctionName", "Name", "OrchestrationStatus"].iter().map(|key| text(&event[key]));
        let detail = ["Reason", "Result", "FireAt", "InstanceId", "Input"].iter().map(|key| brief(&event[key]));
        [
            between(began, &event["Timestamp"]).map(|length| format!("+{length}")).unwrap_or_default(),
            text(&event["EventType"]).replace("SubOrchestrationInstance", "SubOrchestration"),
            subject.into_iter().find(|text| !text.is_empty()).unwrap_or_default(),
            between(time(&event["ScheduledTime"]), &event["Timestamp"]).unwrap_or_default(),
            detail.into_iter().find(|text| !text.is_empty()).unwrap_or_default(),
        ]
    };
    let table = list(["AT", "EVENT", "NAME", "TOOK", "DETAIL"], events.iter().map(row), "It has not run yet");
    Some(format!("{}\n\n{table}", status(answer)))
}

fn list<const N: usize>(header: [&str; N], rows: impl Iterator<Item = [String; N]>, if_empty: &str) -> String {
    let rows: Vec<_> = [header.map(str::to_owned)].into_iter().chain(rows).collect();
    if rows.len() == 1 { if_empty.into() } else { align(rows) }
}

fn align<const N: usize>(rows: Vec<[String; N]>) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default();
    let widths: [usize; N] = std::array::from_fn(width);
    let line = |row: &[String; N]| {
        let padded = |(cell, width): (&String, usize)| cell.clone() + &" ".repeat(width + 2 - cell.chars().count());
        row.iter().zip(widths).map(padded).collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn brief(value: &Value) -> String {
    let whole = text(value);
    let short: String = whole.chars().take_while(|character| *character != '\n').take(60).collect();
    if short.len() < whole.len() { short + "…" } else { short }
}

fn time(value: &Value) -> Option<Timestamp> {
    value.as_str()?.parse().ok()
}

fn local(value: &Value) -> String {
    time(value).map_or_else(|| text(value), |time| time.to_zoned(TimeZone::system()).strftime("%F %T").to_string())
}

fn length(from: Timestamp, to: Timestamp) -> String {
    match to.as_millisecond() - from.as_millisecond() {
        length @ ..1000 => format!("{} ms", length.max(0)),
        length @ ..120_000 => format!("{:.1} s", length as f64 / 1000.0),
        length @ ..7_200_000 => format!("{} min", length / 60_000),
        length => format!("{} h", length / 3_600_000),
    }
}
