//! Reading the body of a request, within limits of size and patience.

use std::{
    error::Error,
    fmt,
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::{
    StatusCode,
    body::{Body, Frame, Incoming, SizeHint},
};
use tokio::time::Sleep;

/// A client that sends nothing for this long would otherwise keep its place among `maxConcurrentRequests` for ever.
const STALL_LIMIT: Duration = Duration::from_secs(10);

type BodyError = Box<dyn Error + Send + Sync>;

pub(crate) struct RequestBody {
    inner: Limited<Incoming>,
    /// Runs only while the client is the one that is waited for.
    silence: Option<Pin<Box<Sleep>>>,
}

#[derive(Debug)]
struct Stalled;

impl RequestBody {
    pub(crate) fn new(body: Incoming, limit: u64) -> Self {
        Self { inner: Limited::new(body, usize::try_from(limit).unwrap_or(usize::MAX)), silence: None }
    }

    /// The error is the status to answer with.
    pub(crate) async fn read(self) -> Result<Bytes, StatusCode> {
        read_whole(self).await.map_err(|error| refusal(&*error).unwrap_or(StatusCode::BAD_REQUEST))
    }
}

/// Collects a body in one buffer, so that it is never held twice.
pub(crate) async fn read_whole<B: Body<Data = Bytes> + Unpin>(mut body: B) -> Result<Bytes, B::Error> {
    let mut content = Vec::new();
    // Only the pages that are written take memory, so a false length costs nothing.
    let _ = content.try_reserve_exact(usize::try_from(body.size_hint().lower()).unwrap_or_default());
    while let Some(frame) = body.frame().await {
        content.extend_from_slice(&frame?.into_data().unwrap_or_default());
    }
    Ok(content.into())
}

/// The status for an error that a [`RequestBody`] caused.
pub(crate) fn refusal(error: &(dyn Error + 'static)) -> Option<StatusCode> {
    std::iter::successors(Some(error), |&error| error.source()).find_map(|cause| {
        let too_large = cause.is::<LengthLimitError>().then_some(StatusCode::PAYLOAD_TOO_LARGE);
        too_large.or(cause.is::<Stalled>().then_some(StatusCode::REQUEST_TIMEOUT))
    })
}

impl Body for RequestBody {
    type Data = Bytes;
    type Error = BodyError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BodyError>>> {
        if let Poll::Ready(frame) = Pin::new(&mut self.inner).poll_frame(context) {
            self.silence = None;
            return Poll::Ready(frame);
        }
        ready!(self.silence.get_or_insert_with(|| Box::pin(tokio::time::sleep(STALL_LIMIT))).as_mut().poll(context));
        Poll::Ready(Some(Err(Stalled.into())))
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.inner.size_hint()
    }
}

impl fmt::Display for Stalled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the client sent nothing of its body for {} s", STALL_LIMIT.as_secs())
    }
}

impl Error for Stalled {}
