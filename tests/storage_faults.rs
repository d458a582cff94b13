//! Storage triggers and bindings when a worker crashes, storage fails, or there is much to do.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use crate::support::*;

fn with_app(functions: &str) -> Storage {
    let storage = Storage::new();
    let head = "import logging, os, time, azure.functions as func\napp = func.FunctionApp()\n";
    storage.sandbox.write("function_app.py", format!("{head}S = {{'connection': 'AzureWebJobsStorage'}}\n{functions}"));
    storage
}

#[test]
fn a_message_that_kills_the_worker_is_the_only_one_poisoned() {
    let storage = with_app(
        "@app.queue_trigger('message', 'jobs', **S)
def job(message):
    time.sleep(0.05)
    if message.get_body() == b'killer': os._exit(3)
    time.sleep(0.05)
    logging.info('done %s.', message.get_body().decode())",
    );
    storage.client("send('jobs', 'a', 'b', 'killer', *map(str, range(13)))");
    let app = storage.start();
    app.wait_for("Message has reached MaxDequeueCount");
    eventually("an empty queue", || storage.client("count('jobs')") == "0\n");
    assert_eq!(storage.client("peek('jobs-poison')"), "['killer']\n");
    (0..13).for_each(|number| app.wait_for(&format!("done {number}.")));
}

#[test]
fn a_message_that_fails_on_a_poison_queue_stays_hidden() {
    let storage = with_app("@app.queue_trigger('message', 'jobs-poison', **S)\ndef last(message): raise ValueError()");
    storage.client("send('jobs-poison', 'x')");
    let (app, [_, queues, _]) = storage.start_behind(|_| None);
    app.wait_for("hidden for 10 minutes");
    let seen = queues.requests().len();
    eventually("a few more polls", || queues.requests().len() > seen + 4);
    assert_eq!(app.log().matches("Executing 'Functions.last'").count(), 1);
    assert_eq!(storage.client("peek('jobs-poison'); count('jobs-poison')"), "[]\n1\n");
}

#[test]
fn a_passing_fault_of_storage_fails_nothing_and_repeats_nothing() {
    let storage = with_app(
        "@app.queue_trigger('message', 'jobs', **S)
@app.blob_input('note', 'notes/{queueTrigger}', **S)
@app.blob_output('large', 'large/{queueTrigger}', **S)
def job(message, note: str, large: func.Out[bytes]):
    logging.info('read %r', note)
    large.set(bytes(range(256)) * 36_000)",
    );
    storage.client(r"upload('notes', 'a', b'\xef\xbb\xbfmarked'); send('jobs', 'a')");
    let refused = Arc::new(Mutex::new(Vec::new()));
    let (app, [blobs, ..]) = storage.start_behind(move |request| {
        let (kind, mut refused) = (request.first_line.split(['?', '-']).next()?.to_owned(), refused.lock().unwrap());
        (!refused.contains(&kind)).then(|| (refused.push(kind), Message::response(503, "").with("Retry-After", 0)).1)
    });
    app.wait_for("Executed 'Functions.job' (Succeeded");
    eventually("an empty queue", || storage.client("count('jobs')") == "0\n");
    assert_eq!(app.log().matches("read 'marked'").count(), 1);
    let compare = "print(ContainerClient.from_connection_string(CONNECTION, 'large').download_blob('a').readall() == bytes(range(256)) * 36_000)";
    assert_eq!(storage.client(compare), "True\n");
    assert!(blobs.requests().iter().all(|request| request.body.len() <= 4 << 20));
}

#[test]
fn a_finished_message_that_could_not_be_deleted_does_not_run_again() {
    let storage = with_app("@app.queue_trigger('message', 'jobs', **S)\ndef job(message): pass");
    storage.client("send('jobs', 'a')");
    let has_refused = Arc::new(AtomicBool::new(false));
    let (app, _servers) = storage.start_behind(move |request| {
        (request.first_line.starts_with("DELETE") && !has_refused.swap(true, SeqCst))
            .then(|| Message::response(403, ""))
    });
    app.wait_for("will come again");
    eventually("an empty queue", || {
        std::thread::sleep(std::time::Duration::from_secs(2));
        storage.client("count('jobs')") == "0\n"
    });
    assert_eq!(app.log().matches("Executing 'Functions.job'").count(), 1);
}

#[test]
fn handled_blobs_cost_no_request_each_after_a_save_or_a_restart() {
    let storage =
        with_app("@app.blob_trigger('blob', 'inbox/{name}', **S)\ndef seen(blob): logging.info('saw %s.', blob.name)");
    storage.client("[upload('inbox', str(number), b'') for number in range(20)]");
    let receipt_reads = |server: &Server| {
        let requests = server.requests();
        requests
            .iter()
            .filter(|request| request.first_line.starts_with("GET /devstoreaccount1/azure-webjobs-hosts/"))
            .count()
    };
    let (app, [blobs, ..]) = storage.start_behind(|_| None);
    app.process.wait_for_count("Executed 'Functions.seen' (Succeeded", 20);
    storage.sandbox.replace("function_app.py", "saw", "now saw");
    app.wait_for("Reloaded");
    storage.client("upload('inbox', 'new', b'')");
    app.wait_for("now saw inbox/new.");
    assert_eq!(receipt_reads(&blobs), 21);
    let count =
        "print(len(list(ContainerClient.from_connection_string(CONNECTION, 'azure-webjobs-hosts').list_blobs())))";
    eventually("every receipt", || storage.client(count) == "21\n");
    drop(app);

    let (app, [blobs, ..]) = storage.start_behind(|_| None);
    storage.client("upload('inbox', 'newer', b'')");
    app.wait_for("now saw inbox/newer.");
    assert_eq!((receipt_reads(&blobs), app.log().matches("now saw").count()), (1, 1));
}

#[test]
fn expressions_take_omitted_route_values_and_any_part_of_a_large_body() {
    let storage = with_app(
        "@app.route(route='a/{id?}')
@app.blob_input('page', 'pages/p-{id}.json', **S)
def optional(req, page: str): return page
@app.route()
@app.blob_input('page', 'pages/p-{order.ID}.json', **S)
def nested(req, page: str): return page
@app.generic_trigger('req', type='httpTrigger', route='enqueue')
@app.queue_output('$return', 'jobs', **S)
def enqueue(req) -> str: return 'queued'",
    );
    storage.client("upload('pages', 'p-.json', b'front'); upload('pages', 'p-7.json', b'seventh')");
    let app = storage.start();
    assert_eq!([app.get("/api/a").text(), app.get("/api/a/7").text()], ["front", "seventh"]);
    let body = json!({ "order": { "lines": "x".repeat(6 << 20), "id": 7 } });
    assert_eq!(app.post("/api/nested", body.to_string()).text(), "seventh");
    assert_eq!(app.get("/api/enqueue").text(), "");
    assert_eq!(storage.client("peek('jobs')"), "['queued']\n");
}
