//! `func servicebus` with no app running, the templates, and what a wrong setting says.

use crate::support::*;

#[test]
fn the_commands_start_a_broker_for_themselves() {
    let bus = Bus::with("node");
    bus.func("servicebus list").says(&["holds nothing yet"]);
    bus.sandbox.write("blob", [0xff, 0]);
    bus.func("servicebus send orders")
        .arg("two\nlines \x1b[2J")
        .args("--session ada --count 2")
        .says(&["Sent 2 messages"]);
    bus.func("servicebus send orders @blob --correlation-id why").ok();
    bus.func("servicebus send orders later --delay 3600").ok();
    bus.func("eventhubs send readings warm --partition 1").ok();
    bus.func("servicebus peek orders").says(&["ada      two lines \u{fffd}[2J", "(not text)"]);
    let peeked = bus.func("servicebus peek orders --count 3 --json").json();
    assert_eq!(json!([peeked[2]["bodyBase64"], peeked[2]["correlationId"], peeked[3]]), json!(["/wA=", "why", null]));
    let table = "NAME      KIND   WAITING  LOCKED  SCHEDULED  DEFERRED  DEAD LETTERS\n\
                 orders    queue  3        0       1          0         0\n\
                 readings  hub    1        -       -          -         -\n";
    assert_eq!(bus.func("servicebus list").ok().stdout, table);
    bus.func("servicebus purge orders --dead-letters").says(&["Deleted 0 messages"]);
    bus.func("servicebus purge orders").says(&["Deleted 4 messages"]);
    bus.func("servicebus peek orders").says(&["There are no messages in `orders`"]);

    bus.sandbox.write("large", vec![b'x'; 2 << 20]);
    bus.func("servicebus send orders @large").fails(&["cannot send to `orders`", "larger than"]);
    bus.func("servicebus send orders @absent").fails(&["there is no file `absent`"]);
    bus.func("servicebus purge absent").fails(&["no `absent`"]);
    bus.func("servicebus send orders x --property cups").exits(2, &["NAME=VALUE"]);
    bus.func("servicebus list --port 70000").exits(2, &["from 1 to 65535"]);
    bus.func("servicebus list --connection Absent").fails(&["the setting `Absent` has no value"]);

    // Without the flag it is no emulator, wherever it is.
    bus.sandbox.replace("local.settings.json", ";UseDevelopmentEmulator=true", "");
    bus.func("servicebus send orders x").exits(2, &["none is used unasked", "--connection Bus"]);
    bus.func("servicebus purge orders --connection Bus").fails(&["is not the local broker"]);
    bus.sandbox.write("host.json", r#"{"version": "2.0", "extensions": {"serviceBus": {"transportType": "amqpWebSockets"}, "eventHubs": {"maxEventBatchSize": 0}}}"#);
    let functions = bus.func("start --list --json").json();
    let named = |name: &str| functions.as_array().unwrap().iter().find(|own| own["name"] == name).unwrap();
    assert_has(named("order")["error"].as_str().unwrap(), &["no WebSockets", "--host host-microsoft"]);
    assert_has(named("reading")["error"].as_str().unwrap(), &["`extensions.eventHubs.maxEventBatchSize`", "1 or more"]);
}

/// TypeScript gets the same code as JavaScript, and `scaffolding.rs` compiles it.
#[test]
fn the_templates_work_at_once() {
    let sandbox = Sandbox::with("host python node eventhubs");
    for language in ["python", "javascript"] {
        let (folder, port) = (format!("../{language}"), free_port());
        sandbox.func(&format!("init {folder} --{language}")).ok();
        let func = |arguments: &str| sandbox.func(arguments).within(&folder);
        func("new -t servicebus-queue -n work")
            .says(&["ServiceBusConnection now leads to the local broker", "`func servicebus send items hello`"]);
        func("new -t servicebus-topic -n news").ok().never_says("now leads");
        func("new -t eventhub -n watch").says(&["`func eventhubs send events hello`"]);
        sandbox.replace(
            &format!("{folder}/local.settings.json"),
            "sb://localhost;",
            &format!("sb://localhost:{port};"),
        );
        let app = func("start").serve();
        for sending in
            ["servicebus send items to-queue", "servicebus send updates to-topic", "eventhubs send events to-hub"]
        {
            func(sending).ok();
            app.wait_for(&format!(": {}", sending.rsplit(' ').next().unwrap()));
        }
    }
    sandbox.func("settings add Orders__fullyQualifiedNamespace localhost").within("../python").ok();
    sandbox
        .func("new -t servicebus-queue -n kept --connection orders")
        .within("../python")
        .ok()
        .never_says("now leads");

    sandbox.func("workload uninstall messaging").ok();
    sandbox.func("servicebus list").fails(&["`func workload install messaging`"]);
    let errors = column(&sandbox.func("start --list --json").within("../javascript").json(), "error");
    assert!(errors.len() == 3 && errors.iter().all(|error| error.contains("install messaging")), "{errors:?}");
}
