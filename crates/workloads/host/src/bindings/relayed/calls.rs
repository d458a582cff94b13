//! `function/invoke`: a workload's trigger has fired.

use func_workload_sdk::{InvocationError, InvokeFunction, Invoked};

use super::{
    peer::Peer,
    ports::RelayedBinding,
    values::{from_data, to_data, to_trigger_data},
};
use crate::{
    engine::{Current, Firing, Outcome, Runnable},
    model::{Cause, Failure, Trace},
};

/// The error finishes the sentence "the workload sent …".
pub(super) async fn invoke(current: &Current, peer: &Peer, request: InvokeFunction) -> Result<Invoked, String> {
    let InvokeFunction { function: name, value, trigger_data, reason, trace_parent, trace_state } = request;
    if !peer.has_triggered(&name) {
        let shown: String = name.chars().take(128).collect();
        return Err(format!("a call for '{shown}', which is not a function with one of its triggers"));
    }
    let value = value.map(to_data).transpose()?;
    let firing = Firing {
        reason: reason.unwrap_or_else(|| format!("Triggered by the {} workload.", peer.offer.name)),
        data: to_trigger_data(trigger_data, value.as_ref())?,
        trace: Trace { parent: trace_parent, state: trace_state },
        value,
    };
    let Some(function) = find(current, peer, &name).await else {
        return Ok(failed(Failure::new(Cause::NoWorker, format!("The app no longer runs '{name}'.")), false));
    };
    Ok(match function.run(firing).await {
        Ok(Outcome { returned, .. }) => {
            Invoked { succeeded: true, returned: returned.map(from_data), ..Invoked::default() }
        }
        Err(failure) => failed(failure, function.runtime.host.children.are_stopping()),
    })
}

async fn find(current: &Current, peer: &Peer, name: &str) -> Option<Runnable> {
    let generation = current.serving().await?;
    let function = generation.function(name).filter(|function| !function.is_disabled)?;
    function.running::<RelayedBinding>().filter(|trigger| std::ptr::eq(&*trigger.peer, peer))?;
    generation.runnable(function).ok()
}

fn failed(Failure { message, cause, summary }: Failure, is_stopping: bool) -> Invoked {
    let error = match summary {
        Some(summary) => InvocationError { message: summary, stack: Some(message) },
        None => InvocationError { message, stack: None },
    };
    let interrupted = is_stopping || matches!(cause, Cause::Crash { .. } | Cause::NoWorker);
    Invoked { succeeded: false, returned: None, error: Some(error), interrupted }
}
