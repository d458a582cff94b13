//! One run of a function: read its inputs, call the worker, write its outputs, and say how it went.

use std::{
    rc::Rc,
    time::{Duration, Instant},
};

use func_workload_sdk::{HostEvent, Level};

use super::{runtime::Runtime, wiring::Wiring};
use crate::{
    model::{Call, Cause, Data, Failure, Pairs, RETURN, Reply, RetryState, Signature, Trace, TriggerData, expression},
    system::history::{Recording, Role},
    workers::Worker,
};

pub(crate) const CALLED_BY_API: &str = "This function was programmatically called via the host APIs.";

/// What a trigger hands over.
#[derive(Clone)]
pub(crate) struct Firing {
    pub(crate) reason: String,
    pub(crate) value: Option<Data>,
    pub(crate) data: TriggerData,
    pub(crate) trace: Trace,
}

/// A function of one load of the app, ready to be called.
#[derive(Clone)]
pub(crate) struct Runnable {
    pub(crate) runtime: Rc<Runtime>,
    pub(super) wiring: Rc<Wiring>,
}

/// What a call leaves for its trigger.
pub(crate) struct Outcome {
    /// The value of the output that answers the caller.
    pub(crate) response: Option<Data>,
    /// The return value, unless an output took it.
    pub(crate) returned: Option<Data>,
}

pub(crate) struct Invocation {
    pub(crate) id: String,
    pub(crate) recording: Recording,
    function: Runnable,
    began: Instant,
}

impl Runnable {
    pub(crate) fn signature(&self) -> &Signature {
        &self.wiring.signature
    }

    pub(crate) fn name(&self) -> &str {
        &self.wiring.signature.name
    }

    pub(crate) fn announces_calls(&self) -> bool {
        self.wiring.host_logs.shows(Level::Information)
    }

    /// Runs the function under its retry policy. The error is that of the last attempt.
    pub(crate) async fn run(&self, mut firing: Firing) -> Result<Outcome, Failure> {
        expression::add_system(&mut firing.data, self.name());
        let policy = self.wiring.retry.as_ref();
        let mut retry = policy.map(|policy| RetryState { count: 0, max_count: policy.max_count, last_error: None });
        loop {
            let invocation = Invocation::begin(self, firing.reason.clone());
            let retries = retry.as_ref().map_or(0, |state| state.count);
            invocation.recording.firing(&self.signature().trigger, firing.value.as_ref(), &firing.data, retries);
            let worker = self.runtime.supervisor.worker().await;
            let outcome = async { invocation.call(&worker?, firing.clone(), retry.clone()).await }.await;
            invocation.finish(outcome.as_ref().err());
            let (Err(error), Some(policy), Some(state)) = (&outcome, policy, &mut retry) else {
                return outcome;
            };
            let Some(delay) = policy.delay(state.count) else { return outcome };
            (state.count, state.last_error) = (state.count + 1, Some(error.message.clone()));
            tokio::time::sleep(delay).await;
            self.runtime.gate.opened().await;
            // Code that has since been replaced is not tried again.
            if self.runtime.is_replaced.get() {
                return outcome;
            }
        }
    }
}

impl Invocation {
    pub(crate) fn begin(function: &Runnable, reason: String) -> Self {
        let id = expression::new_guid();
        let recording = Recording::begin(&function.runtime.host.history, &id, function.name(), &reason);
        if function.announces_calls() {
            function.runtime.host.events.emit(HostEvent::InvocationStarted {
                function: function.name().to_owned(),
                invocation_id: id.clone(),
                reason,
            });
        }
        Self { id, recording, function: function.clone(), began: Instant::now() }
    }

    /// Returns once every output is stored.
    pub(crate) async fn call(
        &self,
        worker: &Rc<dyn Worker>,
        firing: Firing,
        retry: Option<RetryState>,
    ) -> Result<Outcome, Failure> {
        let Wiring { signature, inputs: readers, outputs: writers, .. } = &*self.function.wiring;
        let mut inputs = Pairs(vec![(signature.trigger.clone(), firing.value)]);
        for (port, reader) in signature.inputs.iter().zip(readers) {
            let value = reader.read(&firing.data).await;
            let value = value.map_err(|error| format!("The input '{}' failed: {error:#}", port.name))?;
            self.recording.value(Role::Input, &port.name, value.as_ref());
            inputs.0.push((port.name.clone(), value));
        }
        let mut trigger_data = firing.data;
        let values = if signature.has_stored_output() {
            trigger_data.values.clone()
        } else {
            std::mem::take(&mut trigger_data).values
        };
        let call = Call {
            function: Rc::clone(signature),
            invocation_id: self.id.clone(),
            inputs,
            trigger_data: values,
            trace: firing.trace.child(self.function.runtime.setup.config.samples_new_traces),
            retry,
        };
        let mut values = self.values_by_binding(self.invoke(worker, call).await?);
        let mut response = None;
        for (port, writer) in signature.outputs.iter().zip(writers) {
            let Some(value) = values.remove(&port.name) else { continue };
            match writer {
                None => response = Some(value),
                Some(writer) => {
                    self.recording.value(Role::Output, &port.name, Some(&value));
                    let written = writer.write(value, &trigger_data).await;
                    written.map_err(|error| format!("The output '{}' failed: {error:#}", port.name))?;
                }
            }
        }
        self.recording.value(Role::Output, RETURN, values.get(RETURN));
        Ok(Outcome { response, returned: values.remove(RETURN) })
    }

    async fn invoke(&self, worker: &Rc<dyn Worker>, call: Call) -> Result<Reply, Failure> {
        let in_flight = self.function.runtime.calls.begin();
        self.within_timeout(worker, worker.invoke(call)).await.map_err(|failure| match failure.cause {
            Cause::Crash { .. } => Failure { cause: Cause::Crash { was_alone: in_flight.was_alone() }, ..failure },
            _ => failure,
        })
    }

    /// Fails work that outlasts `functionTimeout`, and replaces the worker, which may be stuck in it.
    pub(crate) async fn within_timeout<T>(
        &self,
        worker: &Rc<dyn Worker>,
        work: impl Future<Output = Result<T, Failure>>,
    ) -> Result<T, Failure> {
        let Some(limit) = self.function.runtime.setup.config.function_timeout else { return work.await };
        tokio::time::timeout(limit, work).await.unwrap_or_else(|_| {
            self.function.runtime.supervisor.retire(worker);
            let (limit, name, id) = (clock(limit), self.function.name(), &self.id);
            Err(format!(
                "Timeout value of {limit} exceeded by function 'Functions.{name}' (Id: '{id}'). Restarting the worker."
            )
            .into())
        })
    }

    pub(crate) fn finish(&self, failure: Option<&Failure>) {
        let error = failure.map(|failure| &failure.message);
        self.recording.end(&self.function.runtime.host.history, self.began.elapsed(), error.map(String::as_str));
        let (events, name) = (&self.function.runtime.host.events, self.function.name());
        if !self.function.wiring.host_logs.shows(if error.is_some() { Level::Error } else { Level::Information }) {
            return;
        }
        events.emit(HostEvent::InvocationCompleted {
            function: name.to_owned(),
            invocation_id: self.id.clone(),
            succeeded: error.is_none(),
            duration_ms: self.began.elapsed().as_micros() as f64 / 1000.0,
        });
        error
            .into_iter()
            .for_each(|error| events.log(Level::Error, &format!("Function.{name}"), error, Some(&self.id)));
    }

    /// The return value is named `$return`. Without such a binding, its keys also fill outputs of the same name.
    fn values_by_binding(&self, Reply { mut outputs, returned }: Reply) -> Pairs<Data> {
        let Some(returned) = returned else { return outputs };
        let declared = &self.function.signature().outputs;
        let is_spread = !declared.is_empty() && declared.iter().all(|output| output.name != RETURN);
        if let Some(serde_json::Value::Object(fields)) = is_spread.then(|| returned.structure()).flatten() {
            // What was set by name comes first, and so wins.
            outputs.0.extend(fields.into_iter().filter_map(|(name, value)| Some((name, Data::from_value(value)?))));
        }
        outputs.set(RETURN, returned);
        outputs
    }
}

/// A call that is given up must not stay in the history as one that runs.
impl Drop for Invocation {
    fn drop(&mut self) {
        self.recording.end(&self.function.runtime.host.history, self.began.elapsed(), Some("The call was given up."));
    }
}

fn clock(duration: Duration) -> String {
    let seconds = duration.as_secs();
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
