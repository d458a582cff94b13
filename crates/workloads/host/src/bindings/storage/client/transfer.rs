//! Moves the bytes of one request and its answer. However long that takes, only a stall fails it.

use std::{
    convert::Infallible,
    fmt,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use anyhow::Result;
use bytes::Bytes;
use http_body_util::StreamBody;
use hyper::body::Frame;
use tokio::time::{Instant, sleep_until, timeout};

use super::{budget::Budget, response::Response};

const STALL_LIMIT: Duration = Duration::from_secs(30);
/// What we have written may lie in the system's buffers, and takes this much longer to arrive on a slow link.
const DRAINING: Duration = Duration::from_secs(60);
const PIECE_BYTES: usize = 64 << 10;

/// Each holds the origin and the reason. The rest of the URL may hold a signature.
#[derive(Debug)]
pub(super) enum Broken {
    Unreachable(String),
    Stalled(String),
    CutOff(String),
}

pub(super) async fn exchange(request: reqwest::RequestBuilder, body: Bytes, downloads: &Budget) -> Result<Response> {
    let patience = if body.len() > PIECE_BYTES { STALL_LIMIT + DRAINING } else { STALL_LIMIT };
    let moved_at = Arc::new(Mutex::new(Instant::now()));
    let (client, request) = request.header("content-length", body.len()).body(watched(body, &moved_at)).build_split();
    let request = request.map_err(reqwest::Error::without_url)?;
    let origin = request.url().origin().ascii_serialization();
    let stalled = || Broken::Stalled(format!("{origin}: nothing moved for {} s", STALL_LIMIT.as_secs()));
    let broken = |error: reqwest::Error| {
        let kind = if error.is_connect() { Broken::Unreachable } else { Broken::CutOff };
        kind(format!("{origin}: {}", anyhow::Error::from(error.without_url()).root_cause()))
    };
    let deadline = || *moved_at.lock().unwrap_or_else(PoisonError::into_inner) + patience;
    let stall = async {
        while deadline() > Instant::now() {
            sleep_until(deadline()).await;
        }
    };
    let mut response = tokio::select! {
        response = client.execute(request) => response.map_err(broken)?,
        () = stall => return Err(stalled().into()),
    };
    let length = response.content_length().unwrap_or_default();
    let _room = downloads.reserve(length).await;
    let mut content = Vec::new();
    let _ = content.try_reserve_exact(usize::try_from(length).unwrap_or_default());
    while let Some(piece) = timeout(STALL_LIMIT, response.chunk()).await.map_err(|_| stalled())?.map_err(broken)? {
        content.extend_from_slice(&piece);
    }
    Ok(Response { status: response.status(), headers: std::mem::take(response.headers_mut()), body: content.into() })
}

/// A body that notes the time whenever a piece of it is taken.
fn watched(mut content: Bytes, moved_at: &Arc<Mutex<Instant>>) -> reqwest::Body {
    if content.len() <= PIECE_BYTES {
        return content.into();
    }
    let moved_at = Arc::clone(moved_at);
    let pieces = std::iter::from_fn(move || {
        *moved_at.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
        let piece = content.split_to(content.len().min(PIECE_BYTES));
        (!piece.is_empty()).then_some(Ok::<_, Infallible>(Frame::data(piece)))
    });
    reqwest::Body::wrap(StreamBody::new(futures::stream::iter(pieces)))
}

impl fmt::Display for Broken {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Unreachable(text) | Self::Stalled(text) | Self::CutOff(text)) = self;
        formatter.write_str(text)
    }
}

impl std::error::Error for Broken {}
