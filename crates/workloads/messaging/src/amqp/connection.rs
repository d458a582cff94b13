//! One open connection: the tokens that it has shown, and the links that it keeps.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Weak},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use anyhow::{Context, Result, bail};
use fe2o3_amqp::{
    Session,
    connection::ConnectionHandle,
    session::SessionHandle,
    types::{
        messaging::{Body, Outcome},
        primitives::{Timestamp, Value},
    },
};
use tokio::sync::Mutex;

use super::{
    link::{Inbound, Outbound, Reading, in_time},
    message::Message,
    namespace::Namespace,
    node::{Node, Request},
    refusal::{Refusal, explain},
};

const TOKENS: &str = "$cbs";
const MANAGEMENT: &str = "$management";
/// Each link takes a session, and a connection has only so many.
const MAX_SENDERS: usize = 64;

/// Links by their address. A place is empty until its link is attached, and again once that has broken.
type Kept<T> = Mutex<HashMap<String, Arc<Mutex<Option<T>>>>>;

pub(crate) struct Connection {
    namespace: Arc<Namespace>,
    handle: Mutex<ConnectionHandle<()>>,
    authorized: Mutex<HashSet<String>>,
    nodes: Kept<Node>,
    senders: Kept<Outbound>,
}

impl Connection {
    pub(super) fn new(namespace: Arc<Namespace>, handle: ConnectionHandle<()>) -> Arc<Self> {
        let (authorized, nodes, senders) = Default::default();
        Arc::new(Self { namespace, handle: Mutex::new(handle), authorized, nodes, senders })
    }

    pub(super) async fn is_closed(&self) -> bool {
        self.handle.lock().await.is_closed()
    }

    pub(super) async fn close(&self) {
        let _ = self.handle.lock().await.close().await;
    }

    pub(crate) async fn receive(self: &Arc<Self>, reading: Reading) -> Result<Inbound> {
        self.authorize(&reading.address).await?;
        in_time(async { Inbound::attach(self.session().await?, reading).await }).await
    }

    /// A request about a queue or a subscription.
    pub(crate) async fn manage(self: &Arc<Self>, entity: &str, request: Request) -> Result<Value> {
        let address = format!("{entity}/{MANAGEMENT}");
        self.authorize(&address).await?;
        self.ask(&address, request).await
    }

    /// A request to the namespace's own node, which wants the token for `entity` with each.
    pub(crate) async fn manage_namespace(self: &Arc<Self>, entity: &str, request: Request) -> Result<Value> {
        let address = format!("{entity}/{MANAGEMENT}");
        let address = address.trim_start_matches('/');
        self.authorize(address).await?;
        let token = self.namespace.proof.token(&self.namespace.audience(address)).await?;
        self.ask(MANAGEMENT, request.property("security_token", token.secret)).await
    }

    /// Sends in order, and adds to `accepted` as the service takes each.
    pub(super) async fn send(
        self: &Arc<Self>,
        address: &str,
        messages: &[Message],
        accepted: &mut usize,
    ) -> Result<()> {
        self.authorize(address).await?;
        let place = {
            let mut senders = self.senders.lock().await;
            if senders.len() >= MAX_SENDERS {
                senders.retain(|_, place| Arc::strong_count(place) > 1);
            }
            Arc::clone(senders.entry(address.to_owned()).or_default())
        };
        let mut outcomes = Vec::new();
        {
            let mut kept = place.lock().await;
            let mut link = match kept.take() {
                Some(link) => link,
                None => in_time(async { Outbound::attach(self.session().await?, address).await }).await?,
            };
            for message in messages {
                outcomes.push(link.sender.send_batchable::<Body<Value>>(message.clone()).await.map_err(explain)?);
            }
            *kept = Some(link);
        }
        for outcome in outcomes {
            match outcome.await.map_err(explain)? {
                Outcome::Accepted(_) => *accepted += 1,
                Outcome::Rejected(rejected) => {
                    return Err(Refusal::of(&rejected.error.context("the message was refused")?).into());
                }
                _ => bail!("the message was not taken"),
            }
        }
        Ok(())
    }

    async fn session(&self) -> Result<SessionHandle<()>> {
        Box::pin(Session::begin(&mut *self.handle.lock().await)).await.ok().context("the connection ended")
    }

    async fn ask(&self, address: &str, request: Request) -> Result<Value> {
        let place = Arc::clone(self.nodes.lock().await.entry(address.to_owned()).or_default());
        let mut kept = place.lock().await;
        in_time(async {
            // The service closes a link that has been idle, so a kept one may fail where a new one would not.
            if let Some(mut node) = kept.take()
                && let Ok(answer) = node.ask(request.clone()).await
            {
                *kept = Some(node);
                return Ok(answer?);
            }
            let node = kept.insert(Node::attach(self.session().await?, address).await?);
            Ok(node.ask(request).await??)
        })
        .await
    }

    /// Shows a token for the address, and from then on a new one before each runs out.
    async fn authorize(self: &Arc<Self>, address: &str) -> Result<()> {
        let mut authorized = self.authorized.lock().await;
        if !authorized.contains(address) {
            let expires = self.put_token(address).await?;
            authorized.insert(address.to_owned());
            tokio::spawn(renew(Arc::downgrade(self), address.to_owned(), expires));
        }
        Ok(())
    }

    async fn put_token(&self, address: &str) -> Result<Option<SystemTime>> {
        let audience = self.namespace.audience(address);
        let token = self.namespace.proof.token(&audience).await?;
        let mut request = Request::new("put-token").property("type", token.kind).property("name", audience);
        if let Some(since) = token.expires.and_then(|time| time.duration_since(UNIX_EPOCH).ok()) {
            let milliseconds = i64::try_from(since.as_millis()).unwrap_or(i64::MAX);
            request = request.property("expiration", Timestamp::from_milliseconds(milliseconds));
        }
        self.ask(TOKENS, request.text(token.secret)).await?;
        Ok(token.expires)
    }
}

async fn renew(connection: Weak<Connection>, address: String, mut expires: Option<SystemTime>) {
    while let Some(time) = expires {
        let left = time.duration_since(SystemTime::now()).unwrap_or_default();
        tokio::time::sleep((left / 2).max(Duration::from_secs(1))).await;
        let Some(connection) = connection.upgrade() else { return };
        match connection.put_token(&address).await {
            Ok(later) => expires = later,
            Err(_) if !left.is_zero() => {}
            // The service now ends the links, and whoever attaches the next one hears why there is no token.
            Err(_) => {
                connection.authorized.lock().await.remove(&address);
                return;
            }
        }
    }
}
