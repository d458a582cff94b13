//! What workloads add to the dashboard.

use std::rc::Rc;

use func_workload_sdk::{ShowView, View};
use futures::FutureExt;

use super::peer::Peer;
use crate::engine::ViewName;

/// `None` unless it has a view and the app uses it.
pub(super) fn name(peer: &Peer) -> Option<ViewName> {
    let title = peer.offer.bindings.view.clone().filter(|_| peer.is_in_use())?;
    Some(ViewName { id: peer.offer.name.clone(), title })
}

pub(super) fn page_of(peer: &Peer, function: &str) -> Option<(String, String)> {
    let id = name(peer)?.id;
    Some((id, peer.loaded().now_or_never()?.ok()?.pages.get(function)?.clone()))
}

pub(super) async fn show(peers: &[Rc<Peer>], id: &str, request: ShowView) -> Result<View, String> {
    let peer = peers.iter().find(|peer| name(peer).is_some_and(|view| view.id == id));
    let peer = peer.ok_or("The app no longer uses this workload.")?;
    peer.loaded().await?;
    peer.send(&request).await.map_err(|problem| {
        // Its own words are for the reader as they are.
        let own_words = problem.strip_prefix("failed in `bindings/view`: ").map(str::to_owned);
        own_words.unwrap_or_else(|| format!("The {id} workload {problem}"))
    })
}
