import logging
import os
import time

import azure.functions as func

app = func.FunctionApp(http_auth_level=func.AuthLevel.ANONYMOUS)


@app.route(route="greet", methods=["GET", "POST"])
def greet(req):
    logging.info("Greeting\nin two lines")
    logging.warning("No name was given")
    return "Hello"


@app.route(route="items/{id:int}", methods=["GET"])
def item(req):
    raise KeyError(req.route_params["id"])


@app.route(route="slow")
def slow(req):
    logging.info("Waiting for the file")
    while not os.path.exists("../go"):
        time.sleep(0.01)
    return func.HttpResponse(status_code=202)


@app.route(route="retired")
def retired(req):
    return "Gone"


@app.timer_trigger(schedule="0 0 0 29 2 *", arg_name="timer")
def cleanup(timer):
    logging.info("Cleaning up")


@app.timer_trigger(schedule="every minute", arg_name="timer")
def report(timer):
    pass
