//! The tokens that open an entity.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_identity::Credential;
use ring::hmac;

const SIGNATURE_TYPE: &str = "servicebus.windows.net:sastoken";
const SIGNATURE_LIFE: Duration = Duration::from_secs(60 * 60);

pub(super) enum Proof {
    Key {
        name: String,
        key: String,
    },
    /// A signature that someone else made.
    Signature(String),
    Identity {
        credential: Arc<Credential>,
        scope: &'static str,
    },
}

pub(super) struct Token {
    pub(super) kind: &'static str,
    pub(super) secret: String,
    /// `None` when no later token can be had.
    pub(super) expires: Option<SystemTime>,
}

impl Proof {
    pub(super) async fn token(&self, audience: &str) -> Result<Token> {
        Ok(match self {
            Self::Key { name, key } => {
                let expires = SystemTime::now() + SIGNATURE_LIFE;
                Token { kind: SIGNATURE_TYPE, secret: sign(name, key, audience, expires), expires: Some(expires) }
            }
            Self::Signature(secret) => Token { kind: SIGNATURE_TYPE, secret: secret.clone(), expires: None },
            Self::Identity { credential, scope } => {
                let token = credential.token(scope).await?;
                Token { kind: "jwt", secret: token.secret.clone(), expires: Some(token.expires) }
            }
        })
    }
}

fn sign(name: &str, key: &str, audience: &str, expires: SystemTime) -> String {
    let encode = |text: &str| url::form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
    let (resource, seconds) = (encode(audience), expires.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs());
    let key = hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes());
    let signature = BASE64_STANDARD.encode(hmac::sign(&key, format!("{resource}\n{seconds}").as_bytes()));
    format!("SharedAccessSignature sr={resource}&sig={}&se={seconds}&skn={}", encode(&signature), encode(name))
}
