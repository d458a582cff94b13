//! Puts the installed binding workloads at a host's disposal.

use anyhow::{Context, Result};
use func_broker::Connection;
use func_protocol::BindingOffer;
use func_store::{Candidate, Catalog};

use crate::{commands::owner, session::Session};

/// From the registry alone, so a workload that the app does not use costs nothing.
pub(super) fn offers(catalog: &Catalog) -> Vec<BindingOffer> {
    let offer = |candidate: &Candidate<'_>| {
        let entry = candidate.entry();
        let bindings = entry.capabilities().bindings.clone()?;
        Some(BindingOffer { workload: entry.package_id.to_string(), name: entry.short_name().to_owned(), bindings })
    };
    catalog.candidates().iter().filter_map(offer).collect()
}

/// Awaits a request to the host, and meanwhile relays between the host and those workloads.
pub(super) async fn relaying<T>(
    session: &Session,
    catalog: &Catalog,
    host: &Connection,
    request: impl Future<Output = Result<T>>,
) -> Result<T> {
    let candidates = catalog.candidates();
    let connect = async |id: &str| {
        let is_offered = |candidate: &&Candidate<'_>| {
            candidate.entry().package_id.as_str() == id && candidate.entry().capabilities().bindings.is_some()
        };
        let candidate = candidates.iter().find(is_offered).with_context(|| format!("`{id}` offers no bindings"))?;
        let connection = session.connect(candidate).await.map_err(with_hint)?;
        connection
            .capabilities()
            .bindings
            .ok_or_else(|| with_hint(owner::lost_capability(candidate, "bindings").into()))?;
        Ok(connection)
    };
    tokio::select! {
        biased;
        never = func_broker::relay(host, connect) => match never {},
        outcome = request => outcome,
    }
}

/// The host shows the error as one text, in which the way out must not get lost.
fn with_hint(error: anyhow::Error) -> anyhow::Error {
    let of_user = error.downcast_ref::<func_protocol::UserError>().and_then(|error| error.data.hint.as_ref());
    match of_user.or_else(|| error.downcast_ref::<func_broker::WorkloadError>()?.hint.as_ref()) {
        Some(hint) => anyhow::anyhow!("{error:#}. {hint}"),
        None => error,
    }
}
