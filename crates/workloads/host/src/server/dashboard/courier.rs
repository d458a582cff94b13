//! Takes a request to the app over a connection in memory, so that it meets the same routes, keys and limits as any.

use std::{convert::Infallible, rc::Rc, time::Duration};

use anyhow::Result;
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{Request, StatusCode, body::Incoming, client, server, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::{sync::mpsc, task::spawn_local, time::timeout};

use crate::{
    bindings::http::split_path,
    server::{functions, state::Server},
    system::{RequestReport, history::Receipt},
};

const PIPE_BYTES: usize = 64 << 10;
/// Nobody reads the response but the history, so one that streams for ever is let go.
const LONGEST_BODY: Duration = Duration::from_secs(60);

/// Gives the number of the call as soon as that has begun.
pub(super) async fn deliver(server: &Rc<Server>, request: Request<Full<Bytes>>) -> Result<u64, String> {
    let (receipt, mut numbers) = mpsc::unbounded_channel();
    let exchange = spawn_local(exchange(Rc::clone(server), request, Receipt(receipt)));
    if let Some(number) = numbers.recv().await {
        return Ok(number);
    }
    Err(match exchange.await.map_err(anyhow::Error::from).flatten() {
        Ok(StatusCode::NOT_FOUND) => "The host answered 404: no running function takes this method and path.".into(),
        Ok(status) => format!("The host answered {status}, and no function ran."),
        Err(error) => format!("The request could not be sent: {error:#}"),
    })
}

async fn exchange(server: Rc<Server>, request: Request<Full<Bytes>>, receipt: Receipt) -> Result<StatusCode> {
    let service = service_fn(|mut request: Request<Incoming>| {
        request.extensions_mut().insert(receipt.clone());
        let report = RequestReport::attach(&server.host.events, &mut request);
        let ((head, body), server) = (request.into_parts(), &server);
        async move {
            let path = split_path(head.uri.path());
            let answer = functions::answer(server, head, &path, body).await;
            report.into_iter().for_each(|report| report.answered(answer.status()));
            Ok::<_, Infallible>(answer)
        }
    });
    let (near, far) = tokio::io::duplex(PIPE_BYTES);
    let serving = server::conn::http1::Builder::new().serve_connection(TokioIo::new(far), service);
    let (mut sender, connection) = client::conn::http1::handshake(TokioIo::new(near)).await?;
    let asking = async move {
        let mut response = sender.send_request(request).await?;
        let _ = timeout(LONGEST_BODY, async { while let Some(Ok(_)) = response.frame().await {} }).await;
        anyhow::Ok(response.status())
    };
    let carrying = async {
        let _ = futures::future::join(serving, connection).await;
        std::future::pending().await
    };
    tokio::select! {
        status = asking => status,
        never = carrying => never,
    }
}
