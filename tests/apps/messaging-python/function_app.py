import json
import logging
import os
import typing

import azure.functions as func
import azurefunctions.extensions.bindings.servicebus as servicebus
from azure.eventhub import EventData, EventHubProducerClient
from azure.servicebus import ServiceBusClient, ServiceBusMessage

app = func.FunctionApp()


def tell(by, **what):
    logging.info("seen %s", json.dumps({"by": by, **what}, separators=(",", ":")))


@app.service_bus_queue_trigger(arg_name="message", queue_name="orders", connection="Bus")
@app.service_bus_queue_output(arg_name="copies", queue_name="batches", connection="Bus")
def order(message: func.ServiceBusMessage, copies: func.Out[str]):
    body, properties, year = message.get_body().decode(), message.application_properties, message.expires_at_utc.year
    tell("order", body=body, properties=properties, count=message.delivery_count, year=year)
    copies.set(json.dumps(["a", {"b": 1}]))


@app.service_bus_queue_trigger(arg_name="messages", queue_name="batches", connection="Bus", cardinality="many")
def batch(messages: typing.List[func.ServiceBusMessage]):  # noqa: UP006
    for message in messages:
        tell("batch", body=message.get_body().decode(), kind=message.content_type)


@app.service_bus_queue_trigger(arg_name="message", queue_name="manual", connection="Bus", auto_complete_messages=False)
def settle(message: servicebus.ServiceBusReceivedMessage, actions: servicebus.ServiceBusMessageActions):
    actions.deadletter(message, "Unwanted", "By hand")
    tell("settle", body=str(message), id=message.message_id)


@app.event_hub_message_trigger(arg_name="event", event_hub_name="readings", connection="Bus", cardinality="one")
def reading(event: func.EventHubEvent):
    tell("reading", body=event.get_body().decode(), key=event.partition_key, number=event.sequence_number)


@app.event_hub_message_trigger(
    arg_name="events", event_hub_name="readings", connection="Bus", consumer_group="archive", cardinality="many"
)
def readings(events: typing.List[func.EventHubEvent]):  # noqa: UP006
    for event in events:
        tell("readings", body=event.get_body().decode(), key=event.partition_key, number=event.sequence_number)


@app.route()
def official(req: func.HttpRequest):
    with ServiceBusClient.from_connection_string(os.environ["Bus"]) as bus:  # noqa: SIM112
        bus.get_queue_sender("orders").send_messages(ServiceBusMessage("tea", application_properties={"cups": 2}))
    with EventHubProducerClient.from_connection_string(os.environ["Bus"], eventhub_name="readings") as hub:  # noqa: SIM112
        hub.send_batch([EventData("warm"), EventData("cold")], partition_key="attic")
    return "sent"
