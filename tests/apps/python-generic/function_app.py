import typing

import azure.functions as func

app = func.FunctionApp()


@app.generic_trigger(arg_name="value", type="acmeTrigger", folder_name="inbox")
def echo(value):
    return value


@app.generic_trigger(arg_name="value", type="acmeTrigger")
@app.generic_input_binding(arg_name="extra", type="acme")
@app.generic_output_binding(arg_name="out", type="acme")
def both(value, extra, out):
    out.set({"extra": extra})
    return [value]


@app.timer_trigger(arg_name="value", schedule="0 0 0 1 1 *")
@app.generic_output_binding(arg_name="out", type="acme")
def timed(value, out):
    return 7


@app.event_hub_message_trigger(arg_name="value", event_hub_name="hub", connection="Hub", cardinality="many")
@app.generic_output_binding(arg_name="$return", type="acme")
def batch(value: typing.List[func.EventHubEvent]):  # noqa: UP006
    return [event.get_body().decode() for event in value]
