//! A home that cannot be written, as in a CI image.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

struct Frozen(Sandbox);

impl Frozen {
    fn new(sandbox: Sandbox) -> Self {
        sandbox.command("chmod -R a-w ../home").ok();
        Self(sandbox)
    }

    fn func(&self, arguments: &str) -> Run {
        self.0.func(arguments).bound_by_modes()
    }
}

impl Drop for Frozen {
    fn drop(&mut self) {
        self.0.command("chmod -R u+w ..").outcome();
    }
}

#[test]
fn what_need_not_write_works() {
    let home = Frozen::new(Sandbox::with("host python"));
    let before = home.0.snapshot("../home");
    home.func("workload uninstall python").fails(&["cannot change the workload home"]);
    home.func("init --stack python").ok();
    home.func("new --template http --name greet").ok();
    for command in
        ["workload install host python", "workload pin python", "workload restore", "workload prune", "doctor"]
    {
        home.func(command).ok();
    }
    let app = home.func("start").serve();
    home.func("invoke greet --param name=Ada").says(&["Ada"]);
    drop(app);
    assert_eq!(home.0.snapshot("../home"), before);
}

#[test]
fn a_workload_gets_a_private_folder_that_stays_the_same_and_starts_as_the_image_left_it() {
    let sandbox = Sandbox::new();
    sandbox.install(&Package::command("Acme.Hello", "1.0.0")).write("../home/data/acme.hello/made/earlier", "kept");
    let home = Frozen::new(sandbox);
    let data_folder = |run: Run| {
        home.0.remove("../requests");
        run.ok();
        let request: Value = home.0.read("../requests").lines().next().unwrap().parse().unwrap();
        request["params"]["dataDirectory"].as_str().unwrap().to_owned()
    };
    let own = data_folder(home.func("hello"));
    assert_eq!(data_folder(home.func("hello")), own);

    // With no folder of the user's own to write, and the first name in the temporary folder open to others.
    let user = home.0.command("id -u").ok().stdout;
    home.0.command(&format!("mkdir -m 777 ../tmp/func-{}-0", user.trim())).ok();
    let homeless = || home.func("hello").without("XDG_STATE_HOME").env("HOME", home.0.path("../home"));
    let temporary = data_folder(homeless());
    assert_eq!(data_folder(homeless()), temporary);

    for (folder, root) in [(own, "../state/func".to_owned()), (temporary, format!("../tmp/func-{}-1", user.trim()))] {
        assert!(folder.starts_with(home.0.path(&root).to_str().unwrap()), "{folder}");
        assert_eq!(home.0.path(&root).metadata().unwrap().permissions().mode() & 0o777, 0o700);
        assert_eq!(home.0.read(&format!("{folder}/made/earlier")), "kept");
        home.0
            .command("touch")
            .arg(format!("{folder}/made/earlier"))
            .arg(format!("{folder}/new"))
            .bound_by_modes()
            .ok();
    }
}
