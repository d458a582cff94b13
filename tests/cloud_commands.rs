//! `func kubernetes`, against stand-ins for `docker` and `kubectl`.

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
    sandbox.func("settings add servicebusconnection Endpoint=sb://bus.test").ok();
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
    assert_eq!([functions(1), functions(3)], [["on", "tick", "shop-5fe86699"], ["news", "work", "shop-5fe86699"]]);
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

/// Like the real one, it lists what it can and then fails while one of the cluster's APIs is down.
const KUBECTL: &str = r#"case "$1" in
    apply) cat >> ../applied
        if [ -e ../no-keda ] && grep -q ScaledObject ../applied; then
            echo 'error: resource mapping not found: no matches for kind "ScaledObject" in version "keda.sh/v1alpha1"' >&2; exit 1
        fi;;
    api-resources) [ -e ../no-keda ] || echo scaledobjects.keda.sh
        echo 'error: unable to retrieve the complete list of server APIs: metrics.k8s.io/v1beta1' >&2; exit 1;;
    get) cat ../secret-keys;;
    delete) case "$2" in scaledobjects*) [ ! -e ../no-keda ];; esac;;
esac"#;

#[test]
fn only_scalers_that_work_are_written() {
    let sandbox = Sandbox::with("host python kubernetes");
    let queue = |connection| json!({ "type": "queueTrigger", "queueName": "q", "connection": connection });
    let kafka = |protocol| json!({ "type": "kafkaTrigger", "brokerList": "Brokers", "topic": "t", "consumerGroup": "g", "protocol": protocol });
    for (name, mut trigger, other) in [
        ("blob", json!({ "type": "blobTrigger", "path": "c/{name}", "source": "EventGrid" }), None),
        ("identity", queue("Orders"), None),
        ("unset", queue("Missing"), None),
        ("prefixed", queue("store"), None),
        ("listed", queue("Listed"), None),
        ("starter", queue("store"), Some(json!({ "type": "durableClient", "name": "client", "direction": "in" }))),
        ("plain", kafka("NotSet"), None),
        ("secured", kafka("SaslSsl"), None),
    ] {
        (trigger["name"], trigger["direction"]) = ("item".into(), "in".into());
        let bindings = Vec::from_iter([trigger].into_iter().chain(other));
        sandbox.write(&format!("{name}/function.json"), json!({ "bindings": bindings }).to_string());
        sandbox.write(&format!("{name}/__init__.py"), "def main(item): pass");
    }
    let values = json!({ "FUNCTIONS_WORKER_RUNTIME": "python", "Orders:queueServiceUri": "x", "AzureWebJobsStore": "x", "Brokers": "kafka:9092" });
    sandbox.write("host.json", r#"{"version": "2.0"}"#);
    sandbox
        .write("local.settings.json", json!({ "Values": values, "ConnectionStrings": { "Listed": "x" } }).to_string());
    let deploy = |arguments| sandbox.func("kubernetes deploy --name shop --image-name x").args(arguments);
    let written = deploy("--dry-run").says(&[
        "blob has no scaler and stays up: KEDA counts all blobs",
        "identity has no scaler and stays up: `Orders` uses an identity",
        "unset has no scaler and stays up: `Missing` is not set",
        "starter has no scaler",
        "secured has no scaler",
        "kind: \"Service\"",
        "connectionFromEnv: \"AzureWebJobsStore\"",
        "connectionFromEnv: \"ConnectionStrings__Listed\"",
        "bootstrapServers: \"kafka:9092\"",
    ]);
    assert_eq!(written.stdout.matches("- type: ").count(), 3, "{}", written.stdout);

    sandbox.stand_in("kubectl", KUBECTL).write("../secret-keys", "MISSING AzureFunctionsWebHost__hostId ");
    deploy("--secret-name own").says(&["`store` is not set"]);
    let applied = sandbox.read("../applied");
    assert!(applied.contains("connectionFromEnv: \"MISSING\"") && !applied.contains("__hostid"), "{applied}");
    sandbox.write("../no-keda", "");
    deploy("").fails(&["Install KEDA"]);
    ["prefixed", "listed", "plain"].iter().for_each(|name| sandbox.remove(name));
    sandbox.write("../applied", "");
    deploy("").ok().never_says("may have left");
    assert_has(&sandbox.read("../calls"), &["kubectl delete deployments --selector ", " metadata.name=shop-scaled "]);
    sandbox.replace("local.settings.json", "\"Brokers\"", "\"orders__QueueServiceUri\"");
    deploy("--dry-run").fails(&["twice, in two spellings"]);
}

#[test]
fn kubernetes_deploys_through_docker_and_kubectl() {
    let sandbox = with_app("kubernetes");
    sandbox.stand_in("docker", "[ $1 != build ] || [ -f Dockerfile ]").stand_in("kubectl", KUBECTL);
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

#[test]
fn an_image_that_could_not_be_built_is_refused() {
    let sandbox = Sandbox::with("host node kubernetes");
    sandbox.func("init --stack node -l typescript").ok();
    sandbox.func("new -t http -n on").ok();
    sandbox.replace("package.json", "\"^4.7.0\"", "\"file:../node_modules/@azure/functions\"");
    sandbox.stand_in("npm", "").func("kubernetes deploy --name s --registry r --dry-run").fails(&["outside the app's"]);
}
