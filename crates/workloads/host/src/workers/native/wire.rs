//! The wire between the host and our language workers. `docs/worker-protocol.md` describes it.

use std::{io, path::PathBuf};

use bytes::{Bytes, BytesMut};
use func_workload_sdk::Level;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::model::{Data, Declaration, Pairs, RetryState};

pub(crate) const PROTOCOL: &str = "func-worker/1";
pub(super) const PORT_VARIABLE: &str = "FUNC_WORKER_PORT";
pub(super) const TOKEN_VARIABLE: &str = "FUNC_WORKER_TOKEN";
pub(super) const SERVICES_VARIABLE: &str = "FUNC_WORKER_GRPC_PORT";
const MAX_COPIED_BYTES: usize = 64 << 10;

/// The start and length of some bytes in a frame's attachment.
pub(super) type Range = [usize; 2];

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Start {
    pub(super) script_root: PathBuf,
    pub(super) functions: Vec<Declaration>,
    pub(super) debug_logs: bool,
    pub(super) sdk_types: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub(super) enum ToWorker<'a> {
    Preload(&'a Start),
    Start(&'a Start),
    Invoke {
        id: &'a str,
        function: &'a str,
        inputs: Pairs<Option<Data<Range>>>,
        trigger_data: Pairs<Data<Range>>,
        trace_parent: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        trace_state: Option<&'a str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        retry: Option<&'a RetryState>,
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub(super) enum FromWorker {
    /// What a spare has preloaded is what a new worker would load.
    Fresh {},
    Loaded {
        functions: Vec<Declaration>,
        /// The functions came from the code, not from `function.json`.
        #[serde(default)]
        from_code: bool,
        http_port: Option<u16>,
        /// It can take a `model`.
        #[serde(default)]
        sdk_types: bool,
        /// What runs here and will not in Azure.
        #[serde(default)]
        warnings: Vec<String>,
    },
    Failed {
        error: String,
        hint: Option<String>,
    },
    Log {
        level: Level,
        message: String,
        id: Option<String>,
        #[serde(default)]
        system: bool,
        /// It is a warning of the same kind as those of `loaded`.
        #[serde(default)]
        azure: bool,
    },
    Result {
        id: String,
        error: Option<String>,
        /// The error without its stack.
        message: Option<String>,
        #[serde(default)]
        outputs: Vec<(String, Data<Range>)>,
        returned: Option<Data<Range>>,
    },
}

/// The binary content of a message being built.
#[derive(Default)]
pub(super) struct Attachment {
    pieces: Vec<Bytes>,
    length: usize,
}

impl Attachment {
    pub(super) fn take(&mut self, data: Data) -> Data<Range> {
        data.map_bytes(&mut |bytes: Bytes| {
            let range = [self.length, bytes.len()];
            self.length += bytes.len();
            self.pieces.push(bytes);
            range
        })
    }
}

/// Frames that wait to be written. Large content stays where it is, and is not copied into a frame.
#[derive(Default)]
pub(super) struct Unsent {
    pieces: Vec<Bytes>,
    tail: Vec<u8>,
}

impl Unsent {
    /// Appends one frame: the lengths of the JSON and of the attachment as little-endian `u32`s, then both.
    pub(super) fn push(&mut self, message: &ToWorker<'_>, attachment: Attachment) -> io::Result<()> {
        let (start, tail) = (self.tail.len(), &mut self.tail);
        tail.extend([0; 8]);
        let lengths = serde_json::to_writer(&mut *tail, message).map_err(io::Error::from).and_then(|()| {
            let lengths = u32::try_from(tail.len() - start - 8).ok().zip(u32::try_from(attachment.length).ok());
            lengths.ok_or_else(|| io::Error::other("the invocation holds more than 4 GiB"))
        });
        let (json, binary) = lengths.inspect_err(|_| tail.truncate(start))?;
        tail[start..start + 4].copy_from_slice(&json.to_le_bytes());
        tail[start + 4..start + 8].copy_from_slice(&binary.to_le_bytes());
        for piece in attachment.pieces {
            match piece.len() {
                ..=MAX_COPIED_BYTES => tail.extend_from_slice(&piece),
                _ => self.pieces.extend([std::mem::take(tail).into(), piece]),
            }
        }
        Ok(())
    }

    pub(super) async fn write_to(self, writer: &mut (impl AsyncWrite + Unpin)) -> io::Result<()> {
        for piece in self.pieces {
            writer.write_all(&piece).await?;
        }
        writer.write_all(&self.tail).await
    }
}

/// Writes one message that has no attachment.
pub(super) async fn write(writer: &mut (impl AsyncWrite + Unpin), message: &ToWorker<'_>) -> io::Result<()> {
    let mut frame = Unsent::default();
    frame.push(message, Attachment::default())?;
    frame.write_to(writer).await
}

pub(super) async fn read(reader: &mut (impl AsyncRead + Unpin)) -> io::Result<(FromWorker, Bytes)> {
    let (json, binary) = (reader.read_u32_le().await? as usize, reader.read_u32_le().await? as usize);
    // It grows as bytes arrive, so a wrong length allocates nothing.
    let mut frame = BytesMut::with_capacity((json + binary).min(1 << 20));
    let mut rest = reader.take((json + binary) as u64);
    while frame.len() < json + binary {
        if rest.read_buf(&mut frame).await? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    let message =
        serde_json::from_slice(&frame[..json]).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))?;
    Ok((message, frame.freeze().slice(json..)))
}

/// A range outside the attachment is empty.
pub(super) fn resolve(data: Data<Range>, attachment: &Bytes) -> Data {
    data.map_bytes(&mut |[start, length]: Range| {
        start
            .checked_add(length)
            .filter(|&end| end <= attachment.len())
            .map(|end| attachment.slice(start..end))
            .unwrap_or_default()
    })
}
