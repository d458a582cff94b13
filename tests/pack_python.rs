//! Python projects of each kind, started and packed with the real pip, uv and Poetry.

use crate::support::*;

const FLIT: &str = "[build-system]\nrequires = ['flit_core']\nbuild-backend = 'flit_core.buildapi'\n";

/// An app that answers with `expression`, and has no list of dependencies yet.
fn app(sandbox: &Sandbox, folder: &str, imports: &str, expression: &str) {
    let code = format!(
        "import azure.functions as func\nimport {imports}\napp = func.FunctionApp()\n@app.route()\ndef greet(req): return {expression}\n"
    );
    sandbox
        .write(&format!("{folder}/function_app.py"), code)
        .write(&format!("{folder}/host.json"), r#"{"version": "2.0"}"#);
}

fn with_tools(tools: &[&str]) -> Sandbox {
    let sandbox = Sandbox::with("host python");
    tools.iter().for_each(|tool| sandbox.link(&format!("../bin/{tool}"), checkout(&format!(".venv/bin/{tool}"))));
    sandbox
}

fn library(sandbox: &Sandbox, folder: &str) {
    let project = format!("[project]\nname = 'library'\nversion = '1'\ndescription = ''\n{FLIT}");
    sandbox.write(&format!("{folder}/pyproject.toml"), project).write(&format!("{folder}/library.py"), "word = 'mine'");
}

#[test]
fn the_project_itself_is_installed_for_a_start_and_in_the_zip() {
    let sandbox = with_tools(&["uv"]);
    app(&sandbox, ".", "shop", "shop.word");
    let project = "[project]\nname = 'shop'\nversion = '1'\n[build-system]\nrequires = ['setuptools']\n";
    sandbox.write("pyproject.toml", project).write("src/shop/__init__.py", "word = 'first'");
    let running = sandbox.func("start").without("VIRTUAL_ENV").serve();
    assert_eq!(running.get("/api/greet").text(), "first");
    sandbox.replace("src/shop/__init__.py", "first", "later");
    eventually("the new code", || running.get("/api/greet").text() == "later");
    drop(running);
    sandbox.func("start --list").without("VIRTUAL_ENV").ok().never_says("Installing");
    sandbox.func("pack").ok();
    assert_eq!(sandbox.greeting_from("app.zip", "python"), "later");
    assert!(!sandbox.has("build"));

    // A build system that cannot build the project matters only if the app imports the package.
    sandbox.write("pyproject.toml", format!("[project]\nname = 'other'\nversion = '1'\n{FLIT}"));
    sandbox.func("pack").fails(&["`shop`", "pyproject.toml"]);
    app(&sandbox, ".", "os", "os.name");
    sandbox.func("pack").says(&["not installed", "Packed"]);
}

#[test]
fn a_source_package_is_built_and_kept_if_it_is_pure() {
    let sandbox = with_tools(&[]);
    app(&sandbox, ".", "docopt", "docopt.__version__");
    sandbox.write("requirements.txt", b"docopt==0.6.2  # caf\xe9\n").func("pack --python-version 3.12").ok();
    assert_has(&crate::pack::names(&sandbox, "app.zip").join("\n"), &["site-packages/docopt.py"]);
    sandbox.link("../bin/uv", checkout(".venv/bin/uv"));
    sandbox.func("pack").ok();
    assert_eq!(sandbox.greeting_from("app.zip", "python"), "0.6.2");

    let script = "from setuptools import *\nsetup(name='native', ext_modules=[Extension('native', ['native.c'])])";
    sandbox.write("../native/setup.py", script).write("../native/native.c", "int answer;");
    sandbox.write("requirements.txt", "../native").func("pack").fails(&["native", "Linux x86-64", "--no-build"]);
}

#[test]
fn a_poetry_project_is_packed_as_poetry_locks_it() {
    let sandbox = with_tools(&["poetry"]);
    app(&sandbox, ".", "library, six", "library.word + six.__version__");
    library(&sandbox, "../library");
    let project = "[tool.poetry]\npackage-mode = false\n[tool.poetry.dependencies]\npython = '^3.10'\nsix = '~1.15'\n\
        library = { path = '../library', develop = true }\ncolorama = { version = '*', platform = 'win32' }\n\
        [tool.poetry.group.dev.dependencies]\niniconfig = '*'\n";
    sandbox.write("pyproject.toml", project).func("pack").says(&["poetry.lock"]);
    assert_eq!(sandbox.greeting_from("app.zip", "python"), "mine1.15.0");
    let names = crate::pack::names(&sandbox, "app.zip").join("\n");
    assert!(!names.contains("colorama") && !names.contains("iniconfig"), "{names}");
    sandbox.link("../bin/uv", checkout(".venv/bin/uv"));
    assert_eq!(sandbox.func("start").without("VIRTUAL_ENV").serve().get("/api/greet").text(), "mine1.15.0");
    sandbox
        .write("pyproject.toml", project.replace("~1.15", "~1.16"))
        .func("pack")
        .fails(&["poetry.lock", "poetry lock"]);

    // The lock file is enough.
    sandbox.write("pyproject.toml", project).remove("../bin/poetry");
    sandbox.func("pack").ok();
    assert_eq!(sandbox.greeting_from("app.zip", "python"), "mine1.15.0");
}

#[test]
fn a_member_of_a_uv_workspace_gets_its_sibling_and_not_a_public_namesake() {
    let sandbox = with_tools(&[]);
    app(&sandbox, "api", "library", "library.word");
    library(&sandbox, "library");
    let member = "[project]\nname = 'api'\nversion = '1'\nrequires-python = '>=3.10'\ndependencies = ['library']\n\
        [tool.uv.sources]\nlibrary = { workspace = true }\n";
    sandbox
        .write("pyproject.toml", "[tool.uv.workspace]\nmembers = ['api', 'lib*']")
        .write("api/pyproject.toml", member);
    sandbox.func("pack api").env("PATH", sandbox.path("../bin")).fails(&["pyproject.toml", "`uv`"]);
    sandbox.link("../bin/uv", checkout(".venv/bin/uv"));
    sandbox.func("pack api").ok();
    assert_eq!(sandbox.greeting_from("api.zip", "python"), "mine");
    sandbox.command("uv lock --system-certs --python python3").ok();
    sandbox.func("pack api").ok();
    assert_eq!(sandbox.greeting_from("api.zip", "python"), "mine");
}

#[test]
fn dependencies_that_cannot_be_read_fail_the_pack_by_name() {
    let sandbox = with_tools(&[]);
    app(&sandbox, ".", "flask", "'hello'");
    for (file, content) in [
        ("Pipfile", "[packages]\nflask = '*'"),
        ("setup.py", "from setuptools import setup"),
        ("setup.cfg", "[options]\ninstall_requires = flask"),
        ("environment.yml", "dependencies: [flask]"),
        ("requirements-prod.txt", "flask"),
        ("pyproject.toml", "[project]\ndependencies = 'flask'"),
        ("pyproject.toml", "[tool.pixi.dependencies]\nflask = '*'"),
        ("../requirements.txt", "flask"),
    ] {
        sandbox.write(file, content);
        ["pack", "pack --no-build"]
            .iter()
            .for_each(|pack| _ = sandbox.func(pack).fails(&[file.trim_start_matches("../")]));
        sandbox.remove(file);
    }
    sandbox.write("pyproject.toml", "[project]\nname = oops").func("pack").fails(&["pyproject.toml:2:8"]);
    sandbox.write("pyproject.toml", "[tool.ruff]").write("Pipfile", "").func("pack").fails(&["pipenv requirements"]);
    sandbox.remove("pyproject.toml");
    // The environment that the user filled still runs it.
    sandbox.func("start --list").says(&["Pipfile", "greet"]);
    sandbox.func("init --stack python").ok();
    assert!(!sandbox.has("requirements.txt") && !sandbox.has("app.zip"));
}

#[test]
fn an_environment_above_the_project_is_used_as_far_as_the_repository_reaches() {
    let sandbox = with_tools(&[]);
    app(&sandbox, "repository/apps/api", "os", "os.name");
    // These lack the SDK, so the app does not load, but the choice is printed first.
    let chosen = || sandbox.func("start repository/apps/api --list --no-build").without("VIRTUAL_ENV").outcome().stderr;
    sandbox.write("repository/.git/HEAD", "").command("python3 -m venv --without-pip .venv").ok();
    assert_has(&chosen(), &["from PATH"]);
    sandbox.command("python3 -m venv --without-pip repository/any-name").ok();
    assert_has(&chosen(), &["any-name/bin/python"]);
    sandbox.command("python3 -m venv --without-pip repository/apps/.venv").ok();
    sandbox.remove("repository/.git");
    assert_has(&chosen(), &["apps/.venv/bin/python"]);
}
