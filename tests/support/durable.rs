//! A running app, through the Durable Functions HTTP API.

use super::{App, Message, Sandbox, Server, Value, assert_has, eventually, json, send};

pub(crate) struct Hub {
    pub(crate) app: App,
}

impl Hub {
    pub(crate) fn send(&self, method: &str, route: &str, body: &str) -> Message {
        let line = format!("{method} /runtime/webhooks/durabletask/{route}");
        send(self.app.port, &line, &[("Content-Type", "application/json")], body.as_bytes())
    }

    /// Gives the body.
    #[track_caller]
    pub(crate) fn expect(&self, status: u16, method: &str, route: &str, body: &str) -> Value {
        let answer = self.send(method, route, body);
        assert_eq!(answer.status(), status, "{method} {route}: {}", String::from_utf8_lossy(&answer.body));
        serde_json::from_slice(&answer.body).unwrap_or_default()
    }

    #[track_caller]
    pub(crate) fn start(&self, name: &str, input: Value) -> String {
        self.expect(202, "POST", &format!("orchestrators/{name}"), &input.to_string())["id"]
            .as_str()
            .unwrap()
            .to_owned()
    }

    pub(crate) fn status(&self, id: &str) -> Value {
        serde_json::from_slice(&self.send("GET", &format!("instances/{id}"), "").body).unwrap()
    }

    #[track_caller]
    pub(crate) fn ended(&self, id: &str, status: &str) -> Value {
        eventually("the instance to end", || self.send("GET", &format!("instances/{id}"), "").status() != 202);
        let ended = self.status(id);
        assert_eq!(ended["runtimeStatus"], status, "{ended}");
        ended["output"].clone()
    }

    #[track_caller]
    pub(crate) fn run(&self, name: &str, input: Value) -> Value {
        self.ended(&self.start(name, input), "Completed")
    }

    #[track_caller]
    pub(crate) fn assert_fails(&self, id: &str, expected: &[&str]) {
        assert_has(self.ended(id, "Failed").as_str().unwrap(), expected);
    }

    /// An instance of `approval` that waits for its timer or its event.
    #[track_caller]
    pub(crate) fn waiting(&self) -> String {
        let id = self.start("approval", Value::Null);
        eventually("it to wait", || self.status(&id)["runtimeStatus"] != "Pending");
        assert_eq!(self.status(&id)["customStatus"], "waiting", "{}", self.status(&id));
        id
    }

    #[track_caller]
    pub(crate) fn raise(&self, id: &str, name: &str, data: &str) {
        self.expect(202, "POST", &format!("instances/{id}/raiseEvent/{name}"), data);
    }

    #[track_caller]
    pub(crate) fn await_entity(&self, path: &str, state: &str) {
        eventually("the entity's state", || self.send("GET", &format!("entities/{path}"), "").body == state.as_bytes());
    }

    /// What the test app of every SDK does alike.
    pub(crate) fn assert_runs_every_pattern(&self, sandbox: &Sandbox) {
        assert_eq!(
            self.run("values", Value::Null),
            json!(["text", "5", 5, 1.5, true, [1, "a"], {"a": {"b": "Zoë"}}, null])
        );
        assert_eq!(self.run("fan", json!({ "count": 40 })), 41_080);
        assert_eq!(self.run("countdown", json!({ "left": 3 })), "lift-off");
        let mut retried = self.run("retries", Value::Null);
        assert_has(retried[3].take().as_str().unwrap(), &["try 3 of d"]);
        assert_eq!(retried, json!(["a", "b", "c", null, 8]));

        let id = self.start("events", Value::Null);
        [("item", "1"), ("item", "2"), ("go", "0")].iter().for_each(|(name, data)| self.raise(&id, name, data));
        assert_eq!(self.ended(&id, "Completed"), json!([1, 2]));
        let (answered, expired) = (self.waiting(), self.waiting());
        self.raise(&answered, "answer", "true");
        assert_eq!(self.ended(&answered, "Completed"), true);
        sandbox.func(&format!("durable skip-timer --id {expired} --by 400d")).ok();
        assert_eq!(self.ended(&expired, "Completed"), 400);

        self.assert_fails(&self.start("call", json!({ "name": "absent" })), &["'absent' doesn't exist"]);
        let id = self.start("family", json!({ "child": "call", "input": { "name": "fragile" } }));
        self.assert_fails(&id, &["Orchestrator function 'family' failed", "not mended"]);
        sandbox.write("../mended", "").func(&format!("durable rewind --id {id}")).ok();
        assert_eq!(self.ended(&id, "Completed"), json!([10, "mended"]));

        assert_eq!(self.run("tally", Value::Null), json!([5, "refused"]));
        sandbox.func("durable signal-entity --name Counter --key tally --operation add --input 4").ok();
        self.await_entity("counter/tally", "9");
        assert_eq!(self.app.get("/api/client").json(), json!(["Suspended", "enough", 1, 1]));
        self.assert_polls();
    }

    /// Each transfer reads and then writes, so without the locks some would be lost.
    pub(crate) fn assert_locks_hold(&self) {
        let transfer = |number: usize| json!({ "from": (["a", "b"][number % 2]), "to": (["b", "a"][number % 2]) });
        let ids: Vec<String> = (0..10).map(|number| self.start("transfer", transfer(number))).collect();
        ids.iter().for_each(|id| assert_eq!(self.ended(id, "Completed"), 2));
        ["a", "b"]
            .iter()
            .for_each(|key| assert_eq!(self.expect(200, "GET", &format!("entities/counter/{key}"), ""), 5));
    }

    /// For an orchestration named `hello-all` and an entity named `Visits`.
    pub(crate) fn assert_templates_run(&self) {
        let links: Value = serde_json::from_slice(&self.app.post("/api/hello-all", "").body).unwrap();
        let id = links["id"].as_str().or(links["Id"].as_str()).unwrap();
        assert_eq!(self.ended(id, "Completed")[2], "Hello, London!");
        assert_eq!(self.app.post("/api/Visits/home", "").status(), 202);
        eventually("the count", || self.app.get("/api/Visits/home").json()["count"] == 1);
    }

    fn assert_polls(&self) {
        let server = Server::start(|request| match request.target() {
            "/begin" => Message::response(202, "")
                .with("Location", format!("http://{}/end", request.header("host")))
                .with("Retry-After", 0),
            _ => Message::response(418, "pong"),
        });
        assert_eq!(self.run("fetch", json!({ "url": format!("{}/begin", server.url) })), json!([418, "pong", 2]));
        let [first, second] = &server.requests()[..] else { panic!("{:?}", server.requests()) };
        assert_has(&String::from_utf8_lossy(&first.body), &["ping"]);
        assert_eq!((first.header("x-functions-key"), &*second.first_line), ("secret".into(), "GET /end HTTP/1.1"));
    }
}
