//! The side of a workload's commands, which run in a process of their own.

use anyhow::Result;
use bytes::Bytes;
use func_project::RunningApp;
use func_workload_sdk::{Cancelled, Context, RunCommand, UserError, WEBHOOK_TOKEN_HEADER};
use http_body_util::{BodyExt, Full};
use hyper::{StatusCode, client::conn::http1};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;

use crate::runtime::runtime;

/// The value of `--data`, where `@FILE` stands for that file's text.
pub fn data(request: &RunCommand) -> Result<Option<String>> {
    let Some(data) = request.options.string("data") else { return Ok(None) };
    let Some(file) = data.strip_prefix('@') else { return Ok(Some(data.to_owned())) };
    let text = func_files::text::read(&request.directory.join(file))?;
    Ok(Some(text.ok_or_else(|| UserError::new(format!("there is no file `{file}`")))?.content))
}

/// Posts to the server that [`crate::AppListing::direct`] listed. The host forwards only what is under
/// `/runtime/webhooks/`, so a request for any other path can only have come this way.
pub fn post(context: &Context, app: &RunningApp, path: &str, body: String) -> Result<(StatusCode, Bytes)> {
    let exchange = async {
        let stream = TcpStream::connect(app.url.trim_start_matches("http://")).await?;
        let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        let request = hyper::Request::post(path)
            .header("host", format!("localhost:{}", app.port))
            .header(WEBHOOK_TOKEN_HEADER, app.key.as_deref().unwrap_or_default());
        let response = sender.send_request(request.body(Full::new(Bytes::from(body)))?).await?;
        anyhow::Ok((response.status(), response.collect().await?.to_bytes()))
    };
    runtime()?.block_on(async {
        tokio::select! {
            answer = exchange => Ok(answer.map_err(|error| UserError::new(format!("the app did not answer: {error}")))?),
            () = context.cancellation().cancelled() => Err(Cancelled.into()),
        }
    })
}
