//! Identity-based connections and Key Vault references: Azurite in its OAuth mode, and stand-ins for the issuers.

use std::time::{SystemTime, UNIX_EPOCH};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

use crate::support::*;

const STORAGE: &str = "https://storage.azure.com";
const ECHO: &str = r#"

@app.route()
def setting(req):
    return os.environ[req.params["name"]]
"#;

/// Azurite checks a token's issuer, audience and dates, but not its signature.
fn token(audience: &str, seconds: u64) -> String {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
    let claims = json!({
        "iss": "https://sts.windows.net/contoso/", "aud": audience, "iat": now - 60, "nbf": now - 60, "exp": now + seconds,
    });
    [json!({ "alg": "RS256", "typ": "JWT" }), claims, json!("unsigned")]
        .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".")
}

fn settings(storage: &Storage, more: &[(&str, &str)]) {
    let mut values = json!({ "FUNCTIONS_WORKER_RUNTIME": "python" });
    for (service, port) in ["blob", "queue", "table"].iter().zip(storage.ports) {
        values[format!("AzureWebJobsStorage__{service}ServiceUri")] =
            format!("https://127.0.0.1:{port}/devstoreaccount1").into();
    }
    more.iter().for_each(|(name, value)| values[name] = (*value).into());
    storage.sandbox.write("local.settings.json", json!({ "Values": values }).to_string());
}

/// Whatever identity the machine has stays out of the test.
fn func(storage: &Storage, arguments: &str) -> Run {
    let inherited = std::env::vars().map(|(name, _)| name).filter(|name| name.starts_with("AZURE_"));
    inherited.fold(storage.sandbox.func(arguments), |run, name| run.without(&name))
}

/// Its tokens for Storage are said to last 2 s.
fn entra() -> Server {
    Server::start(|request| {
        let form = String::from_utf8_lossy(&request.body);
        let is_known = form.contains("client_secret=s%26cret") || form.contains("client_assertion=federated");
        if request.target() != "/contoso/oauth2/v2.0/token" || !form.contains("client_id=shop") || !is_known {
            let reason = "AADSTS7000215: Invalid client secret provided.\r\nTrace ID: 1";
            return Message::response(
                401,
                json!({ "error": "invalid_client", "error_description": reason }).to_string(),
            );
        }
        let (token, life) = match form.contains("scope=https%3A%2F%2Fvault.azure.net%2F.default") {
            true => ("for-the-vault".to_owned(), 3599),
            false => (token(STORAGE, 600), 2),
        };
        Message::response(200, json!({ "token_type": "Bearer", "expires_in": life, "access_token": token }).to_string())
    })
}

fn vault() -> Server {
    Server::start(|request| match (&*request.header("authorization"), request.target()) {
        ("Bearer for-the-vault", "/secrets/queue?api-version=7.4") => {
            Message::response(200, r#"{"value": "hidden-orders"}"#)
        }
        ("Bearer for-the-vault", _) => {
            Message::response(404, r#"{"error": {"code": "SecretNotFound", "message": "No such secret."}}"#)
        }
        _ => Message::response(401, ""),
    })
}

#[test]
fn an_app_runs_on_a_service_principal_or_a_sign_in_and_shows_no_token() {
    let storage = Storage::with_oauth();
    on_a_service_principal(&storage);
    on_the_developers_tools(&storage);
}

fn on_a_service_principal(storage: &Storage) {
    let (sandbox, entra, vault) = (&storage.sandbox, entra(), vault());
    let [queue, absent] =
        ["queue", "absent"].map(|name| format!("@Microsoft.KeyVault(SecretUri={}/secrets/{name}/)", vault.url));
    settings(storage, &[("ORDERS", &queue), ("ABSENT", &absent)]);
    sandbox.write("function_app.py", sandbox.read("function_app.py") + ECHO).write("../note.txt", "text");
    let known = |arguments: &str| {
        func(storage, arguments)
            .env("AZURE_AUTHORITY_HOST", &entra.url)
            .env("AZURE_TENANT_ID", "contoso")
            .env("AZURE_CLIENT_ID", "shop")
    };
    let signed_in = |arguments: &str| known(arguments).env("AZURE_CLIENT_SECRET", "s&cret");

    let app = signed_in("start --verbose").serve();
    app.wait_for("'ABSENT' is not resolved: 127.0.0.1 answered 404 Not Found: No such secret.");
    assert_eq!(app.get("/api/setting?name=ORDERS").text(), "hidden-orders");
    assert_eq!(app.get("/api/setting?name=ABSENT").text(), absent);

    sandbox.replace("function_app.py", "return os.environ[", "return 'new ' + os.environ[");
    eventually("the reload", || app.get("/api/setting?name=ORDERS").text() == "new hidden-orders");
    assert_eq!(vault.requests().iter().filter(|request| request.target().contains("queue")).count(), 1);
    eventually("a token to be renewed", || entra.requests().len() >= 3);

    signed_in(r#"storage send hidden-orders '{"id":7,"item":"tea","customer":{"name":"ada"}}'"#).ok();
    eventually("the table's row", || app.get("/api/orders/tea/7").text().contains("Paid"));
    sandbox.write("../assertion", "federated\n");
    known("storage upload ../note.txt uploads").env("AZURE_FEDERATED_TOKEN_FILE", sandbox.path("../assertion")).ok();
    app.wait_for("copying uploads/note.txt");
    let said = app.process.stop(libc::SIGINT);
    ["eyJ", "for-the-vault", "s&cret"].iter().for_each(|secret| said.never_says(secret));

    known("storage send slow text")
        .env("AZURE_CLIENT_SECRET", "wrong")
        .fails(&["shop", "AADSTS7000215"])
        .never_says("wrong");
    signed_in("storage send slow text").without("AZURE_TENANT_ID").fails(&["needs `AZURE_TENANT_ID`"]);
}

fn on_the_developers_tools(storage: &Storage) {
    let sandbox = &storage.sandbox;
    settings(storage, &[]);
    sandbox
        .stand_in("az", "echo 'WARNING: old' >&2; echo \"ERROR: Please run 'az login' to setup account.\" >&2; exit 1");
    sandbox.stand_in(
        "azd",
        r#"echo '{"type":"consoleMessage","data":{"message":"\nERROR: not logged in\n"}}' >&2; exit 1"#,
    );
    func(storage, "storage send slow text").fails(&[
        "`az` says: Please run 'az login'",
        "`azd` says",
        "AZURE_CLIENT_SECRET",
    ]);

    sandbox.stand_in(
        "azd",
        &format!("echo '{}'", json!({ "token": token(STORAGE, 600), "expiresOn": "2999-01-01T00:00:00Z" })),
    );
    func(storage, "storage send slow text").ok();

    let az = |audience| {
        let answer = json!({ "accessToken": token(audience, 600), "expiresOn": "2999-01-01 00:00:00.000000" });
        sandbox.stand_in("az", &format!("echo '{answer}'")).remove("../calls");
    };
    az("https://management.azure.com");
    func(storage, "storage send slow text").fails(&["403", "AuthenticationFailed"]);
    // A new queue takes three requests, and one token.
    az(STORAGE);
    func(storage, "storage send fresh text").env("AZURE_TENANT_ID", "contoso").ok();
    let asked =
        "az account get-access-token --output json --scope https://storage.azure.com/.default --tenant contoso\n";
    assert_eq!(sandbox.read("../calls"), asked);

    // Neither address is looked up: each is refused as it is read.
    let foreign = "@Microsoft.KeyVault(SecretUri=https://vault.invalid/secrets/a)";
    settings(storage, &[("AzureWebJobsStorage__queueServiceUri", "https://queue.invalid"), ("A", foreign)]);
    func(storage, "storage send slow text").fails(&["names https://queue.invalid", "names https://vault.invalid"]);
    assert_eq!(sandbox.read("../calls"), asked);
}
