"""What only version 2 of the SDK has. The test adds this to the app, which that version also runs."""

import azure.durable_functions as df
from durabletask.entities import EntityInstanceId

bp = df.Blueprint()


@bp.orchestration_trigger(context_name="context")
def transfer(context, given):
    source, target = EntityInstanceId("counter", given["from"]), EntityInstanceId("counter", given["to"])
    with (yield context.lock_entities([source, target])):
        yield context.call_entity(source, "set", (yield context.call_entity(source, "get")) - 1)
        yield context.call_entity(target, "set", (yield context.call_entity(target, "get")) + 2)
    return (yield context.call_activity("double", input=1))
