//! `func storage send` and `upload`.

use crate::support::*;

#[test]
fn they_fire_the_real_triggers_and_replace_nothing_unasked() {
    let storage = Storage::new();
    let func = |arguments: &str| storage.connected(storage.sandbox.func(arguments));
    storage.sandbox.write("../go", "").write("../note.txt", "née <&>").write("../big", vec![b'x'; 50_000]);
    func("storage send Slow @../note.txt").within("../app").says(&["`slow`"]);
    let app = storage.start();
    app.wait_for("ended née <&>.");

    func("storage upload ../note.txt uploads").says(&["`uploads/note.txt`"]);
    app.wait_for("copying uploads/note.txt, 8 bytes");
    func("storage upload ../big uploads/note.txt").fails(&["exists", "--overwrite"]);
    func("storage upload ../big uploads/note.txt --overwrite").ok();
    app.wait_for("copying uploads/note.txt, 50000 bytes");
    func("storage upload ../note.txt elsewhere/2026/").says(&["`elsewhere/2026/note.txt`"]);

    func("storage send plain <text>").env("AzureFunctionsJobHost__extensions__queues__messageEncoding", "none").ok();
    assert_eq!(storage.client("peek('plain', raw=True)"), "['<text>']\n");

    func("storage send slow @../big").fails(&["64 KiB", "func storage upload"]);
    func("storage send a_b text").exits(2, &["valid queue"]);
    func("storage upload ../absent uploads").fails(&["absent"]).never_says("bug");
    func("storage send slow text --connection Other").fails(&["func settings add Other"]);
    func("storage send slow text --connection AccountKey=hush").exits(2, &["not its value"]).never_says("hush");
}
