import os
import time

import azure.functions as func

app = func.FunctionApp(http_auth_level=func.AuthLevel.ANONYMOUS)


@app.route()
def alive(req):
    return "alive"


@app.route()
@app.generic_input_binding(arg_name="found", type="acme", key="fixed")
def reads(req, found):
    return found


@app.generic_trigger(arg_name="value", type="acmeTrigger", shelf="%Shelf%")
def echo(value):
    return value


@app.generic_trigger(arg_name="value", type="acmeTrigger")
@app.generic_input_binding(arg_name="found", type="acme", key="%Shelf%/{id}")
@app.generic_output_binding(arg_name="out", type="acme", key="{id}")
def copies(value, found, out):
    out.set(f"{value} with {found or 'nothing'}")


@app.generic_trigger(arg_name="value", type="acmeTrigger")
@app.retry(strategy="fixed_delay", max_retry_count="2", delay_interval="00:00:00")
def fails(value, context):
    raise ValueError(f"attempt {context.retry_context.retry_count}")


@app.generic_trigger(arg_name="value", type="acmeTrigger")
def dies(value):
    os._exit(3)


@app.generic_trigger(arg_name="value", type="acmeTrigger")
def sleeps(value):
    time.sleep(600)
