//! The threads on a workload's three pipes. Only answers to typed calls reach jsonrpsee: notifications are taken off here, which
//! keeps their order and lets a slow listener slow the workload.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    io::{self, BufRead, BufReader, BufWriter, PipeReader, Read, Write},
    sync::{
        Arc, Mutex, MutexGuard, Once, PoisonError,
        atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    thread,
};

use func_protocol::{
    HostEvents, Log, METHOD_NOT_FOUND, Notification, Output, Progress,
    framing::{self, Decoder, Item},
};
use jsonrpsee::core::client::{ReceivedMessage, TransportReceiverT, TransportSenderT};
use serde::Deserialize;
use serde_json::{Value, json, value::RawValue};
use tokio::sync::{mpsc as async_mpsc, oneshot, watch};

use crate::{Event, Settings, process::Pipes, secrets::Masker};

const STDERR_LINES_KEPT: usize = 10;
const MAX_LINE_BYTES: u64 = 16 << 10;
const MAX_UNSENT_BYTES: usize = 256 << 20;
/// Far above the ids that jsonrpsee gives, which count from zero.
const FIRST_FORWARDED_ID: u64 = 1 << 30;

/// The JSON of a result, or a JSON-RPC error.
pub(crate) type Outcome = Result<Box<RawValue>, Value>;

/// A request from a workload. The id and the parameters are JSON.
pub(crate) struct Incoming {
    pub(crate) id: String,
    pub(crate) method: String,
    pub(crate) params: String,
}

impl Incoming {
    /// The error is the one to answer another method with.
    pub(crate) fn must_be(&self, method: &str) -> Result<(), Value> {
        let unknown = || json!({ "code": METHOD_NOT_FOUND, "message": format!("func answers only `{method}` here") });
        (self.method == method).then_some(()).ok_or_else(unknown)
    }
}

/// Takes a request, or returns the error to answer it with.
pub(crate) type RequestHandler = Box<dyn Fn(Incoming) -> Result<(), Value> + Send + Sync>;

pub(crate) struct Wire {
    settings: Settings,
    name: Mutex<Arc<str>>,
    outgoing: Mutex<Option<mpsc::Sender<String>>>,
    unsent_bytes: Arc<AtomicUsize>,
    on_request: Mutex<Option<RequestHandler>>,
    complaint: Once,
    heard: AtomicUsize,
    unanswered: Mutex<BTreeSet<u64>>,
    /// Who waits for each forwarded request; `None` once no answer can come.
    forwarded: Mutex<Option<BTreeMap<u64, oneshot::Sender<Outcome>>>>,
    next_forwarded_id: AtomicU64,
    /// What the workload did that ended the conversation, unless it simply closed its stdout.
    violation: Mutex<Option<String>>,
    stderr_tail: Mutex<VecDeque<String>>,
    masker: Mutex<Masker>,
    /// Each reading thread holds a receiver until its pipe ends.
    readers: watch::Sender<()>,
}

pub(crate) struct Sender(Arc<Wire>);
pub(crate) struct Receiver(async_mpsc::UnboundedReceiver<String>);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Wire {
    pub(crate) fn open(name: &str, pipes: Pipes, settings: &Settings) -> io::Result<(Arc<Self>, Sender, Receiver)> {
        let Pipes { stdin, stdout, stderr } = pipes;
        let (outgoing, unsent) = mpsc::channel::<String>();
        let (answers, received) = async_mpsc::unbounded_channel();
        let wire = Arc::new(Self {
            settings: settings.clone(),
            name: Mutex::new(name.into()),
            outgoing: Mutex::new(Some(outgoing)),
            unsent_bytes: Arc::default(),
            on_request: Mutex::default(),
            complaint: Once::new(),
            heard: AtomicUsize::new(0),
            unanswered: Mutex::default(),
            forwarded: Mutex::new(Some(BTreeMap::new())),
            next_forwarded_id: AtomicU64::new(FIRST_FORWARDED_ID),
            violation: Mutex::default(),
            stderr_tail: Mutex::default(),
            masker: Mutex::new(Masker::new(&settings.secrets)),
            readers: watch::Sender::new(()),
        });
        let unsent_bytes = Arc::clone(&wire.unsent_bytes);
        thread::Builder::new().spawn(move || {
            let mut stdin = BufWriter::new(stdin);
            // Messages that are waiting go out in one write, which spares a busy relay many wake-ups.
            unsent.iter().try_for_each(|first| {
                for message in [first].into_iter().chain(unsent.try_iter()) {
                    unsent_bytes.fetch_sub(message.len(), Relaxed);
                    stdin.write_all(&framing::encode(message.as_bytes()))?;
                }
                stdin.flush()
            })
        })?;
        let (own, reading) = (Arc::clone(&wire), wire.readers.subscribe());
        thread::Builder::new().spawn(move || {
            *lock(&own.violation) = own.read_messages(stdout, &answers).err();
            lock(&own.forwarded).take();
            drop((answers, reading));
        })?;
        let (own, reading) = (Arc::clone(&wire), wire.readers.subscribe());
        thread::Builder::new().spawn(move || {
            own.read_log(stderr);
            drop(reading);
        })?;
        Ok((Arc::clone(&wire), Sender(wire), Receiver(received)))
    }

    pub(crate) fn name(&self) -> Arc<str> {
        Arc::clone(&lock(&self.name))
    }

    pub(crate) fn rename(&self, name: &str) {
        *lock(&self.name) = name.into();
    }

    /// A workload that has stopped reading gets no more; its deadline, its exit or its next message reports that.
    pub(crate) fn send(&self, message: String) {
        self.trace(true, &message);
        let mut outgoing = lock(&self.outgoing);
        outgoing.take_if(|_| self.unsent_bytes.fetch_add(message.len(), Relaxed) > MAX_UNSENT_BYTES);
        if let Some(outgoing) = outgoing.as_ref() {
            let _ = outgoing.send(message);
        }
    }

    /// Passes on a request as text; `None` means that the workload ended first. It goes around jsonrpsee, whose timer
    /// and tasks would cost each relayed call several wake-ups and parses.
    pub(crate) async fn forward(&self, method: &str, params: &RawValue) -> Option<Outcome> {
        let (id, (answer, answered)) = (self.next_forwarded_id.fetch_add(1, Relaxed), oneshot::channel());
        lock(&self.forwarded).as_mut()?.insert(id, answer);
        lock(&self.unanswered).insert(id);
        self.send(format!(r#"{{"jsonrpc":"2.0","id":{id},"method":{},"params":{params}}}"#, json!(method)));
        answered.await.ok()
    }

    /// From now on the workload's requests go to `handler`, on the thread that reads them.
    pub(crate) fn hear_requests(&self, handler: RequestHandler) {
        *lock(&self.on_request) = Some(handler);
    }

    /// `outcome` is the JSON of a result, or an error.
    pub(crate) fn answer(&self, id: &str, outcome: Result<&str, Value>) {
        self.send(response(id, outcome));
    }

    pub(crate) fn is_open(&self) -> bool {
        lock(&self.outgoing).is_some()
    }

    pub(crate) fn complain_once(&self, problem: &str) {
        self.complaint.call_once(|| self.tell(Event::Unreadable(problem.to_owned())));
    }

    pub(crate) fn close_stdin(&self) {
        lock(&self.outgoing).take();
    }

    pub(crate) fn unanswered(&self) -> BTreeSet<u64> {
        lock(&self.unanswered).clone()
    }

    pub(crate) fn violation(&self) -> Option<String> {
        lock(&self.violation).clone()
    }

    pub(crate) fn stderr_tail(&self) -> Vec<String> {
        lock(&self.stderr_tail).iter().cloned().collect()
    }

    /// Completes when all that the workload wrote has been heard.
    pub(crate) async fn drained(&self) {
        self.readers.closed().await;
    }

    /// How many things the listener has been told.
    pub(crate) fn heard(&self) -> usize {
        self.heard.load(Relaxed)
    }

    fn tell(&self, event: Event) {
        self.heard.fetch_add(1, Relaxed);
        self.settings.listener.hear(&self.name(), event);
    }

    fn trace(&self, outgoing: bool, message: &str) {
        if self.settings.trace {
            let message = lock(&self.masker).mask(message);
            self.tell(Event::Trace { outgoing, message });
        }
    }

    fn read_log(&self, stderr: PipeReader) {
        let mut reader = BufReader::new(stderr);
        let mut bytes = Vec::new();
        while matches!(reader.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes), Ok(1..)) {
            let line = String::from_utf8_lossy(bytes.trim_ascii_end()).into_owned();
            bytes.clear();
            let mut tail = lock(&self.stderr_tail);
            if tail.len() == STDERR_LINES_KEPT {
                tail.pop_front();
            }
            tail.push_back(line.chars().take(300).collect());
            drop(tail);
            self.tell(Event::Stderr(line));
        }
    }

    fn read_messages(
        &self,
        mut stdout: PipeReader,
        answers: &async_mpsc::UnboundedSender<String>,
    ) -> Result<(), String> {
        let mut decoder = Decoder::default();
        let mut chunk = vec![0; 64 << 10];
        loop {
            match stdout.read(&mut chunk) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) | Err(_) => break,
                Ok(length) => decoder.push(&chunk[..length]),
            }
            if self.unsent_bytes.load(Relaxed) > MAX_UNSENT_BYTES {
                return Err("stopped reading its stdin".into());
            }
            while let Some(item) = decoder.pop().map_err(|error| error.to_string())? {
                match item {
                    Item::Stray(line) => self.tell(Event::Stray(line)),
                    Item::Message(bytes) => {
                        if let Some(answer) = self.read_message(&bytes)? {
                            let _ = answers.send(answer);
                        }
                    }
                }
            }
        }
        let was_cut_short = decoder.is_mid_message();
        decoder.finish().into_iter().for_each(|line| self.tell(Event::Stray(line)));
        if was_cut_short { Err("stopped in the middle of a message".into()) } else { Ok(()) }
    }

    /// Returns an answer in the strict form that jsonrpsee wants; deals with anything else itself.
    fn read_message(&self, bytes: &[u8]) -> Result<Option<String>, String> {
        let text = std::str::from_utf8(bytes).map_err(|_| "sent a message that is not UTF-8")?;
        self.trace(false, text);
        let fields: BTreeMap<String, &RawValue> = serde_json::from_str(text)
            .map_err(|error| format!("sent a message that is not a JSON object ({error})"))?;
        let field = |name: &str| fields.get(name).map(|value| value.get()).filter(|value| *value != "null");
        if field("jsonrpc") != Some(r#""2.0""#) {
            self.tell(Event::Irregular(r#"sent a message without `"jsonrpc": "2.0"`"#));
        }
        match (field("method"), field("id")) {
            (Some(method), None) => {
                self.read_notification(&serde_json::from_str::<String>(method).unwrap_or_default(), field("params"));
                Ok(None)
            }
            (Some(method), Some(id)) => {
                let method = serde_json::from_str(method).unwrap_or_default();
                let request =
                    Incoming { id: id.to_owned(), method, params: field("params").unwrap_or("{}").to_owned() };
                let refusal = match lock(&self.on_request).as_ref() {
                    Some(handler) => handler(request).err(),
                    None => Some(json!({ "code": METHOD_NOT_FOUND, "message": "func answers no requests here" })),
                };
                refusal.into_iter().for_each(|error| self.answer(id, Err(error)));
                Ok(None)
            }
            (None, id) => {
                let id: Option<u64> = id.and_then(|id| id.parse().ok()).filter(|id| lock(&self.unanswered).remove(id));
                let id = id.ok_or("sent an answer whose `id` matches no open request")?;
                let outcome = match (field("error"), fields.get("result")) {
                    (Some(error), _) => Err(normalise_error(error)?),
                    (None, Some(result)) => Ok(*result),
                    (None, None) => return Err("sent an answer with neither `result` nor `error`".into()),
                };
                let Some(waiting) = lock(&self.forwarded).as_mut().and_then(|forwarded| forwarded.remove(&id)) else {
                    return Ok(Some(response(id, outcome.map(RawValue::get))));
                };
                let _ = waiting.send(outcome.map(RawValue::to_owned));
                Ok(None)
            }
        }
    }

    fn read_notification(&self, method: &str, params: Option<&str>) {
        let params = params.unwrap_or("{}");
        let event = match method {
            HostEvents::METHOD => serde_json::from_str(params).map(|batch: HostEvents| Event::Host(batch.events)),
            Log::METHOD => serde_json::from_str(params).map(Event::Log),
            Progress::METHOD => serde_json::from_str(params).map(Event::Progress),
            Output::METHOD => serde_json::from_str(params).map(Event::Output),
            _ => return,
        };
        self.tell(event.unwrap_or_else(|error| Event::Unreadable(format!("sent a malformed `{method}`: {error}"))));
    }
}

fn response(id: impl std::fmt::Display, outcome: Result<&str, Value>) -> String {
    match outcome {
        Ok(result) => format!(r#"{{"jsonrpc":"2.0","id":{id},"result":{result}}}"#),
        Err(error) => format!(r#"{{"jsonrpc":"2.0","id":{id},"error":{error}}}"#),
    }
}

fn normalise_error(text: &str) -> Result<Value, String> {
    #[derive(Deserialize)]
    struct Error {
        code: i32,
        message: String,
        #[serde(default)]
        data: Value,
    }
    let error: Error = serde_json::from_str(text).map_err(|error| format!("sent a malformed `error` ({error})"))?;
    Ok(json!({ "code": error.code, "message": error.message, "data": error.data }))
}

impl TransportSenderT for Sender {
    type Error = io::Error;

    async fn send(&mut self, message: String) -> io::Result<()> {
        #[derive(Deserialize)]
        struct Sent {
            id: u64,
        }
        // jsonrpsee numbers the requests, and cancelling one takes its number.
        lock(&self.0.unanswered).insert(serde_json::from_str::<Sent>(&message)?.id);
        self.0.send(message);
        Ok(())
    }
}

impl TransportReceiverT for Receiver {
    type Error = io::Error;

    async fn receive(&mut self) -> io::Result<ReceivedMessage> {
        self.0.recv().await.map(ReceivedMessage::Text).ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }
}
