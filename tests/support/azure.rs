//! A mock of Azure on loopback, with an `az` on PATH that knows no other cloud.

use std::path::PathBuf;

use super::{Background, Message, Sandbox, Server, Value, checkout, json};

/// `cargo xtask azure` sets it to the folder of the real Azure CLI, which then takes the stand-in's place.
const REAL_CLI: &str = "REAL_AZURE_CLI";

pub(crate) struct Azure<'a> {
    sandbox: &'a Sandbox,
    origin: String,
    /// The mock, and a proxy that refuses whatever is meant for another host.
    servers: Option<(Background, Server)>,
}

impl<'a> Azure<'a> {
    pub(crate) fn new(sandbox: &'a Sandbox) -> Self {
        sandbox.write("../azure.json", "{}");
        let Some(cli) = std::env::var_os(REAL_CLI).map(PathBuf::from) else {
            sandbox
                .stand_in("az", &format!("exec python3 -BS '{}' \"$@\"", checkout("tests/fixtures/az.py").display()));
            return Self { sandbox, origin: "https://cloud.test".into(), servers: None };
        };
        let folder = sandbox.write("../az/config", "").path("../az");
        let mock = sandbox.program(cli.join("bin/python")).arg(checkout("tests/fixtures/azure_cloud.py"));
        let (mock, proxy) = (mock.arg(&folder).spawn(), Server::start(|_| Message::response(403, "")));
        mock.wait_for("is ready");
        let (folder, url) = (folder.display(), &proxy.url);
        sandbox.stand_in(
            "az",
            &format!(
                "exec env -i PATH=\"$PATH\" SANDBOX=\"$SANDBOX\" LC_ALL=C.UTF-8 HOME='{folder}' AZURE_CONFIG_DIR='{folder}' \
                 REQUESTS_CA_BUNDLE='{folder}/certificate.pem' http_proxy={url} https_proxy={url} no_proxy=127.0.0.1 '{}' \"$@\"",
                cli.join("bin/az").display()
            ),
        );
        let origin = mock.so_far().stdout.split(' ').next().unwrap().to_owned();
        Self { sandbox, origin, servers: Some((mock, proxy)) }
    }

    /// Makes or replaces an app, or a slot as `app@slot`. `fields` are those that `azure_cloud.py` reads.
    pub(crate) fn create(&self, name: &str, sku: &str, system: &str, mut fields: Value) {
        fields["sku"] = sku.into();
        fields["linux"] = json!(system == "linux");
        fields["settings"]["AzureWebJobsStorage"] =
            format!("AccountName=storage;AccountKey=a2V5;BlobEndpoint={}/storage", self.origin).into();
        let mut sites = self.sandbox.read_json("../azure.json");
        sites[name] = fields;
        self.sandbox.write("../azure.json", sites.to_string());
    }

    pub(crate) fn app(&self, name: &str) -> Value {
        self.sandbox.read_json("../azure.json")[name].take()
    }
}

impl Drop for Azure<'_> {
    fn drop(&mut self) {
        if let Some((_, proxy)) = self.servers.as_ref().filter(|_| !std::thread::panicking()) {
            assert!(proxy.requests().is_empty(), "`az` tried to reach {:?}", proxy.requests());
        }
    }
}
