import datetime
import logging

import azure.functions as func

app = func.FunctionApp()


@app.event_grid_trigger(arg_name="event")
def heard(event: func.EventGridEvent):
    if event.subject == "bad":
        raise ValueError("a bad event")
    logging.info("%s on %s with %s", type(event).__name__, event.subject, event.get_json())


@app.route()
@app.event_grid_output(arg_name="events", topic_endpoint_uri="TOPIC", topic_key_setting="TOPIC_KEY")
def publish(req: func.HttpRequest, events: func.Out[func.EventGridOutputEvent]) -> str:
    time = datetime.datetime(2030, 1, 2, 3, 4, 5)
    events.set(
        func.EventGridOutputEvent(id="1", subject="s", event_type="t", event_time=time, data={"n": 1}, data_version="1")
    )
    return "published"
