//! Which host a command is for.

use anyhow::Result;
use func_project::{LocalSettings, RunningApp};
use func_workload_sdk::{Context, RunCommand, UserError, WEBHOOK_TOKEN_HEADER};
use reqwest::Url;

/// A key on the command line would show in the list of processes.
pub const KEY_VARIABLE: &str = "FUNC_DURABLE_KEY";

pub(super) struct Host {
    pub(super) url: Url,
    /// A header, and its value if there is one.
    pub(super) key: (&'static str, Option<String>),
}

impl Host {
    /// That of `--url`, else the native host that runs the app, else whatever has the project's port.
    pub(super) fn find(context: &Context, request: &RunCommand) -> Result<Self> {
        let from_settings = || {
            let settings = LocalSettings::read(&func_project::find_root(&request.directory))?;
            anyhow::Ok(settings.host()?.port.map_or(7071, i64::from))
        };
        let given_key = ("x-functions-key", std::env::var(KEY_VARIABLE).ok());
        let (text, key) = match request.options.string("url") {
            Some(url) => (url.to_owned(), given_key),
            None => match RunningApp::find(context.data_directory(), request)? {
                Some(app) => (app.url, (WEBHOOK_TOKEN_HEADER, app.key)),
                None => {
                    let port = request.options.integer("port").map_or_else(from_settings, Ok)?;
                    (format!("http://127.0.0.1:{port}"), given_key)
                }
            },
        };
        let url = Url::parse(&text).ok().filter(|url| ["http", "https"].contains(&url.scheme())).ok_or_else(|| {
            UserError::usage("`--url` or `--port` is not valid")
                .hint("Pass the host's address, such as `--url http://localhost:7071`")
        })?;
        Ok(Self { url, key })
    }
}
