//! Keeps web pages away from the routes that are not the app's own.

use std::net::IpAddr;

use hyper::http::request::Parts;

use super::state::Server;
use crate::system::http::header;

/// A page can send requests to loopback, and can point its own name there, which the Host header gives away.
/// `is_invited` says that the CORS settings name the page's origin.
pub(super) fn could_be_another_sites(server: &Server, head: &Parts, is_invited: bool) -> bool {
    let authority = header(&head.headers, "host").unwrap_or("localhost");
    let parsed = authority.parse::<hyper::http::uri::Authority>();
    let name = parsed.as_ref().map_or("", |authority| authority.host()).trim_matches(['[', ']']).to_lowercase();
    let is_local_name = name == "localhost" || name.ends_with(".localhost") || name.parse::<IpAddr>().is_ok();
    let is_same_origin =
        |origin: &str| origin.split_once("://").is_some_and(|(_, theirs)| theirs.eq_ignore_ascii_case(authority));
    // Under --enableAuth the key protects a host that is reached by name.
    let may_be_rebound = !is_local_name && (server.address.ip().is_loopback() || !server.keys.are_required);
    let is_foreign = head.headers.get("origin").is_some_and(|origin| !origin.to_str().is_ok_and(is_same_origin))
        || header(&head.headers, "sec-fetch-site").is_some_and(|site| !["same-origin", "none"].contains(&site));
    may_be_rebound || (is_foreign && !is_invited)
}
