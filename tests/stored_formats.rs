//! What an earlier release stored must open, whole, in this one. Never regenerate `data/v1`.

use crate::support::*;

#[test]
fn a_version_1_home_pin_and_package_still_work() {
    let sandbox = Sandbox::new();
    sandbox.copy("tests/data/v1").func("workload which kept").says(&["1.0.0", "func.json"]);
    sandbox.func("kept").exits(7, &[]);
    sandbox.remove("func.json");
    sandbox.command("sh -c 'rm -rf ../home && mv home ../home'").ok();
    assert_eq!(sandbox.installed(), ["example.kept 1.0.0", "example.kept 1.1.0*"]);
    assert_eq!(sandbox.func("workload --version").ok().stdout, "2.0.0\n");
    sandbox.func("doctor").ok();
    sandbox.func("workload history").says(&["install kept", "update kept"]);
    sandbox.func("workload rollback --to 1").ok();
    sandbox.func("workload install --force Example.Kept.1.0.0.nupkg").ok();
    assert!(sandbox.installed().contains(&"example.kept 1.0.0*".to_owned()));
}
