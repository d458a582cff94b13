//! The HTTP client that first-party workloads share.

use std::time::Duration;

use anyhow::Result;
use func_workload_sdk::{Cancelled, Context};

#[expect(deprecated, reason = "the replacement needs a C build that costs minutes and megabytes")]
pub fn cryptography() -> rustls::crypto::CryptoProvider {
    rustls::crypto::ring::default_provider()
}

/// A client that passes bodies through unchanged and follows no redirect, which could take a key elsewhere.
pub fn builder() -> reqwest::ClientBuilder {
    let _ = cryptography().install_default();
    reqwest::Client::builder()
        .no_gzip()
        .redirect(reqwest::redirect::Policy::none())
        .pool_idle_timeout(Duration::from_secs(2))
}

/// For a server on this machine: no proxy, no certificates to load, and a self-signed one is accepted.
pub fn local_builder() -> reqwest::ClientBuilder {
    builder().no_proxy().tls_certs_only([]).tls_danger_accept_invalid_certs(true)
}

pub fn is_local(url: &reqwest::Url) -> bool {
    matches!(url.host_str(), Some("127.0.0.1" | "localhost" | "[::1]"))
}

/// Runs asynchronous work from a handler, until it ends or the request is cancelled.
pub fn block_on<T>(context: &Context, work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        tokio::select! {
            outcome = work => outcome,
            () = context.cancellation().cancelled() => Err(Cancelled.into()),
        }
    })
}
