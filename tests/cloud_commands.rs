//! `func kubernetes`, `func azure` and `func durable`, against stand-ins for what they drive.

use crate::support::*;

const SECRET: &str = "s3cret: \"x\"\n- y";

fn with_app(workload: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!("host python {workload}"));
    for arguments in [
        "init --python",
        "new -t http -n on",
        "new -t timer -n tick",
        "new -t queue -n work --queue-name %Queue%",
        "new -t servicebus-topic -n news",
    ] {
        sandbox.func(arguments).ok();
    }
    sandbox.func("settings add Queue no").ok();
    sandbox.func("settings add Db:Password").arg(SECRET).ok();
    sandbox
}

#[test]
fn kubernetes_manifests_are_valid_and_keep_text_as_text() {
    let sandbox = with_app("kubernetes");
    let before = sandbox.snapshot("").len();
    let manifests = sandbox.func("kubernetes deploy --name shop --namespace 123 --registry r.test/team --max-replicas 9 --pull-secret pull --dry-run").env("PYTHONDONTWRITEBYTECODE", "1").ok();
    assert!(
        manifests.stdout.contains("FROM mcr.microsoft.com/azure-functions/python")
            && manifests.stderr.contains("emulator")
            && sandbox.snapshot("").len() == before
    );
    let validate = "import json, yaml, kubernetes_validate\nobjects = list(yaml.safe_load_all(open('../all.yaml')))\n\
        [kubernetes_validate.validate(one, '1.33', strict=True) for one in objects if one['kind'] != 'ScaledObject']\nprint(json.dumps(objects))";
    let objects = sandbox
        .write("../all.yaml", manifests.stdout)
        .program(checkout(".venv/bin/python"))
        .arg("-c")
        .arg(validate)
        .json();
    assert_eq!(column(&objects, "kind"), ["Secret", "Deployment", "Service", "Deployment", "ScaledObject"]);
    let functions = |index: usize| column(&objects[index]["spec"]["template"]["spec"]["containers"][0]["env"], "value");
    assert_eq!([functions(1), functions(3)], [["on", "tick"], ["news", "work"]]);
    assert_eq!(
        [&objects[0]["metadata"]["namespace"], &objects[0]["data"]["Db__Password"]],
        ["123", "czNjcmV0OiAieCIKLSB5"]
    );
    let scaling = &objects[4]["spec"];
    assert_eq!(
        (column(&scaling["triggers"], "type"), &scaling["maxReplicaCount"]),
        (vec!["azure-servicebus".into(), "azure-queue".into()], &json!(9))
    );
    assert_eq!(
        scaling["triggers"][1]["metadata"],
        json!({ "queueName": "no", "connectionFromEnv": "AzureWebJobsStorage" })
    );
    sandbox.func("kubernetes deploy --name 'My Shop' --registry r").exits(2, &["my-shop"]);
}

#[test]
fn kubernetes_deploys_through_docker_and_kubectl() {
    let sandbox = with_app("kubernetes");
    sandbox
        .stand_in("docker", "")
        .stand_in("kubectl", "cat >> ../applied; [ $1 != api-resources ] || echo scaledobjects.keda.sh");
    sandbox.write(".funcignore", "*.secret\n/tests/\n!*.json\n");
    sandbox.func("kubernetes deploy --name shop --registry r.test").ok();
    let ignored = sandbox.read(".dockerignore");
    assert!(ignored.starts_with("**/*.secret\ntests\n!**/*.json\n**/local.settings.json\n"), "{ignored}");
    assert_has(&ignored, &["\n**/*.env\n", "\n**/.npmrc\n", "\n**/__blobstorage__\n"]);
    let python = sandbox.command("python3 --version").ok().stdout;
    assert_has(&sandbox.read("Dockerfile"), &[&format!("python3.{}\n", python.split('.').nth(1).unwrap())]);
    let traced = sandbox.func("kubernetes deploy --name shop --image-name x --dry-run --trace-rpc").ok();
    assert!(
        traced.stdout.contains("czNj") && traced.stderr.contains("Db__Password") && !traced.stderr.contains("czNj")
    );
    sandbox.func("kubernetes delete --name shop").ok();
    let calls = sandbox.read("../calls");
    assert_has(
        &calls,
        &[
            "docker build --platform linux/amd64 --tag r.test/shop:",
            "docker push r.test/shop:",
            "kubectl apply ",
            "kubectl delete scaledobjects.keda.sh,deployments,services,secrets --selector app.kubernetes.io/instance=shop,",
        ],
    );
    assert!(
        !calls.contains("czNj")
            && sandbox.read("../applied").contains("czNj")
            && sandbox.read(".dockerignore").contains("local.settings.json")
    );
    sandbox
        .stand_in("docker", "echo denied; exit 1")
        .write("../applied", "")
        .func("kubernetes deploy --name shop --registry r.test")
        .fails(&["denied"]);
    assert_eq!(sandbox.read("../applied"), "");
}

const AZ: &str = r#"case "$*" in
    "functionapp list "*) echo '[{"name": "Shop", "resourceGroup": "group"}]';;
    "functionapp show "*) echo '{"siteConfig": {"linuxFxVersion": "PYTHON|3.12"}}';;
    *"appsettings list"*) echo '[{"name": "Queue", "value": "remote-value"}, {"name": "Extra", "value": "1"}]';;
    *"connection-string list"*) echo '[{"name": "Sql", "value": "Server=x"}]';;
    *"function list"*) echo '[{"name": "shop/on", "invokeUrlTemplate": "https://shop.test/api/on", "config": {"bindings": [{"type": "httpTrigger"}]}}]';;
    *"appsettings set"*) while [ $1 != --settings ]; do shift; done; cp "${2#@}" ../sent.json;;
    *config-zip*) while [ $1 != --src ]; do shift; done; cp "$2" ../deployed.zip;;
esac"#;

#[test]
fn azure_commands_drive_the_azure_cli_with_no_secret_in_its_arguments() {
    let sandbox = with_app("azure");
    sandbox.func("azure functionapp publish shop").env("PATH", sandbox.path("../bin")).fails(&["`az`", "az login"]);
    let published = sandbox.stand_in("az", AZ).func("azure functionapp publish shop -i --slot staging").says(&[
        "Python 3.12",
        "Queue differs",
        "AzureWebJobsStorage is not sent",
    ]);
    published.never_says("s3cret");
    assert_eq!(sandbox.read_json("../sent.json"), json!({ "Db__Password": SECRET }));
    assert!(crate::pack::names(&sandbox, "../deployed.zip").contains(&"function_app.py".to_owned()));
    let calls = sandbox.read("../calls");
    assert!(
        calls.contains("config-zip --only-show-errors --name shop --resource-group group --slot staging --src ")
            && !calls.contains("s3cret"),
        "{calls}"
    );

    sandbox.func("azure functionapp list-functions shop").says(&["on\thttpTrigger\thttps://shop.test/api/on"]);
    sandbox
        .func("azure functionapp fetch shop -g group")
        .says(&["Replaced Queue", "Added Extra"])
        .never_says("remote-value");
    let settings = sandbox.read_json("local.settings.json");
    assert_eq!(
        [&settings["Values"]["Queue"], &settings["Values"]["Db:Password"], &settings["ConnectionStrings"]["Sql"]],
        ["remote-value", SECRET, "Server=x"]
    );
    assert_eq!(column(&sandbox.func("azure functionapp list-functions shop --json").json(), "name"), ["on"]);
    sandbox.func("azure functionapp publish other").fails(&["no function app named `other`"]);
    sandbox.func("azure functionapp publish @file").exits(2, &["@file"]);
    sandbox
        .stand_in("az", "echo 'Please run az login' >&2; exit 1")
        .func("azure functionapp fetch shop")
        .fails(&["az login"]);
}

#[test]
fn a_deployment_that_could_not_work_is_refused() {
    let sandbox = Sandbox::with("host node azure kubernetes");
    sandbox.func("init --stack node -l typescript").ok();
    sandbox.func("new -t http -n on").ok();
    sandbox.stand_in("az", AZ).func("azure functionapp publish shop").fails(&["runs python apps", "node", "--force"]);
    sandbox.func("azure functionapp publish shop --force -b remote").fails(&["tsconfig.json", ".funcignore"]);
    assert!(!sandbox.has("../deployed.zip"));
    sandbox.func("azure functionapp publish shop --force").ok();
    sandbox.replace("package.json", "\"^4.7.0\"", "\"file:../node_modules/@azure/functions\"");
    sandbox.stand_in("npm", "").func("kubernetes deploy --name s --registry r --dry-run").fails(&["outside the app's"]);
}

#[test]
fn durable_commands_call_the_hosts_http_api() {
    let server = Server::start(|request| match request.target() {
        target if target.contains("/gone") => Message::response(410, ""),
        target if target.contains("/missing") => Message::response(404, ""),
        _ => Message::response(202, r#"{"id": "1", "output": "result", "statusQueryGetUri": "http://x?code=key"}"#)
            .with("x-ms-continuation-token", "next"),
    });
    let sandbox = Sandbox::with("durable");
    let durable = |arguments: &str| sandbox.func(&format!("durable {arguments} --url {}", server.url));
    sandbox.write("input.json", "\u{feff}{\"a\": 1}");
    for (arguments, expected, body) in [
        (
            "start-new --function-name Flow --id 'a/b ?#' --input @input.json --task-hub-name Hub",
            "POST orchestrators/Flow/a%2Fb%20%3F%23?taskHub=Hub",
            "{\"a\": 1}",
        ),
        ("get-runtime-status --id 1 --show-input", "GET instances/1?showInput=true", ""),
        ("get-history --id 1", "GET instances/1?showHistory=true&showHistoryOutput=true", ""),
        ("get-instances --runtime-status running failed", "GET instances?runtimeStatus=Running%2CFailed&top=10", ""),
        ("raise-event --id 1 --event-name Go --event-data yes", "POST instances/1/raiseEvent/Go", "\"yes\""),
        ("terminate --id 1 --reason 'a&b'", "POST instances/1/terminate?reason=a%26b", ""),
        ("rewind --id 1", "POST instances/1/rewind", ""),
        ("purge-history --created-after 2026-01-01", "DELETE instances?createdTimeFrom=2026-01-01", ""),
    ] {
        durable(arguments)
            .env("FUNC_DURABLE_KEY", "key")
            .says(&["\"id\": \"1\"", "--continuation-token next"])
            .never_says("code=key");
        let request = server.requests().pop().unwrap();
        assert_eq!(request.first_line.replace("/runtime/webhooks/durabletask/", ""), format!("{expected} HTTP/1.1"));
        assert_eq!((request.body.as_slice(), request.header("x-functions-key").as_str()), (body.as_bytes(), "key"));
    }
    durable("terminate --id gone").fails(&["already finished"]);
    durable("get-history --id missing").fails(&["no such instance"]);
    let sent = server.requests().len();
    durable("purge-history --id ..").exits(2, &[".."]);
    durable("purge-history --created-before ''").exits(2, &["`--created-before` is empty"]);
    durable("purge-history --task-hub-name --id=abc").exits(2, &["`--task-hub-name` needs a value"]);
    assert_eq!(server.requests().len(), sent);
    durable("terminate --id 1 --json --reason -?").ok();
    assert_has(&server.requests().pop().unwrap().first_line, &["reason=-%3F"]);
    sandbox.func(&format!("durable get-instances --port {}", free_port())).fails(&["func start"]);
}
