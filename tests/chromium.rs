//! The dashboard in a real browser. `fixtures/dashboard_tour.mjs` holds the steps.

use crate::support::*;

#[test]
fn the_dashboard_works_by_mouse_and_by_keyboard() {
    let storage = Storage::new();
    let sandbox = &storage.sandbox;
    sandbox.remove("function_app.py");
    sandbox.copy("tests/apps/dashboard").func("workload install durable").ok();
    let app = storage.connected(sandbox.func("start --enable-auth")).serve();
    let tour = sandbox.program("node").arg(checkout("tests/fixtures/dashboard_tour.mjs"));
    let address = format!("http://localhost:{}/admin/dashboard", app.port);
    tour.arg(address).arg(master_key(sandbox, &app)).says(&["The tour is complete."]);
}
