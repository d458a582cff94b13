//! What `dotnet user-secrets` keeps for a project, as settings.

use std::path::PathBuf;

use anyhow::Result;
use func_files::jsonc::Document;
use func_workload_sdk::Env;
use serde_json::Value;

/// Where .NET looks for it.
pub(crate) fn file(id: &str) -> Option<PathBuf> {
    let on_windows = std::env::var_os("APPDATA").map(|data| PathBuf::from(data).join("Microsoft/UserSecrets"));
    let folder = on_windows.or_else(|| Some(std::env::home_dir()?.join(".microsoft/usersecrets")))?;
    (!id.contains(['/', '\\'])).then(|| folder.join(id).join("secrets.json"))
}

/// Secrets win over the settings in files, as in Core Tools, and the environment wins over both.
pub(crate) fn read(file: &std::path::Path, settings: &Env) -> Result<Env> {
    let mut secrets = Env::new();
    Document::read_or_empty(file)?
        .root
        .iter()
        .for_each(|(key, value)| flatten(key.replace(':', "__"), value, &mut secrets));
    let is_same = |one: &str, name: &str| one.replace(':', "__").eq_ignore_ascii_case(name);
    let mut env = Env::new();
    for (name, value) in secrets {
        if func_stack::setting(&Env::new(), &name).is_none() {
            // A setting that is spelled another way would otherwise stand beside the secret.
            env.extend(settings.keys().filter(|own| is_same(own, &name)).map(|own| (own.clone(), value.clone())));
            env.insert(name, value);
        }
    }
    Ok(env)
}

fn flatten(key: String, value: &Value, into: &mut Env) {
    let mut descend = |child: &str, value| flatten(format!("{key}__{}", child.replace(':', "__")), value, into);
    match value {
        Value::Object(members) => members.iter().for_each(|(child, value)| descend(child, value)),
        Value::Array(items) => items.iter().enumerate().for_each(|(index, value)| descend(&index.to_string(), value)),
        Value::Null => {}
        scalar => {
            let text = scalar.as_str().map_or_else(|| scalar.to_string(), str::to_owned);
            // No process can be given such a variable.
            if !key.is_empty() && !key.contains(['=', '\0']) && !text.contains('\0') {
                into.insert(key, text);
            }
        }
    }
}
