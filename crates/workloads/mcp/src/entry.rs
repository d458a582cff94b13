//! One tool, resource or prompt, read from its trigger.

use func_binding_kit::field;
use serde_json::{Map, Value, json};

use crate::uri_template::UriTemplate;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Tool,
    Resource,
    Prompt,
}

pub(crate) struct Entry {
    pub(crate) kind: Kind,
    pub(crate) function: String,
    /// What a client asks for: a name, or a resource's URI.
    pub(crate) key: String,
    pub(crate) uri: Option<UriTemplate>,
    /// What the lists show of it.
    pub(crate) listed: Value,
    pub(crate) required: Vec<String>,
    /// The function returns `{type, content}` in place of plain text.
    pub(crate) wraps_result: bool,
}

impl Kind {
    pub(crate) const ALL: [Self; 3] = [Self::Tool, Self::Resource, Self::Prompt];

    pub(crate) fn binding_type(self) -> &'static str {
        match self {
            Self::Tool => "mcpToolTrigger",
            Self::Resource => "mcpResourceTrigger",
            Self::Prompt => "mcpPromptTrigger",
        }
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Tool => "tool",
            Self::Resource => "resource",
            Self::Prompt => "prompt",
        }
    }

    pub(crate) fn of(binding: &Value) -> Option<Self> {
        let own = field::text(binding, "type")?;
        Self::ALL.into_iter().find(|kind| kind.binding_type().eq_ignore_ascii_case(own))
    }
}

impl Entry {
    pub(crate) fn parse(kind: Kind, function: &str, binding: &Value) -> Result<Self, String> {
        let (key, uri, mut listed) = match kind {
            Kind::Tool => (needed(binding, "toolName")?, None, tool(binding)?),
            Kind::Prompt => (needed(binding, "promptName")?, None, prompt(binding)?),
            Kind::Resource => {
                let key = needed(binding, "uri")?;
                let uri = UriTemplate::parse(key)?;
                let listed = resource(binding, key, uri.has_values())?;
                (key, Some(uri), listed)
            }
        };
        listed["title"] = field::text(binding, "title").into();
        listed["description"] = field::text(binding, "description").into();
        listed["_meta"] = object(binding, "metadata")?.into();
        let required = match kind {
            Kind::Prompt => {
                let arguments = listed["arguments"].as_array().into_iter().flatten();
                texts(arguments.filter(|argument| argument["required"] == true).map(|argument| &argument["name"]))
            }
            _ => texts(listed["inputSchema"]["required"].as_array().into_iter().flatten()),
        };
        let (function, key, wraps_result) = (function.into(), key.into(), field::flag(binding, "useResultSchema"));
        Ok(Self { kind, function, key, uri, listed: without_nulls(listed), required, wraps_result })
    }

    pub(crate) fn is_template(&self) -> bool {
        self.uri.as_ref().is_some_and(UriTemplate::has_values)
    }
}

/// Clients refuse a null where they expect a missing key.
pub(crate) fn without_nulls(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|members| members.retain(|_, value| !value.is_null()));
    object
}

fn tool(binding: &Value) -> Result<Value, String> {
    let own_schema = if field::flag(binding, "useWorkerInputSchema") { object(binding, "inputSchema")? } else { None };
    let schema = own_schema.map_or_else(|| input_schema(binding), Ok)?;
    let output = object(binding, "outputSchema")?;
    Ok(json!({ "name": needed(binding, "toolName")?, "inputSchema": schema, "outputSchema": output }))
}

fn input_schema(binding: &Value) -> Result<Value, String> {
    let (mut properties, mut required) = (Map::new(), Vec::new());
    for property in array(binding, "toolProperties")? {
        let name = field::text(&property, "propertyName").ok_or("each of `toolProperties` needs a `propertyName`")?;
        let choices = field::at(&property, "enumValues").as_array().filter(|choices| !choices.is_empty());
        let mut schema = without_nulls(json!({ "type": field::text(&property, "propertyType"), "enum": choices }));
        if field::flag(&property, "isArray") {
            schema = json!({ "type": "array", "items": schema });
        }
        schema["description"] = field::text(&property, "description").unwrap_or_default().into();
        required.extend(field::flag(&property, "isRequired").then(|| name.to_owned()));
        properties.insert(name.to_owned(), schema);
    }
    Ok(json!({ "type": "object", "properties": properties, "required": required }))
}

fn resource(binding: &Value, uri: &str, is_template: bool) -> Result<Value, String> {
    let (name, mime_type) = (needed(binding, "resourceName")?, field::text(binding, "mimeType"));
    Ok(match is_template {
        true => json!({ "uriTemplate": uri, "name": name, "mimeType": mime_type }),
        false => {
            json!({ "uri": uri, "name": name, "mimeType": mime_type, "size": field::at(binding, "size").as_u64() })
        }
    })
}

fn prompt(binding: &Value) -> Result<Value, String> {
    let argument = |argument: &Value| {
        let name = field::text(argument, "name").ok_or("each of `promptArguments` needs a `name`")?;
        let (description, required) = (field::text(argument, "description"), field::flag(argument, "required"));
        Ok(without_nulls(json!({ "name": name, "description": description, "required": required })))
    };
    let arguments: Vec<Value> =
        array(binding, "promptArguments")?.iter().map(argument).collect::<Result<_, String>>()?;
    let icons = Some(array(binding, "icons")?).filter(|icons| !icons.is_empty());
    Ok(json!({ "name": needed(binding, "promptName")?, "arguments": arguments, "icons": icons }))
}

fn needed<'a>(binding: &'a Value, key: &str) -> Result<&'a str, String> {
    field::text(binding, key).ok_or_else(|| format!("the trigger needs a `{key}`"))
}

/// The SDKs write these fields as JSON inside a string.
fn embedded(binding: &Value, key: &str) -> Result<Value, String> {
    match field::at(binding, key) {
        Value::String(text) if text.trim().is_empty() => Ok(Value::Null),
        Value::String(text) => serde_json::from_str(text).map_err(|error| format!("`{key}` is not JSON: {error}")),
        other => Ok(other.clone()),
    }
}

fn object(binding: &Value, key: &str) -> Result<Option<Value>, String> {
    match embedded(binding, key)? {
        Value::Null => Ok(None),
        object @ Value::Object(_) => Ok(Some(object)),
        _ => Err(format!("`{key}` must be a JSON object")),
    }
}

fn array(binding: &Value, key: &str) -> Result<Vec<Value>, String> {
    match embedded(binding, key)? {
        Value::Null => Ok(Vec::new()),
        Value::Array(items) => Ok(items),
        _ => Err(format!("`{key}` must be a JSON array")),
    }
}

fn texts<'a>(values: impl Iterator<Item = &'a Value>) -> Vec<String> {
    values.filter_map(Value::as_str).map(str::to_owned).collect()
}
