import asyncio
import json
import logging
import os
import threading
import time
from pathlib import Path

import azure.functions as func

app = func.FunctionApp(http_auth_level=func.AuthLevel.ANONYMOUS)
both_arrived = threading.Barrier(2)
VERSION = "first"


@app.route(route="echo/{id:int}/{*rest}")
def echo(req):
    seen = {"method": req.method, "url": req.url, "query": dict(req.params), "route": dict(req.route_params)}
    return json.dumps({**seen, "headers": dict(req.headers), "text": req.get_body().decode()})


@app.route(route="bytes", methods=["POST"])
def binary(req: func.HttpRequest) -> func.HttpResponse:
    response = func.HttpResponse(req.get_body(), status_code=201, mimetype="image/png")
    response.headers.add("Set-Cookie", "a=1; Max-Age=60; HttpOnly")
    response.headers.add("Set-Cookie", "b=2; SameSite=Lax")
    return response


@app.route(route="users/{name}")
def a_user(req):
    return "any user"


@app.route(route="users/me")
def b_me(req):
    return "me"


@app.route()
def meet(req):
    both_arrived.wait(100)
    return "met"


@app.route()
async def logs(req, context):
    async def child():
        logging.warning("warned in %s", context.invocation_id)

    logging.info("informed")
    logging.debug("debugged")
    print("printed")
    await asyncio.create_task(child())
    return context.function_name


@app.route()
def fail(req):
    raise ValueError("on purpose")


@app.route()
def crash(req):
    os._exit(9)


@app.route()
def version(req):
    logging.info("version was asked for")
    while req.params.get("until") and not Path(req.params["until"]).exists():
        time.sleep(0.01)
    return VERSION


@app.route()
def setting(req):
    return os.environ.get(req.params["name"], "unset")


@app.route(auth_level=func.AuthLevel.FUNCTION)
def locked(req):
    return "unlocked"


@app.route()
def misdeclared(req, extra):
    return "never"


@app.timer_trigger(arg_name="timer", schedule="0 0 0 1 1 *")
def yearly(timer):
    logging.info("the yearly timer ran")


@app.event_hub_message_trigger(arg_name="event", event_hub_name="hub", connection="Hub")
def unsupported(event):
    pass


@app.route()
def sized(req):
    return func.HttpResponse(headers={"Content-Length": "1234"})
