//! What clients send: messages, batches and requests.

use super::{
    connection::Service,
    link::{Arriving, Link, LinkId, Role, SeenFrom, field},
    state::Engine,
};
use crate::{
    address::{Address, Path},
    fault::{Condition, Result, lacks, refusal_of},
    limits,
    management::{self, Request},
    store::{Entity, Kind, Partition},
    wire::{Map, Message, Value, frame},
};

const BATCH_FORMAT: u32 = 0x8001_3700;
const CREDIT: u32 = 1000;

impl Engine {
    pub(super) fn top_up_credit(&mut self, id: LinkId) {
        if let Some(link @ Link { role: Role::Inbound { .. }, .. }) = self.links.0.get_mut(&id)
            && link.credit <= CREDIT / 2
        {
            link.credit = CREDIT;
            let flow = link.flow(id.handle);
            self.connection(id.connection).send_flow(id.channel, &flow);
        }
    }

    pub(super) fn on_transfer(&mut self, id: LinkId, transfer: &Value, payload: &[u8]) -> Result<()> {
        if let Some(session) = self.connection(id.connection).sessions.get_mut(&id.channel) {
            session.next_incoming = session.next_incoming.wrapping_add(1);
        }
        let (link, address, slot) = match self.links.0.get_mut(&id) {
            Some(Link { role: Role::Inbound { address, arriving }, delivery_count, credit, .. }) => {
                ((delivery_count, credit), address, arriving)
            }
            Some(Link { role: Role::Detached, .. }) => return Ok(()),
            _ => return Condition::Framing.refuse(format!("Handle {} is not that of a sender.", id.handle)),
        };
        let mut arriving = slot.take().unwrap_or_else(|| {
            (*link.0, *link.1) = (link.0.wrapping_add(1), link.1.saturating_sub(1));
            let number = |position| transfer.field(position).number().unwrap_or(0);
            Arriving { id: number(1), format: number(3), is_settled: false, size: 0, content: Vec::new() }
        });
        let (is_settled, has_more, is_aborted) = [4, 5, 9].map(|position| transfer.field(position).is_true()).into();
        arriving.is_settled |= is_settled;
        arriving.size = arriving.size.saturating_add(payload.len());
        if arriving.size <= limits::MESSAGE_BYTES {
            arriving.content.extend_from_slice(payload);
        }
        if has_more && !is_aborted {
            *slot = Some(arriving);
            return self.check_buffers(id.connection);
        }
        if !is_aborted {
            let (address, delivery, is_settled) = (address.clone(), arriving.id, arriving.is_settled);
            match refusal_of(self.take_in(id, &address, arriving))? {
                outcome if !is_settled => {
                    self.connection(id.connection).send_outcome(
                        id.channel,
                        true,
                        delivery,
                        frame::outcome(outcome.err().as_ref()),
                    );
                }
                // The client waits for no outcome, so only the link can carry the news.
                Err(refusal) => self.detach(id, true, Some(&refusal))?,
                Ok(()) => {}
            }
            if matches!(address, Address::Node(_)) {
                self.check_buffers(id.connection)?;
            }
        }
        self.top_up_credit(id);
        Ok(())
    }

    /// What a name is, for this sender. Microsoft's clients say which service they expect.
    pub(super) fn destination(&mut self, id: LinkId, name: &str) -> Result<Entity> {
        let entity = self.store.destination(name)?;
        let kind = match (self.connection(id.connection).service, entity.kind) {
            (Some(Service::ServiceBus), Kind::Hub) => Kind::Undecided,
            (Some(Service::EventHubs), kind) if kind != Kind::Hub => Kind::Hub,
            _ => return Ok(entity),
        };
        self.store.claim(name, kind, &|entity| self.links.reads(entity))
    }

    fn take_in(&mut self, id: LinkId, address: &Address, arriving: Arriving) -> Result<()> {
        if arriving.size > limits::MESSAGE_BYTES {
            let (size, limit) = (arriving.size, limits::MESSAGE_BYTES);
            return Condition::TooLarge
                .refuse(format!("A message of {size} bytes is over the limit of {limit} bytes."));
        }
        let sent = match (arriving.format, Message::decode(arriving.content.into())?) {
            (0, message) => Sent { message, is_batch: false },
            (BATCH_FORMAT, message) => Sent { message, is_batch: true },
            (format, _) => return lacks(&format!("the message format {format:#x}")),
        };
        match address {
            Address::Node(node) => self.answer(id, node.as_ref(), &sent.message),
            Address::Partition { hub, partition, .. } => self.append(self.partition(hub, partition)?, &sent),
            Address::Entity(path) => match self.destination(id, &path.name)? {
                hub @ Entity { kind: Kind::Hub, .. } => {
                    self.append(self.store.partition_for(hub.id, &sent.message)?, &sent)
                }
                entity => self.enqueue(&entity, &sent),
            },
        }
    }

    fn append(&self, partition: Partition, sent: &Sent) -> Result<()> {
        sent.store(true, |_| Ok(()), |message| self.store.append(partition, message))
    }

    fn enqueue(&self, entity: &Entity, sent: &Sent) -> Result<()> {
        let wants_sessions = self.links.wants_sessions(entity.id);
        let check = |message: &Message| match message.session() {
            None if wants_sessions => Condition::NotAllowed
                .refuse(format!("The receivers of `{}` take sessions, so a message needs a session id.", entity.path)),
            _ => Ok(()),
        };
        // Service Bus copies the first message's key to the envelope, where it says nothing of the others.
        let may_be_events = entity.kind == Kind::Undecided && sent.message.properties[Message::ID] == Value::Null;
        sent.store(may_be_events, check, |message| self.store.enqueue(entity, message).map(drop))
    }

    fn answer(&mut self, id: LinkId, node: Option<&Path>, message: &Message) -> Result<()> {
        let Some(replies) = self.reply_link(id, node, message.properties[Message::REPLY_TO].text()) else {
            return Condition::NotAllowed.refuse("No link is attached on which to answer this request.");
        };
        let receivers = &mut SeenFrom(id.connection, &mut self.links);
        let reply = management::answer(Request { store: &self.store, receivers, path: node, message })?;
        if let Some(Link { role: Role::Replies { waiting, .. }, is_dry, .. }) = self.links.0.get_mut(&replies) {
            waiting.push_back(reply.encode());
            *is_dry = false;
        }
        Ok(())
    }

    /// A request names its reply link by its target, by its name, or not at all.
    fn reply_link(&self, id: LinkId, asked: Option<&Path>, reply_to: Option<&str>) -> Option<LinkId> {
        let address = |id: &LinkId, terminus| self.links.0.get(id).map(|link| link.attach.field(terminus).field(0));
        let candidates = self.links.of_connection(id.connection).filter_map(|(other, link)| {
            let Role::Replies { node, .. } = &link.role else { return None };
            let names = [link.attach.field(field::TARGET).field(0).text(), link.attach.field(field::NAME).text()];
            let is_named = reply_to.is_some() && names.contains(&reply_to);
            let is_twin = address(other, field::SOURCE) == address(&id, field::TARGET);
            let nearness = (other.channel == id.channel, std::cmp::Reverse(other.handle.abs_diff(id.handle)));
            (is_named || node.as_ref() == asked).then_some(((is_named, is_twin, nearness), *other))
        });
        candidates.max().map(|(_, id)| id)
    }

    fn check_buffers(&mut self, connection: u64) -> Result<()> {
        // Small answers count for more, so that there are never many to add up.
        let sizes = self.links.of_connection(connection).map(|(_, link)| match &link.role {
            Role::Inbound { arriving: Some(arriving), .. } => arriving.content.len(),
            Role::Replies { waiting, .. } => waiting.iter().map(|reply| reply.len().max(4096)).sum(),
            _ => 0,
        });
        if sizes.sum::<usize>() > limits::BUFFERED_BYTES {
            return Condition::ResourceLimit.refuse("The client has too many unfinished messages and unread answers.");
        }
        Ok(())
    }
}

struct Sent {
    message: Message,
    is_batch: bool,
}

impl Sent {
    /// Stores all of a batch or none. It is decoded twice, so that only one message at a time takes memory.
    fn store(
        &self,
        shares_key: bool,
        check: impl Fn(&Message) -> Result<()>,
        store: impl Fn(&Message) -> Result<()>,
    ) -> Result<()> {
        if !self.is_batch {
            return check(&self.message).and_then(|()| store(&self.message));
        }
        self.message.unbatch().try_for_each(|message| check(&message?))?;
        let key = self.message.annotations.get(Message::PARTITION_KEY);
        self.message.unbatch().try_for_each(|message| {
            let mut message = message?;
            if shares_key && key.text().is_some() {
                message.annotations.merge(Map::of_symbols([(Message::PARTITION_KEY, key.clone())]));
            }
            store(&message)
        })
    }
}
