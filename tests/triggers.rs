//! Timers, and Storage on a real Azurite with Azure's own clients.

use crate::support::*;

#[test]
fn a_message_drives_blob_queue_and_table_bindings() {
    let storage = Storage::new();
    let app = storage.start();
    let order = |id, item| {
        format!("send('orders', '''{}''');", json!({ "id": id, "item": item, "customer": { "name": "Zoë B" } }))
    };
    storage.client(&format!("upload('prices', 'tea', b'3'); {} {}", order(1, "tea"), order(2, "it's free")));
    app.process.wait_for_count("Executed 'Functions.order' (Succeeded", 2);
    let stored = storage.client("download('invoices', 'Zoë B/1.txt'); download('invoices', 'Zoë B/2.txt'); peek('done'); entity('Orders', 'tea', '1'); count('orders')");
    assert_has(
        &stored,
        &[
            "tea costs 3",
            "free costs nothing",
            "'1 <&>'",
            "'{\"try\":1}'",
            "1099511627776",
            "INT64",
            "'Share': 0.5",
            "'Paid': True",
            "\n0\n",
        ],
    );
    assert_eq!(app.get("/api/orders/tea/1").json()["Big"], 1_i64 << 40);
    assert_eq!(app.get("/api/orders/tea/9").text(), "none");
    assert_eq!(column(&app.get("/api/orders?item=it's+free").json(), "RowKey"), ["2"]);
    assert_eq!(app.get("/api/orders?item=x'+or+RowKey+ne+'").json(), json!([]));
    assert_eq!(app.get("/api/orders").status(), 500);
    app.wait_for("No value for named parameter 'item'.");

    // The row exists now, so the output fails, and the message must not count as done.
    storage.client(&format!("{} send('failing', 'x'); send('failing', 'not base64!', raw=True)", order(1, "tea")));
    app.process.wait_for_count("Message has reached MaxDequeueCount of 2", 2);
    assert_has(&app.log(), &["already in 'Orders'", "attempt 2", "Message decoding has failed!"]);
    eventually("the poison queues", || {
        ["tea", "eA==", "not base64!"]
            .iter()
            .all(|text| storage.client("peek('orders-poison'); peek('failing-poison', raw=True)").contains(text))
    });
    assert!(!app.log().contains("attempt 3"));
}

#[test]
fn a_blob_fires_once_for_each_version_across_restarts() {
    let storage = Storage::new();
    storage.client(r"upload('uploads', 'a/b.c.png', b'\xff\x00'); upload('uploads', 'no-extension', b''); upload('uploads', 'x.bad', b'')");
    let app = storage.start();
    app.wait_for("copying uploads/a/b.c.png, 2 bytes");
    app.wait_for("webjobs-blobtrigger-poison");
    assert_has(
        &storage.client("download('copies', 'png/a/b.c'); peek('webjobs-blobtrigger-poison')"),
        &[r"\xff\x00", "\"BlobName\":\"x.bad\""],
    );
    assert_eq!(app.process.stop(libc::SIGINT).stdout.matches("Executing 'Functions.copier'").count(), 3);

    let app = storage.start();
    storage.client("upload('uploads', 'a/b.c.png', b'newer', userId='7')");
    app.wait_for("5 bytes, {'userId': '7'}");
    assert_eq!(app.log().matches("Executing 'Functions.copier'").count(), 1);
    storage.sandbox.func("invoke copier --data uploads/a/b.c.png").ok();
    storage.sandbox.func("invoke copier --data uploads/missing.png").fails(&["does not exist"]);
}

#[test]
fn no_message_is_lost_to_a_kill_and_the_host_outlasts_its_storage() {
    let mut storage = Storage::new();
    storage.client("send('slow', *map(str, range(20)))");
    let app = storage.start();
    app.wait_for("began");
    app.process.stop(libc::SIGKILL);
    storage.sandbox.write("../go", "");
    let app = storage.start();
    (0..20).for_each(|number| app.wait_for(&format!("ended {number}.")));

    storage.azurite = None;
    app.wait_for("cannot reach storage");
    assert_eq!(app.get("/api/enqueue?text=lost").status(), 500);
    storage.start_azurite();
    assert_eq!(app.get("/api/enqueue?text=back").text(), "queued");
    app.wait_for("ended back.");
    storage.azurite = None;
    assert_eq!(app.process.stop(libc::SIGINT).code, 130);
}

#[test]
fn node_functions_use_storage_too() {
    let storage = Storage::new();
    let code = "const { app, input, output } = require('@azure/functions');
        const price = input.storageBlob({ path: 'prices/{item}', connection: '' });
        const row = output.table({ tableName: 'Seen', connection: '' });
        app.storageQueue('order', { queueName: 'orders', connection: '', extraInputs: [price], extraOutputs: [row], return: output.storageQueue({ queueName: 'done', connection: '' }),
            handler: (order, context) => {
                context.extraOutputs.set(row, [{ PartitionKey: 'p', RowKey: order.item, Tries: context.triggerMetadata.dequeueCount }]);
                return ['costs', context.extraInputs.get(price)];
            } });";
    storage
        .sandbox
        .write("node/index.js", code)
        .write("node/host.json", "{\"version\": \"2.0\"}")
        .write("node/package.json", r#"{"main": "index.js"}"#);
    storage.client(r#"upload('prices', 'tea', b'{"euros": 3}'); send('orders', '{"item": "tea"}')"#);
    storage.connected(storage.sandbox.func("start node")).serve().wait_for("Executed 'Functions.order' (Succeeded");
    assert_has(
        &storage.client("peek('done'); entity('Seen', 'p', 'tea')"),
        &["['costs', '{\"euros\":3}']", "'Tries': 1"],
    );
}

/// The only test that uses Azurite's fixed ports.
#[test]
fn azurite_is_started_when_needed_and_stopped_afterwards() {
    assert!(
        std::net::TcpStream::connect("127.0.0.1:10001").is_err(),
        "stop the Azurite that is running on this machine"
    );
    let sandbox = Sandbox::with("host python");
    let start =
        || sandbox.func("start").env("AzureWebJobsStorage", "UseDevelopmentStorage=true").env("ORDERS", "orders");
    sandbox
        .copy("tests/apps/storage")
        .write("../go", "")
        .func("start --list")
        .says(&["Missing value for AzureWebJobsStorage in local.settings.json"]);
    let app = start().serve();
    assert_eq!(app.get("/api/enqueue?text=hello").text(), "queued");
    app.wait_for("ended hello.");
    app.process.stop(libc::SIGINT);
    sandbox.assert_nothing_is_left_running();
    sandbox.remove("../node_modules");
    start().env("PATH", sandbox.path("../bin")).serve().wait_for("npm install --global azurite");
}

#[test]
fn timers_fire_retry_and_catch_up_without_storage() {
    let sandbox = Sandbox::with("host python");
    let code = "import logging, azure.functions as func\napp = func.FunctionApp()
@app.timer_trigger('timer', schedule='%EVERY%')\ndef often(timer): logging.info('tick')
@app.timer_trigger('timer', schedule='0 0 0 1 1 *')\ndef yearly(timer): logging.info('yearly, late: %s', timer.past_due)
@app.timer_trigger('timer', schedule='whenever')\ndef invalid(timer): pass
@app.timer_trigger('timer', schedule='0 0 0 1 1 *', run_on_startup=True)
@app.retry(strategy='fixed_delay', max_retry_count='2', delay_interval='00:00:00.01')
def flaky(timer, context): raise ValueError(f'try {context.retry_context.retry_count} of {context.retry_context.max_retry_count}')\n";
    let start = || sandbox.func("start").env("EVERY", "* * * * * *").serve();
    sandbox.write("host.json", r#"{"version": "2.0"}"#).write("function_app.py", code);
    let app = start();
    app.process.wait_for_count("tick", 2);
    app.wait_for("ValueError: try 2 of 2");
    let log = app.process.stop(libc::SIGINT).stdout;
    assert_has(&log, &["Reason='Timer fired at 2", "The 'invalid' function is in error", "whenever"]);
    assert!(log.matches("Executing 'Functions.flaky'").count() == 3 && !log.contains("yearly, late"));

    let status = sandbox.snapshot("../home/data").into_keys().find(|path| path.ends_with("yearly.json")).unwrap();
    let mut stored = sandbox.read_json(status.to_str().unwrap());
    stored["next"] = json!(1_000_000);
    sandbox.write(status.to_str().unwrap(), stored.to_string());
    start().wait_for("yearly, late: True");
}
