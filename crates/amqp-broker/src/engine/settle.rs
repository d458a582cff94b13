//! How receivers settle what they were sent.

use super::state::Engine;
use crate::{
    fault::{Condition, Result, refusal_of},
    store::Settlement,
    wire::{Value, code, frame},
};

impl Engine {
    pub(super) fn on_disposition(&mut self, id: u64, channel: u16, disposition: &Value) -> Result<()> {
        let (is_receiver, is_settled) = (disposition.field(0).is_true(), disposition.field(3).is_true());
        let settlement = settlement(disposition.field(4)).or(is_settled.then_some(Settlement::Release));
        let connection = self.connections.entry(id).or_default();
        let (true, Some(first), Some(settlement), Some(session)) =
            (is_receiver, disposition.field(1).number::<u32>(), settlement, connection.sessions.get_mut(&channel))
        else {
            return Ok(());
        };
        let last = disposition.field(2).number().unwrap_or(first);
        // Delivery ids wrap around.
        let ranges = if first <= last { vec![first..=last] } else { vec![first..=u32::MAX, 0..=last] };
        let mut deliveries = Vec::new();
        for range in ranges {
            deliveries.extend(session.unsettled.extract_if(range, |_, _| true));
        }
        if deliveries.is_empty() && !is_settled {
            let refusal =
                Condition::MessageLockLost.because("The message was settled already, or its link has closed.");
            connection.send_outcome(channel, false, first, frame::outcome(Some(&refusal)));
        }
        for (delivery, (_, lock)) in deliveries {
            let outcome = refusal_of(lock.map_or(Ok(()), |lock| self.store.settle(lock, settlement.clone())))?;
            if !is_settled {
                let outcome =
                    outcome.map_or_else(|refusal| frame::outcome(Some(&refusal)), |()| echo(disposition.field(4)));
                connection.send_outcome(channel, false, delivery, outcome);
            }
        }
        Ok(())
    }
}

/// Java's client wants the kind of outcome that it asked for, and the others take an error in it for a failure.
fn echo(state: &Value) -> Value {
    match state.descriptor() {
        Some(code::REJECTED) => Value::composite(code::REJECTED, 1, []),
        _ => state.clone(),
    }
}

fn settlement(state: &Value) -> Option<Settlement> {
    Some(match state.descriptor()? {
        code::ACCEPTED => Settlement::Complete,
        code::RELEASED => Settlement::Release,
        code::MODIFIED if state.field(1).is_true() => Settlement::Defer(Settlement::changes(state.field(2))),
        code::MODIFIED => Settlement::Abandon(Settlement::changes(state.field(2))),
        code::REJECTED => Settlement::DeadLetter(Settlement::changes(state.field(0).field(2))),
        _ => return None,
    })
}
