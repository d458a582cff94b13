//! Keeps an identity's tokens, and renews each before it expires.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, SystemTime},
};

use anyhow::{Error, Result};

use crate::{Token, source::Source};

const RENEWAL_MARGIN: Duration = Duration::from_secs(300);
/// Each try may start `az`, and triggers poll.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);

/// They last across reloads, so that a save never waits for a sign-in.
static KNOWN: Mutex<Vec<Arc<Credential>>> = Mutex::new(Vec::new());

pub struct Credential {
    source: Source,
    /// By scope. The lock is held while asking, so that calls that come together ask once.
    kept: tokio::sync::Mutex<HashMap<String, Kept>>,
}

struct Kept {
    outcome: Result<Token, String>,
    /// By the wall clock, which goes on while a laptop sleeps.
    ask_again: SystemTime,
}

impl Credential {
    pub(crate) fn of(source: Source) -> Arc<Self> {
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(credential) = known.iter().find(|credential| credential.source == source) {
            return Arc::clone(credential);
        }
        let credential = Arc::new(Self { source, kept: tokio::sync::Mutex::default() });
        known.push(Arc::clone(&credential));
        credential
    }

    /// `scope` is such as `https://storage.azure.com/.default`.
    pub async fn token(&self, scope: &str) -> Result<Token> {
        let mut kept = self.kept.lock().await;
        if let Some(last) = kept.get(scope).filter(|last| SystemTime::now() < last.ask_again) {
            return last.outcome.clone().map_err(Error::msg);
        }
        let next = match self.source.token(scope).await {
            Ok(token) => {
                let ask_again = token.expires - RENEWAL_MARGIN.min(token.life_left() / 2);
                Kept { outcome: Ok(token), ask_again }
            }
            Err(error) => {
                let last = kept.remove(scope).and_then(|last| last.outcome.ok());
                let still_good = last.filter(|token| token.life_left() > PAUSE_AFTER_FAILURE);
                let outcome = still_good.ok_or_else(|| format!("{error:#}"));
                Kept { outcome, ask_again: SystemTime::now() + PAUSE_AFTER_FAILURE }
            }
        };
        let outcome = next.outcome.clone().map_err(Error::msg);
        kept.insert(scope.to_owned(), next);
        outcome
    }
}
