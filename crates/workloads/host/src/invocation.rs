//! One run of a function: read its inputs, call the worker, write its outputs, and say how it went.

use std::{
    rc::Rc,
    time::{Duration, Instant},
};

use func_workload_sdk::{HostEvent, Level};

use crate::{
    app::{
        Output, RETURN, Runnable,
        expression::{self, TriggerData},
    },
    data::{Data, Pairs},
    generation::Generation,
    storage::bindings,
    worker::{Call, Reply, RetryState, Trace, Worker},
};

pub(crate) const CALLED_BY_API: &str = "This function was programmatically called via the host APIs.";

/// What a trigger hands over.
#[derive(Clone)]
pub(crate) struct Firing {
    pub(crate) reason: String,
    pub(crate) value: Data,
    pub(crate) data: TriggerData,
    pub(crate) trace: Trace,
}

pub(crate) struct Invocation {
    pub(crate) id: String,
    generation: Rc<Generation>,
    function: Rc<Runnable>,
    began: Instant,
}

/// Runs a function under its retry policy. The error is that of the last attempt.
pub(crate) async fn run(
    generation: &Rc<Generation>,
    function: &Rc<Runnable>,
    mut firing: Firing,
) -> Result<(), String> {
    expression::add_system(&mut firing.data, &function.name);
    let mut retry =
        function.retry.as_ref().map(|policy| RetryState { count: 0, max_count: policy.max_count, last_error: None });
    loop {
        let invocation = Invocation::begin(generation, function, firing.reason.clone());
        let outcome =
            async { invocation.call(&generation.supervisor.worker().await?, firing.clone(), retry.clone()).await }
                .await;
        invocation.finish(outcome.as_ref().err());
        let (Err(error), Some(policy), Some(state)) = (&outcome, &function.retry, &mut retry) else {
            return outcome.map(drop);
        };
        let Some(delay) = policy.delay(state.count) else { return outcome.map(drop) };
        (state.count, state.last_error) = (state.count + 1, Some(error.clone()));
        tokio::time::sleep(delay).await;
        // Code that has since been replaced is not tried again.
        if generation.host.serving().await.is_none_or(|current| !Rc::ptr_eq(&current, generation)) {
            return outcome.map(drop);
        }
    }
}

impl Invocation {
    pub(crate) fn begin(generation: &Rc<Generation>, function: &Rc<Runnable>, reason: String) -> Self {
        let id = expression::new_guid();
        if function.host_logs.shows(Level::Information) {
            generation.host.events.emit(HostEvent::InvocationStarted {
                function: function.name.clone(),
                invocation_id: id.clone(),
                reason,
            });
        }
        Self { id, generation: Rc::clone(generation), function: Rc::clone(function), began: Instant::now() }
    }

    /// Returns the HTTP output, if there is one, once every other output is stored.
    pub(crate) async fn call(
        &self,
        worker: &Rc<dyn Worker>,
        firing: Firing,
        retry: Option<RetryState>,
    ) -> Result<Option<Data>, String> {
        let function = &self.function;
        let mut inputs = Pairs(vec![(function.trigger.name.clone(), Some(firing.value))]);
        for input in &function.inputs {
            let value = Box::pin(bindings::read(&self.generation, input, &firing.data)).await;
            inputs.0.push((
                input.name.clone(),
                value.map_err(|error| format!("The input '{}' failed: {error:#}", input.name))?,
            ));
        }
        let trigger_data = if function.has_stored_output() { firing.data.clone() } else { TriggerData::default() };
        let call = Call {
            function: Rc::clone(function),
            invocation_id: self.id.clone(),
            inputs,
            trigger_data: firing.data,
            trace: firing.trace,
            retry,
        };
        let mut values = self.values_by_binding(self.within_timeout(worker, worker.invoke(call)).await?);
        let mut response = None;
        for output in &function.outputs {
            let Some(value) = values.remove(&output.name) else { continue };
            if matches!(output.kind, Output::Http) {
                response = Some(value);
            } else {
                let written = Box::pin(bindings::write(&self.generation, &output.kind, value, &trigger_data)).await;
                written.map_err(|error| format!("The output '{}' failed: {error:#}", output.name))?;
            }
        }
        Ok(response)
    }

    /// Fails work that outlasts `functionTimeout`, and replaces the worker, which may be stuck in it.
    pub(crate) async fn within_timeout<T>(
        &self,
        worker: &Rc<dyn Worker>,
        work: impl Future<Output = Result<T, String>>,
    ) -> Result<T, String> {
        let Some(limit) = self.generation.config.function_timeout else { return work.await };
        tokio::time::timeout(limit, work).await.unwrap_or_else(|_| {
            self.generation.supervisor.retire(worker);
            let (limit, name, id) = (clock(limit), &self.function.name, &self.id);
            Err(format!(
                "Timeout value of {limit} exceeded by function 'Functions.{name}' (Id: '{id}'). Restarting the worker."
            ))
        })
    }

    pub(crate) fn finish(&self, error: Option<&String>) {
        let (events, name) = (&self.generation.host.events, &self.function.name);
        if !self.function.host_logs.shows(if error.is_some() { Level::Error } else { Level::Information }) {
            return;
        }
        events.emit(HostEvent::InvocationCompleted {
            function: name.clone(),
            invocation_id: self.id.clone(),
            succeeded: error.is_none(),
            duration_ms: self.began.elapsed().as_micros() as f64 / 1000.0,
        });
        error
            .into_iter()
            .for_each(|error| events.log(Level::Error, &format!("Function.{name}"), error, Some(&self.id)));
    }

    /// The return value goes to `$return`; without that binding, its keys fill outputs of the same name.
    fn values_by_binding(&self, Reply { mut outputs, returned }: Reply) -> Pairs<Data> {
        match returned {
            Some(returned) if self.function.outputs.iter().any(|output| output.name == RETURN) => {
                outputs.set(RETURN, returned)
            }
            Some(returned) => {
                let Some(serde_json::Value::Object(fields)) = returned.structure() else { return outputs };
                // What was set by name comes first, and so wins.
                outputs.0.extend(fields.into_iter().filter_map(|(name, value)| Some((name, Data::from_value(value)?))));
            }
            None => {}
        }
        outputs
    }
}

fn clock(duration: Duration) -> String {
    let seconds = duration.as_secs();
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
