//! Which identity the settings ask for.

use anyhow::{Context, Result, bail, ensure};

use crate::{
    Token, addresses,
    entra::{Principal, Proof},
    managed::Managed,
    tools,
};

const AUTHORITY: &str = "AZURE_AUTHORITY_HOST";
const TENANT: &str = "AZURE_TENANT_ID";
const CLIENT: &str = "AZURE_CLIENT_ID";
const SECRET: &str = "AZURE_CLIENT_SECRET";
const FEDERATED_FILE: &str = "AZURE_FEDERATED_TOKEN_FILE";
const CERTIFICATE: &str = "AZURE_CLIENT_CERTIFICATE_PATH";
pub(crate) const VARIABLES: [&str; 6] = [AUTHORITY, TENANT, CLIENT, SECRET, FEDERATED_FILE, CERTIFICATE];

pub(crate) type Lookup<'a> = &'a dyn Fn(&str) -> Option<String>;

#[derive(Clone, PartialEq)]
pub(crate) enum Source {
    Principal(Principal),
    Managed(Managed),
    Tools { tenant: Option<String> },
}

impl Source {
    /// A connection's own fields come first, then the variables, then the developer's tools.
    pub(crate) fn choose(connection: &str, field: Lookup<'_>, variable: Lookup<'_>) -> Result<Self> {
        let setting = format!("{connection}__credential");
        match field("credential").map(|kind| kind.to_lowercase()).as_deref() {
            Some("managedidentity") => {
                let (client, resource_id) = (field("clientId"), field("managedIdentityResourceId"));
                return Ok(Self::Managed(Managed { setting, client, resource_id }));
            }
            Some("workloadidentity") | None => {}
            Some(_) => bail!("`{setting}` must be `managedidentity` or `workloadidentity`, or be left out"),
        }
        let tenant = field("tenantId").or_else(|| variable(TENANT));
        let is_plain = |tenant: &String| {
            tenant.starts_with(char::is_alphanumeric)
                && tenant.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-.".contains(&byte))
        };
        ensure!(tenant.iter().all(is_plain), "the tenant must be an id or a domain, such as contoso.onmicrosoft.com");
        let own_proof = field("clientSecret").map(Proof::Secret).or(field("tokenFilePath").map(Proof::FederatedFile));
        let own_client = field("clientId").filter(|_| own_proof.is_some());
        let proof =
            own_proof.or(variable(SECRET).map(Proof::Secret)).or(variable(FEDERATED_FILE).map(Proof::FederatedFile));
        let Some(proof) = proof else {
            ensure!(
                field("clientCertificate").or(variable(CERTIFICATE)).is_none(),
                "a service principal cannot sign in with a certificate here. Remove that setting, and run \
                 `az login --service-principal --certificate <file>`"
            );
            return Ok(Self::Tools { tenant });
        };
        let authority = variable(AUTHORITY).unwrap_or("login.microsoftonline.com".into());
        let lacks = |name| format!("a service principal needs `{name}` too");
        Ok(Self::Principal(Principal {
            authority: addresses::trusted(AUTHORITY, &authority, addresses::AUTHORITIES)?,
            tenant: tenant.with_context(|| lacks(TENANT))?,
            client: own_client.or(variable(CLIENT)).with_context(|| lacks(CLIENT))?,
            proof,
        }))
    }

    pub(crate) async fn token(&self, scope: &str) -> Result<Token> {
        match self {
            Self::Principal(principal) => principal.token(scope).await,
            Self::Managed(managed) => managed.token(scope).await,
            Self::Tools { tenant } => tools::token(tenant.as_deref(), scope).await,
        }
    }
}
