//! Decides what a new link is for.

use std::collections::VecDeque;

use super::{
    link::{Link, LinkId, Reader, Role, SessionLock, field},
    state::Engine,
};
use crate::{
    address::{Address, Path},
    fault::{Condition, Result, lacks, refusal_of},
    limits,
    store::{Kind, Partition},
    wire::{Map, Value, code},
};

const SESSION_FILTER: &str = "com.microsoft:session-filter";
const SELECTOR_FILTER: &str = "apache.org:selector-filter:string";
/// The milliseconds from the year 1, where .NET's ticks begin, to 1970.
const BEFORE_1970: i64 = 62_135_596_800_000;

impl Engine {
    pub(super) fn on_attach(&mut self, id: LinkId, attach: Value) -> Result<()> {
        if self.links.0.get(&id).is_some_and(|link| !matches!(link.role, Role::Detached)) {
            return Condition::Framing.refuse(format!("Handle {} is in use.", id.handle));
        }
        if self.links.of_connection(id.connection).count() >= limits::LINKS_PER_CONNECTION {
            return Condition::ResourceLimit.refuse(format!("The limit is {} links.", limits::LINKS_PER_CONNECTION));
        }
        let is_receiver = attach.field(field::IS_RECEIVER).is_true();
        let role = refusal_of(if is_receiver { self.receiver(&attach) } else { self.sender(id, &attach) })?;
        let (role, refusal) = role.map_or_else(|refusal| (Role::Detached, Some(refusal)), |role| (role, None));
        let delivery_count = if is_receiver { 0 } else { attach.field(field::DELIVERY_COUNT).number().unwrap_or(0) };
        let is_waiting = matches!(role, Role::AwaitingSession { .. });
        let link = Link { role, attach, delivery_count, credit: 0, drain: false, is_dry: false, last_served: 0 };
        self.links.0.insert(id, link);
        if let Some(refusal) = refusal {
            self.answer_attach(id, Value::Null, Value::Null, Value::Null);
            self.send_detach(id, true, Some(&refusal));
        } else if !is_waiting {
            self.accept(id);
            self.top_up_credit(id);
        }
        Ok(())
    }

    /// Echoes the client's source and target, with the session that it got.
    pub(super) fn accept(&mut self, id: LinkId) {
        let Some(link) = self.links.0.get(&id) else { return };
        let mut source = link.attach.field(field::SOURCE).items().to_vec();
        let target = Value::composite(code::TARGET, 7, link.attach.field(field::TARGET).items());
        let mut properties = Value::Null;
        if let Role::Queue { session: Some(lock), .. } = &link.role {
            source.resize(11, Value::Null);
            source[field::FILTERS] = Value::Map(Map::of_symbols([(SESSION_FILTER, Value::string(&lock.id))]));
            let ticks = Value::Long((lock.until + BEFORE_1970) * 10_000);
            properties = Value::Map(Map::of_symbols([("com.microsoft:locked-until-utc", ticks)]));
        }
        self.answer_attach(id, Value::composite(code::SOURCE, 11, source), target, properties);
    }

    fn sender(&mut self, id: LinkId, attach: &Value) -> Result<Role> {
        let target = attach.field(field::TARGET);
        if target.descriptor() == Some(code::COORDINATOR) {
            return lacks("transactions");
        }
        if attach.field(field::PROPERTIES).find("com.microsoft:transfer-destination-address").is_some() {
            return lacks("transactions, or sending by way of another entity");
        }
        if desires(attach, "com.microsoft:idempotent-producer") {
            return lacks("idempotent producers");
        }
        let address = address_of(target)?;
        match &address {
            Address::Node(_) => {}
            Address::Entity(Path { name, subscription: None, dead_letters: false }) => {
                self.destination(id, name)?;
            }
            Address::Partition { hub, group: None, partition } => {
                self.partition(hub, partition)?;
            }
            _ => {
                return Condition::NotAllowed
                    .refuse("Messages can be sent only to a queue, a topic, a hub or a partition.");
            }
        }
        Ok(Role::Inbound { address, arriving: None })
    }

    fn receiver(&mut self, attach: &Value) -> Result<Role> {
        let source = attach.field(field::SOURCE);
        let filters = source.field(field::FILTERS);
        match address_of(source)? {
            Address::Node(node) => Ok(Role::Replies { node, waiting: VecDeque::new() }),
            Address::Entity(_) if filters.find(SELECTOR_FILTER).is_some() => lacks("selectors on a queue"),
            Address::Entity(path) => self.queue_receiver(attach, &path, filters.find(SESSION_FILTER)),
            Address::Partition { group: None, .. } => {
                Condition::NotAllowed.refuse("Read a hub at `<hub>/ConsumerGroups/<group>/Partitions/<id>`.")
            }
            Address::Partition { hub, group: Some(group), partition } => {
                let partition = self.partition(&hub, &partition)?;
                let selector = filters.get(SELECTOR_FILTER).plain().text().unwrap_or("x-opt-offset > '-1'");
                let reader = Reader {
                    partition,
                    group,
                    start: self.store.start_of(partition, selector)?,
                    epoch: attach.field(field::PROPERTIES).get("com.microsoft:epoch").number(),
                    wants_last_event: desires(attach, "com.microsoft:enable-receiver-runtime-metric"),
                };
                self.take_over(&reader)?;
                Ok(Role::Events(reader))
            }
        }
    }

    fn queue_receiver(&self, attach: &Value, path: &Path, session: Option<&Value>) -> Result<Role> {
        if session.is_some() && path.dead_letters {
            return Condition::NotAllowed.refuse("A dead-letter queue has no sessions. Use a plain receiver.");
        }
        let queue = self.store.claim_queue(path, &|entity| self.links.reads(entity))?;
        match session.map(|session| session.plain().text()) {
            None => Ok(Role::Queue { queue, session: None }),
            Some(None) => {
                let patience = attach.field(field::PROPERTIES).get("com.microsoft:timeout").number::<u32>();
                Ok(Role::AwaitingSession { queue, until: self.store.now + i64::from(patience.unwrap_or(60_000)) })
            }
            Some(Some(id)) if self.links.holder(queue.entity, id).is_some() => {
                Condition::SessionCannotBeLocked.refuse(format!("Another receiver holds the session `{id}`."))
            }
            Some(Some(id)) => {
                Ok(Role::Queue { queue, session: Some(SessionLock { id: id.into(), until: self.store.lock_end() }) })
            }
        }
    }

    /// A reader with an epoch has its partition and group to itself, until one comes whose epoch is no lower.
    fn take_over(&mut self, reader: &Reader) -> Result<()> {
        let mut rivals = Vec::new();
        for (&id, link) in &self.links.0 {
            if let Role::Events(rival) = &link.role
                && (rival.partition, &rival.group) == (reader.partition, &reader.group)
            {
                if let Some(epoch) = rival.epoch.filter(|_| rival.epoch > reader.epoch) {
                    return Condition::Stolen
                        .refuse(format!("A receiver with the owner level {epoch} holds this partition."));
                }
                rivals.push(id);
            }
        }
        let Some(epoch) = reader.epoch else { return Ok(()) };
        let refusal =
            Condition::Stolen.because(format!("A receiver with the owner level {epoch} took this partition."));
        rivals.into_iter().try_for_each(|id| self.detach(id, true, Some(&refusal)))
    }

    pub(super) fn partition(&self, hub: &str, id: &str) -> Result<Partition> {
        self.store.partition(&self.store.claim(hub, Kind::Hub, &|entity| self.links.reads(entity))?, id)
    }
}

fn address_of(terminus: &Value) -> Result<Address> {
    terminus.field(0).text().map_or_else(|| lacks("links without an address"), Address::parse)
}

fn desires(attach: &Value, capability: &str) -> bool {
    attach.field(field::DESIRED_CAPABILITIES).items().iter().any(|desired| desired.text() == Some(capability))
}
