import json
from collections import Counter
from datetime import timedelta
from pathlib import Path

import azure.durable_functions as df
import azure.functions as func

app = df.DFApp(http_auth_level=func.AuthLevel.ANONYMOUS)
tries = Counter()


@app.activity_trigger(input_name="value")
def echo(value):
    return value


@app.activity_trigger(input_name="value")
def double(value):
    return value * 2


@app.activity_trigger(input_name="value")
def flaky(value):
    key = value["key"]
    tries[key] += 1
    if tries[key] <= value["failures"]:
        raise ValueError(f"try {tries[key]} of {key}")
    return key


@app.activity_trigger(input_name="value")
def fragile(value):
    if not Path("../mended").exists():
        raise OSError("not mended")
    return "mended"


@app.orchestration_trigger(context_name="context")
def values(context):
    results = []
    for value in ["text", "5", 5, 1.5, True, [1, "a"], {"a": {"b": "Zoë"}}, None]:
        results.append((yield context.call_activity("echo", value)))
    return results


@app.orchestration_trigger(context_name="context")
def fan(context):
    doubled = yield context.task_all([context.call_activity("double", n) for n in range(context.get_input()["count"])])
    return sum(position * number for position, number in enumerate(doubled))


@app.orchestration_trigger(context_name="context")
def retries(context):
    def call(key, failures):
        return context.call_activity_with_retry("flaky", df.RetryOptions(5, 3), {"key": key, "failures": failures})

    results = yield context.task_all([call("a", 2), call("b", 0), call("c", 1)])
    try:
        yield call("d", 3)
    except Exception as error:
        results.append(str(error).splitlines()[0].strip())
    return [*results, (yield context.call_activity("double", 4))]


@app.orchestration_trigger(context_name="context")
def approval(context):
    began = context.current_utc_datetime
    timer = context.create_timer(began + timedelta(days=400))
    answer = context.wait_for_external_event("answer")
    context.set_custom_status("waiting")
    if (yield context.task_any([timer, answer])) is timer:
        return (context.current_utc_datetime - began).days
    timer.cancel()
    return answer.result


@app.orchestration_trigger(context_name="context")
def events(context):
    yield context.wait_for_external_event("go")
    return [(yield context.wait_for_external_event("item")), (yield context.wait_for_external_event("item"))]


@app.orchestration_trigger(context_name="context")
def countdown(context):
    left = context.get_input()["left"]
    yield context.create_timer(context.current_utc_datetime + timedelta(milliseconds=5))
    if left == 0:
        return "lift-off"
    context.continue_as_new({"left": left - 1})
    return None


@app.orchestration_trigger(context_name="context")
def family(context):
    given = context.get_input()
    first = yield context.call_sub_orchestrator("fan", {"count": 3})
    return [first, (yield context.call_sub_orchestrator(given["child"], given["input"]))]


@app.orchestration_trigger(context_name="context")
def call(context):
    given, result = context.get_input(), None
    for _ in range(given.get("times", 1)):
        result = yield context.call_activity(given["name"], given.get("input"))
    return result


@app.orchestration_trigger(context_name="context")
def fetch(context):
    response = yield context.call_http("POST", context.get_input()["url"], "ping", {"x-functions-key": "secret"})
    if isinstance(response, dict):
        answer = [response["statusCode"], response["content"]]
    else:
        answer = [response.status_code, response.content]
    return [*answer, (yield context.call_activity("double", 1))]


@app.orchestration_trigger(context_name="context")
def tally(context):
    entity = df.EntityId("Counter", "tally")
    context.signal_entity(entity, "add", 2)
    yield context.call_entity(entity, "add", 3)
    try:
        yield context.call_entity(entity, "fail")
    except Exception as error:
        return [(yield context.call_entity(entity, "get")), "refused" if "refused" in str(error) else str(error)]


@app.function_name("Counter")
@app.entity_trigger(context_name="context")
def counter(context):
    value = context.get_state(lambda: 0)
    if context.operation_name == "fail":
        raise ValueError("refused")
    if context.operation_name == "add":
        context.set_state(value + context.get_input())
    if context.operation_name == "set":
        context.set_state(context.get_input())
    context.set_result(value)


@app.route(route="client")
@app.durable_client_input(client_name="client")
async def by_client(req, client):
    instance = await client.start_new("approval", "by client")
    await client.suspend(instance, "wait")
    seen = [(await client.get_status(instance)).runtime_status.name]
    await client.resume(instance, "go on")
    await client.terminate(instance, "enough")
    seen.append((await client.get_status(instance)).output)
    seen.append(len(await client.get_status_by(runtime_status=[df.OrchestrationRuntimeStatus.Terminated])))
    return json.dumps([*seen, (await client.purge_instance_history(instance)).instances_deleted])
