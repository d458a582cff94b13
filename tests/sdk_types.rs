//! Blob bindings that hand over a client, on a real Azurite.

use crate::support::*;

#[test]
fn python_gets_the_clients_of_the_blob_extension() {
    let storage = Storage::new();
    storage.sandbox.copy("tests/apps/python-sdk-types");
    storage.client("upload('uploads', 'a/Zoë 1.txt', b'deep'); upload('uploads', 'b.txt', b'flat')");
    let app = storage.start();
    app.wait_for("a/Zoë 1.txt holds b'deep'");
    assert_eq!(app.get("/api/read/b.txt").text(), "flat flat");
    assert_eq!(app.post("/api/write/c.txt", "new").text(), "False");
    app.wait_for("c.txt holds b'new'");
    assert_eq!(app.get("/api/names").text(), "a/Zoë 1.txt, b.txt, c.txt");
    assert_has(&app.log(), &["'mistaken' function is in error", "from `azurefunctions.extensions.bindings.blob`"]);
}

#[test]
fn node_gets_what_the_extension_makes_or_is_told_to_import_it() {
    let storage = Storage::new();
    storage.sandbox.copy("tests/apps/node-sdk-types").write("package.json", r#"{"main": "index.js"}"#);
    storage.client("upload('uploads', 'a/Zoë 1.txt', b'deep'); upload('uploads', 'b.txt', b'flat')");
    let start = || storage.connected(storage.sandbox.func("start --stack node"));
    let app = start().serve();
    app.wait_for("a client for uploads/a/Zoë 1.txt");
    assert_eq!(app.get("/api/read/b.txt").text(), "uploads/b.txt flat");
    drop(app);

    let app = start().env("WITHOUT_EXTENSION", "1").serve();
    assert_has(&app.log(), &["'uploaded' function is in error", "Install `@azure/functions-extensions-blob`"]);
    assert_eq!(app.get("/api/plain").text(), "plain");
}
