//! Just enough HTTP/1.1 to send any bytes to a host, and to play any server.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

use super::{PATIENCE, Value};

/// A request or a response.
#[derive(Clone, Debug, Default)]
pub(crate) struct Message {
    pub(crate) first_line: String,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: Vec<u8>,
}

impl Message {
    pub(crate) fn response(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { first_line: format!("HTTP/1.1 {status} Status"), headers: Vec::new(), body: body.into() }
    }

    pub(crate) fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.headers.push((name.to_owned(), value.to_string()));
        self
    }

    pub(crate) fn read(stream: &TcpStream) -> Self {
        let mut reader = BufReader::new(stream);
        let mut lines = (&mut reader).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let first_line = lines.next().unwrap_or_default();
        let headers = lines
            .filter_map(|line| line.split_once(':').map(|(name, value)| (name.to_owned(), value.trim().to_owned())))
            .collect();
        let mut message = Self { first_line, headers, body: Vec::new() };
        if message.header("transfer-encoding") == "chunked" {
            while let Some(size @ 1..) = (&mut reader)
                .lines()
                .map_while(Result::ok)
                .find(|line| !line.is_empty())
                .map(|line| u64::from_str_radix(&line, 16).unwrap())
            {
                (&mut reader).take(size).read_to_end(&mut message.body).unwrap();
            }
        } else {
            let length = message
                .header("content-length")
                .parse()
                .unwrap_or(if message.first_line.starts_with("HTTP") { u64::MAX } else { 0 });
            let _ = reader.take(length).read_to_end(&mut message.body);
        }
        message
    }

    fn write(&self, mut stream: &TcpStream) {
        let has_length = ["content-length", "transfer-encoding"].iter().any(|name| !self.header(name).is_empty());
        let length = (!has_length).then(|| ("Content-Length".to_owned(), self.body.len().to_string()));
        let headers: String =
            self.headers.iter().chain(&length).map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let _ = stream.write_all(
            &[format!("{}\r\n{headers}Connection: close\r\n\r\n", self.first_line).as_bytes(), &self.body].concat(),
        );
    }

    /// Its values, joined by ` | `.
    pub(crate) fn header(&self, name: &str) -> String {
        self.headers
            .iter()
            .filter(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
            .collect::<Vec<_>>()
            .join(" | ")
    }

    pub(crate) fn status(&self) -> u16 {
        self.target().parse().unwrap_or(0)
    }

    pub(crate) fn target(&self) -> &str {
        self.first_line.split(' ').nth(1).unwrap_or_default()
    }

    /// The body of a 200.
    #[track_caller]
    pub(crate) fn text(&self) -> String {
        assert_eq!(self.status(), 200, "{}", String::from_utf8_lossy(&self.body));
        String::from_utf8(self.body.clone()).unwrap()
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.text()).unwrap()
    }
}

pub(crate) fn send(port: u16, method_and_path: &str, headers: &[(&str, &str)], body: &[u8]) -> Message {
    let request =
        Message { first_line: format!("{method_and_path} HTTP/1.1"), headers: Vec::new(), body: body.to_vec() };
    let request = headers.iter().fold(request, |request, (name, value)| request.with(name, value));
    let request =
        if request.header("host").is_empty() { request.with("Host", format!("localhost:{port}")) } else { request };
    let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_read_timeout(Some(*PATIENCE)).unwrap();
    request.write(&stream);
    Message::read(&stream)
}

pub(crate) fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A loopback server that answers from a function and keeps the requests.
pub(crate) struct Server {
    pub(crate) url: String,
    requests: Arc<Mutex<Vec<Message>>>,
}

impl Server {
    pub(crate) fn start(answer: impl Fn(&Message) -> Message + Send + Sync + 'static) -> Self {
        let (listener, answer) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(answer));
        let server = Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let requests = Arc::clone(&server.requests);
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (answer, requests) = (Arc::clone(&answer), Arc::clone(&requests));
                thread::spawn(move || {
                    let request = Message::read(&stream);
                    requests.lock().unwrap().push(request.clone());
                    answer(&request).write(&stream);
                    // A response that promised more than it holds stalls until the client gives up.
                    let _ = stream.read(&mut [0]);
                });
            }
        });
        server
    }

    pub(crate) fn requests(&self) -> Vec<Message> {
        self.requests.lock().unwrap().clone()
    }
}
