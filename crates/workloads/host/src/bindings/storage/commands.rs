//! `func storage`, which fires queue and blob triggers for real.

use std::{path::Path, rc::Rc};

use anyhow::Result;
use func_project::{HostJson, LocalSettings};
use func_workload_sdk::{App, CommandSpec, Context, Exit, OptionSpec, RunCommand, UserError};

use super::{
    client::{Account, Container, DEFAULT_SETTING, Queue, check_name},
    config::Config,
    emulator,
};
use crate::{model::Settings, system::read_settings};

/// Azure's limit, on the text as it is sent.
const MAX_MESSAGE_BYTES: usize = 64 << 10;

pub(crate) fn spec() -> CommandSpec {
    let argument = |name, description| OptionSpec::string(name, description).positional().required();
    let connection =
        OptionSpec::string("connection", "The setting that names the account").default_value(DEFAULT_SETTING);
    let send = CommandSpec::new("send", "Add a message to a Storage queue, which is created if need be")
        .option(argument("queue", "The queue"))
        .option(argument("message", "The message; @FILE reads a file"))
        .option(connection.clone());
    let upload = CommandSpec::new("upload", "Upload a file as a blob; its container is created if need be")
        .option(argument("file", "The file"))
        .option(argument("destination", "A container, or <container>/<blob> to choose the blob's name"))
        .option(OptionSpec::flag("overwrite", "Replace the blob if it exists"))
        .option(connection);
    CommandSpec::new("storage", "Send a queue message or upload a blob, with the app's own connection")
        .subcommand(send)
        .subcommand(upload)
}

pub(crate) fn run(context: &Context, request: RunCommand) -> Result<Exit> {
    let done = func_http_client::block_on(context, async {
        let root = func_project::find_root(&request.directory);
        let (account, settings) = connect(context, &root, &request).await?;
        match request.command.last().map(String::as_str) {
            Some("send") => send(&account, &request, HostJson::read(&root)?.with_overrides(&settings.all)).await,
            _ => upload(&account, &request).await,
        }
    })?;
    context.info(done);
    Ok(Exit::SUCCESS)
}

async fn connect(context: &Context, root: &Path, request: &RunCommand) -> Result<(Rc<Account>, Settings)> {
    let mut env = LocalSettings::read(root)?.environment();
    env.retain(|name, _| std::env::var_os(name).is_none_or(|own| own.is_empty()));
    let (settings, unresolved) = read_settings(&App { script_root: root.into(), ..App::default() }, &env).await;
    unresolved.into_iter().for_each(|problem| context.warn(problem));
    let name = request.options.string("connection").unwrap_or(DEFAULT_SETTING);
    if name.contains('=') {
        return Err(UserError::usage("`--connection` takes the name of a setting, and not its value").into());
    }
    let account = Account::named(&settings, name).and_then(|found| found.ok_or_else(|| Account::missing(name)));
    let account = account.map_err(UserError::new)?;
    if account.is_emulated && emulator::listening_services().await == 0 {
        let error = UserError::new(format!("`{name}` is development storage, and Azurite is not running"));
        return Err(error.hint("Run `func start` in another terminal: it starts Azurite if a function uses it").into());
    }
    Ok((Rc::new(account), settings))
}

async fn send(account: &Rc<Account>, request: &RunCommand, host_json: HostJson) -> Result<String> {
    let name = request.options.string("queue").unwrap_or_default().to_lowercase();
    check_name("queue", &name).map_err(|problem| UserError::usage(format!("`{name}` {problem}")))?;
    let message = request.options.string("message").unwrap_or_default();
    let content = match message.strip_prefix('@') {
        Some(file) => fs_err::read(request.directory.join(file))?,
        None => message.into(),
    };
    let text = Config::read(&host_json)?.queues.encode(content.into()).map_err(for_user)?;
    if text.len() > MAX_MESSAGE_BYTES {
        let problem = format!("the message is {} bytes once encoded, and a queue takes 64 KiB", text.len());
        return Err(UserError::new(problem).hint("Upload it with `func storage upload`, and send its name").into());
    }
    Queue::new(account, &name).send(&text).await.map_err(for_user)?;
    Ok(format!("Sent a message to the queue `{name}`"))
}

async fn upload(account: &Rc<Account>, request: &RunCommand) -> Result<String> {
    let file = request.directory.join(request.options.string("file").unwrap_or_default());
    let destination = request.options.string("destination").unwrap_or_default();
    let (container, blob) = destination.split_once('/').unwrap_or((destination, ""));
    check_name("container", container).map_err(|problem| UserError::usage(format!("`{container}` {problem}")))?;
    let blob = match blob.is_empty() || blob.ends_with('/') {
        true => format!("{blob}{}", file.file_name().unwrap_or_default().to_string_lossy()),
        false => blob.to_owned(),
    };
    let (content, path) = (fs_err::read(&file)?, format!("{container}/{blob}"));
    let (length, container) = (content.len(), Container::new(account, container));
    let exists = async || container.read_with_metadata(&blob, false).await.map(|found| found.is_some());
    if !request.options.flag("overwrite") && exists().await.map_err(for_user)? {
        let error = UserError::new(format!("the blob `{path}` exists"));
        return Err(error.hint("Pass `--overwrite` to replace it, or choose another name").into());
    }
    container.write(&blob, content.into()).await.map_err(for_user)?;
    Ok(format!("Uploaded {length} bytes to `{path}`"))
}

/// What Storage refuses is no bug of this workload.
fn for_user(error: anyhow::Error) -> UserError {
    UserError::new(format!("{error:#}"))
}
