//! What the address of a link names. Clients write it as a URL, as a path, or as a path after a slash.

use crate::{
    fault::{Condition, Result, lacks},
    limits,
};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Address {
    /// `$cbs`, `$management`, or an entity's `$management`.
    Node(Option<Path>),
    Entity(Path),
    /// Only a receiver names a consumer group.
    Partition {
        hub: String,
        group: Option<String>,
        partition: String,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Path {
    pub(crate) name: String,
    pub(crate) subscription: Option<String>,
    pub(crate) dead_letters: bool,
}

impl Address {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let path = text.split_once("://").map_or(text, |(_, rest)| rest.split_once('/').map_or("", |(_, path)| path));
        let parts: Vec<&str> = path.split('/').filter(|part| !part.is_empty()).collect();
        let is = |part: &str, word: &str| part.eq_ignore_ascii_case(word);
        Ok(match parts[..] {
            [node] if is(node, "$cbs") || is(node, "$management") => Self::Node(None),
            [ref entity @ .., node] if is(node, "$management") => Self::Node(Some(Path::of(entity)?)),
            [hub, groups, group, partitions, partition]
                if is(groups, "ConsumerGroups") && is(partitions, "Partitions") =>
            {
                Self::Partition { hub: name(&[hub])?, group: Some(group.to_lowercase()), partition: partition.into() }
            }
            [hub, partitions, partition] if is(partitions, "Partitions") => {
                Self::Partition { hub: name(&[hub])?, group: None, partition: partition.into() }
            }
            [_, publishers, _] if is(publishers, "Publishers") => return lacks("publisher policies"),
            _ => Self::Entity(Path::of(&parts)?),
        })
    }
}

impl Path {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        match Address::parse(text)? {
            Address::Entity(path) => Ok(path),
            _ => Condition::Argument.refuse(format!("`{text}` is not a queue, a topic, a subscription or a hub.")),
        }
    }

    fn of(parts: &[&str]) -> Result<Self> {
        if parts.iter().any(|part| part.eq_ignore_ascii_case("$Transfer")) {
            return lacks("transfer dead-letter queues");
        }
        let (parts, dead_letters) = match parts {
            [entity @ .., last] if last.eq_ignore_ascii_case("$DeadLetterQueue") => (entity, true),
            _ => (parts, false),
        };
        Ok(match parts {
            [topic @ .., word, subscription] if word.eq_ignore_ascii_case("Subscriptions") && !topic.is_empty() => {
                Self { name: name(topic)?, subscription: Some(name(&[subscription])?), dead_letters }
            }
            _ => Self { name: name(parts)?, subscription: None, dead_letters },
        })
    }

    /// The path of the entity itself, which its dead-letter queue shares.
    pub(crate) fn entity(&self) -> String {
        match &self.subscription {
            Some(subscription) => format!("{}/subscriptions/{subscription}", self.name),
            None => self.name.clone(),
        }
    }
}

fn name(parts: &[&str]) -> Result<String> {
    let name = parts.join("/");
    if matches!(parts, [_, .., word, _] if word.eq_ignore_ascii_case("Subscriptions")) {
        return Condition::NotAllowed.refuse(format!("`{name}` is a subscription, and cannot have one of its own."));
    }
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "._-/~".contains(letter);
    if name.is_empty() || name.len() > limits::NAME_LENGTH || !name.chars().all(is_allowed) {
        return Condition::NotAllowed.refuse(format!(
            "`{name:.80}` cannot name an entity. \
             Use 1 to {} letters, digits, periods, hyphens, underscores and slashes.",
            limits::NAME_LENGTH
        ));
    }
    Ok(name)
}
