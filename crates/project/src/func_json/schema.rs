use serde_json::{Value, json};

use super::{FUNC_JSON, FuncJson, RollForward, USER_HOME};

impl FuncJson {
    /// The file's JSON Schema.
    pub fn schema() -> schemars::Schema {
        let version =
            json!({ "type": ["string", "null"], "pattern": r"^\d+(\.\d+){0,3}(-[0-9A-Za-z.-]+)?(\+[0-9A-Za-z.-]+)?$" });
        let policies: Vec<Value> = RollForward::ALL.iter().map(|(name, _)| json!(name)).chain([Value::Null]).collect();
        schemars::json_schema!({
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "title": FUNC_JSON,
            "description": "The workload versions and homes that a project asks for.",
            "type": "object",
            "allowComments": true,
            "allowTrailingCommas": true,
            "properties": {
                "workloadSet": { "description": "One version for every workload in a set.", "$ref": "#/$defs/version" },
                "workloads": {
                    "description": "Pins by alias or package id. They win over the set.",
                    "type": ["object", "null"],
                    "additionalProperties": { "anyOf": [{ "$ref": "#/$defs/version" }, { "$ref": "#/$defs/pin" }] }
                },
                "paths": {
                    "description": format!("Homes to search in order, absolute or relative to this file; `{USER_HOME}` is the user's."),
                    "type": ["array", "null"],
                    "items": { "type": "string" }
                },
                "errorMessage": { "description": "Shown when no installed version fits.", "type": ["string", "null"] },
                "host": { "description": "The launcher that `func start` uses.", "type": ["string", "null"] },
                "stack": { "description": "The project's stack, unless `--stack` names another.", "type": ["string", "null"] }
            },
            "$defs": {
                "version": version,
                "pin": {
                    "type": "object",
                    "properties": {
                        "version": { "$ref": "#/$defs/version" },
                        "rollForward": { "description": "Which other versions will do.", "enum": policies },
                        "allowPrerelease": { "type": ["boolean", "null"], "default": true },
                        "sha512": {
                            "description": "Package hashes by runtime identifier or `any`. Needs `rollForward: disable`.",
                            "type": ["object", "null"],
                            "additionalProperties": { "type": "string" }
                        }
                    }
                }
            }
        })
    }
}
