//! Hands each gRPC call of a worker to the workload that offers its service.

use std::rc::Rc;

use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::CallService;
use tokio::task::spawn_local;
use tonic::{Code, Status};

use super::peer::Peer;
use crate::system::{Host, services::ServiceCall};

pub(super) fn offer(host: &Host, peers: &[Rc<Peer>]) {
    let peers: Rc<[Rc<Peer>]> = peers.iter().filter(|peer| !peer.offer.bindings.services.is_empty()).cloned().collect();
    if peers.is_empty() {
        return;
    }
    let mut calls = host.services.offer();
    spawn_local(async move {
        while let Some(ServiceCall { service, method, message, answer }) = calls.recv().await {
            let request = CallService { service, method, message_base64: BASE64_STANDARD.encode(message) };
            let peers = Rc::clone(&peers);
            spawn_local(async move { drop(answer.send(relay(&peers, request).await)) });
        }
    });
}

async fn relay(peers: &[Rc<Peer>], request: CallService) -> Result<Vec<u8>, Status> {
    let service = request.service.clone();
    let mut offering = peers.iter().filter(|peer| peer.is_in_use() && peer.offer.bindings.services.contains(&service));
    let (Some(peer), None) = (offering.next(), offering.next()) else {
        return Err(Status::unimplemented(format!("No single workload of this app offers the service `{service}`.")));
    };
    let answer = peer.ask(&service, request).await.map_err(|error| Status::unavailable(format!("{error:#}")))?;
    if answer.status != 0 {
        return Err(Status::new(Code::from_i32(answer.status), answer.detail));
    }
    let invalid = |_| Status::internal(format!("The {} workload sent bytes that are not base64.", peer.offer.name));
    BASE64_STANDARD.decode(answer.message_base64).map_err(invalid)
}
