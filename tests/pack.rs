//! The packer that every stack shares.

use std::{fs::File, io::Read};

use crate::support::*;

/// The zip's entries, each of which is read to check it.
pub(crate) fn names(sandbox: &Sandbox, path: &str) -> Vec<String> {
    let mut archive = zip::ZipArchive::new(std::io::BufReader::new(File::open(sandbox.path(path)).unwrap())).unwrap();
    let read = |index| {
        let mut entry = archive.by_index(index).unwrap();
        std::io::copy(&mut entry, &mut std::io::sink()).unwrap();
        entry.name().to_owned()
    };
    (0..sandbox
        .command("python3 -c 'import sys, zipfile; print(len(zipfile.ZipFile(sys.argv[1]).namelist()))'")
        .arg(path)
        .json()
        .as_u64()
        .unwrap() as usize)
        .map(read)
        .collect()
}

fn project() -> Sandbox {
    let sandbox = Sandbox::with("custom");
    sandbox
        .write(
            "host.json",
            r#"{"version": "2.0", "customHandler": {"description": {"defaultExecutablePath": "./handler"}}}"#,
        )
        .write("handler", "program");
    sandbox
}

fn add(sandbox: &Sandbox, paths: &str) {
    paths.split_whitespace().for_each(|path| _ = sandbox.write(path, path));
}

#[test]
fn secrets_and_clutter_stay_out_by_default() {
    let sandbox = project();
    add(
        &sandbox,
        "sub/Local.Settings.json .env sub/.env.production .npmrc NuGet.Config .git/config sub/__pycache__/a.pyc any-name/pyvenv.cfg any-name/lib/a.py",
    );
    add(&sandbox, "__blobstorage__/a __azurite_db_queue__.json .func/home/x .vscode/tasks.json data.zip .hidden");
    sandbox
        .write("local.settings.json", "{}")
        .write(".funcignore", "!*.json\n")
        .func("workload install custom")
        .env("FUNC_CLI_Workloads__Home", sandbox.path("tools"))
        .ok();
    sandbox.func("pack -o out/earlier.zip").ok();
    sandbox.func("pack").ok();
    assert_eq!(names(&sandbox, "app.zip"), [".hidden", "data.zip", "handler", "host.json"]);
    let before = sandbox.snapshot("");
    sandbox.func("pack --list").says(&["handler", "any-name/", "virtual environment", "secrets", "earlier artifact"]);
    assert_eq!(sandbox.snapshot(""), before);
    sandbox.link("config.json", ".env");
    sandbox.write(".funcignore", "!.npmrc").func("pack").ok();
    assert!(!names(&sandbox, "app.zip").contains(&"config.json".to_owned()));
    assert!(names(&sandbox, "app.zip").contains(&".npmrc".to_owned()));
}

#[test]
fn funcignore_agrees_with_git() {
    let sandbox = project();
    add(
        &sandbox,
        "HttpTrigger/a Http/a Fn/a.secret keep.secret test/a src/test/a test.js docs/a/b.md docs/keep.md {x,y} x #hash !bang a1 ab logs/keep build/x src/build",
    );
    let rules = "Http\n*.secret\n!keep.secret\n/test\ndocs/**/*.md\n!docs/keep.md\n{x,y}\n\\#hash\n\\!bang\n# comment\na[[:digit:]]   \nlogs/\n!logs/keep\nbuild/\n";
    sandbox.write("../rules", rules).command("git init --quiet").ok();
    let by_git = sandbox.command("git ls-files --others --exclude-from ../rules").ok().stdout;
    for saved in [rules.into(), format!("\u{feff}{}", rules.replace('\n', "\r\n")).into_bytes(), utf16(rules)] {
        sandbox.write(".funcignore", saved).func("pack -o ..").ok();
        let mut packed = names(&sandbox, "../app.zip");
        packed.sort();
        assert_eq!(packed, by_git.lines().collect::<Vec<_>>());
    }
    let listed = sandbox.func("pack --list --json").json();
    assert!(
        listed["excluded"]
            .as_array()
            .unwrap()
            .contains(&json!({ "path": "Fn/a.secret", "rule": ".funcignore:2: *.secret" }))
    );
}

#[test]
fn the_same_tree_gives_the_same_bytes_with_modes_kept_and_links_followed() {
    let sandbox = project();
    let large: Vec<u8> = (0..3_500_000u32).map(|number| (number.wrapping_mul(2_654_435_761) >> 28) as u8).collect();
    sandbox
        .write("large", &large)
        .write("exactly", vec![1; 2 << 20])
        .write("empty", "")
        .write("lib/é.txt", "accent")
        .write_script("tool.sh", "");
    sandbox.link("linked", "lib");
    sandbox.command("chmod 640 empty").ok();
    let packed = sandbox.func("pack --json").json();
    sandbox.command("find . -exec touch -d 2001-01-01 {} +").ok();
    assert_eq!(sandbox.func("pack --json").json(), packed);
    assert_has(&sandbox.command("sha256sum app.zip").ok().stdout, &[packed["sha256"].as_str().unwrap()]);
    assert_eq!(
        (&packed["size"], &packed["fileCount"]),
        (&json!(sandbox.path("app.zip").metadata().unwrap().len()), &json!(names(&sandbox, "app.zip").len()))
    );
    let mut archive = zip::ZipArchive::new(File::open(sandbox.path("app.zip")).unwrap()).unwrap();
    assert_eq!(
        ["handler", "tool.sh", "empty"].map(|name| archive.by_name(name).unwrap().unix_mode().unwrap() & 0o777),
        [0o755, 0o755, 0o640]
    );
    for (name, expected) in [("large", &large[..]), ("linked/é.txt", b"accent")] {
        let mut content = Vec::new();
        archive.by_name(name).unwrap().read_to_end(&mut content).unwrap();
        assert!(content == expected, "{name}");
    }
}

#[test]
fn more_files_than_a_plain_zip_can_count_need_zip64() {
    let sandbox = project();
    (0..256).for_each(|number| _ = sandbox.write(&format!("files/{number}"), ""));
    (0..256).for_each(|number| sandbox.link(&format!("copy-{number}"), "files"));
    sandbox.func("pack").ok();
    assert_eq!(names(&sandbox, "app.zip").len(), 257 * 256 + 2);
}

#[test]
fn each_fault_names_its_path_and_keeps_the_previous_artifact() {
    let sandbox = project();
    sandbox.func("pack").ok();
    let before = sandbox.write("sub/file", "").snapshot("");
    let links = [
        ("nowhere", "leads nowhere"),
        ("..", "contains it"),
        ("odd", "leads nowhere"),
        ("/etc/passwd", "leaves the project"),
    ];
    for (target, reason) in links {
        sandbox.link("sub/odd", target);
        sandbox.func("pack").fails(&["sub/odd", reason]);
        sandbox.remove("sub/odd");
    }
    for (rule, missing) in [("*.json", "host.json"), ("handler", "handler")] {
        sandbox.write(".funcignore", rule).func("pack").fails(&[missing, ".funcignore:1"]);
    }
    sandbox.remove(".funcignore");
    // Root reads any file, unless it gives that right up.
    sandbox.command("chmod 0 sub/file").ok();
    let is_root = sandbox.command("id -u").ok().stdout == "0\n";
    let unprivileged =
        sandbox.command(if is_root { "setpriv --bounding-set=-dac_override,-dac_read_search" } else { "env" });
    unprivileged.arg(env!("CARGO_BIN_EXE_func")).arg("pack").fails(&["sub/file", "denied"]);
    sandbox.command("chmod 644 sub/file").ok();
    // A limit on the size of files fails a write as a full disk does.
    sandbox
        .command("sh -c 'head -c 3000000 /dev/urandom > noise; trap \"\" XFSZ; ulimit -f 1000; \"$0\" pack'")
        .arg(env!("CARGO_BIN_EXE_func"))
        .fails(&["app.zip"]);
    sandbox.remove("noise");
    assert_eq!(sandbox.snapshot(""), before);
    sandbox.remove("host.json");
    sandbox.func("pack --stack custom").fails(&["host.json"]);
}

#[test]
fn node_dependencies_are_laid_out_whatever_installed_them() {
    let sandbox = Sandbox::with("node");
    let package = |folder: &str, name: &str, needs: Value| {
        let requires: String =
            needs.as_object().unwrap().keys().map(|other| format!(" + '(' + require('{other}') + ')'")).collect();
        sandbox.write(&format!("{folder}/index.js"), format!("module.exports = '{name}'{requires};"));
        sandbox.write(
            &format!("{folder}/package.json"),
            json!({ "main": "index.js", "dependencies": needs, "optionalDependencies": { "absent": "1" } }).to_string(),
        );
    };
    package(".", "app", json!({ "a": "1", "b": "2", "local": "file:../local" }));
    // As pnpm does it: each package in a store, beside links to what it needs.
    package("node_modules/.pnpm/a/node_modules/a", "a", json!({ "b": "1" }));
    package("node_modules/.pnpm/b1/node_modules/b", "b1", json!({}));
    package("node_modules/b", "b2", json!({}));
    package("node_modules/dev-only", "dev", json!({}));
    package("../local", "local", json!({}));
    sandbox.link("node_modules/a", ".pnpm/a/node_modules/a");
    sandbox.link("node_modules/.pnpm/a/node_modules/b", "../../b1/node_modules/b");
    sandbox.link("node_modules/local", "../../local");
    sandbox.write("../local/.env", "secret").write("host.json", r#"{"version": "2.0"}"#).func("pack --no-build").ok();
    assert!(
        !names(&sandbox, "app.zip")
            .iter()
            .any(|name| name.contains("dev-only") || name.contains(".env") || name.contains(".pnpm"))
    );
    sandbox.command("python3 -m zipfile -e app.zip ../tmp/unpacked").ok();
    sandbox.command("node -p require(\"../tmp/unpacked\")").says(&["app(a(b1))(b2)(local)"]);
    sandbox.remove("node_modules/b");
    sandbox.func("pack --no-build").fails(&["`b` is not installed"]);
}
