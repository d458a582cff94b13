import json
import logging
import os
import time
from pathlib import Path

import azure.functions as func

app = func.FunctionApp(http_auth_level=func.AuthLevel.ANONYMOUS)
STORAGE = {"connection": "AzureWebJobsStorage"}


@app.queue_trigger("message", "%ORDERS%", **STORAGE)
@app.blob_input("price", "prices/{item}", **STORAGE)
@app.blob_output("invoice", "invoices/{customer.name}/{id}.txt", **STORAGE)
@app.queue_output("done", "done", **STORAGE)
@app.table_output("row", table_name="Orders", partition_key="{item}", **STORAGE)
def order(message: func.QueueMessage, price, invoice: func.Out[str], done: func.Out[str], row: func.Out[str]):
    body = message.get_json()
    invoice.set(f"{body['item']} costs {price.read().decode() if price else 'nothing'}")
    done.set(json.dumps([f"{body['id']} <&>", {"try": message.dequeue_count}]))
    row.set(json.dumps({"rowKey": str(body["id"]), "Big": 2**40, "Share": 0.5, "Paid": True}))


@app.queue_trigger("message", "failing", **STORAGE)
def failing(message: func.QueueMessage):
    raise ValueError(f"attempt {message.dequeue_count}")


@app.queue_trigger("message", "slow", **STORAGE)
def slow(message: func.QueueMessage):
    logging.info("began %s", message.get_body().decode())
    while not Path(os.environ["SANDBOX"], "go").exists():
        time.sleep(0.01)
    logging.info("ended %s.", message.get_body().decode())


@app.blob_trigger("upload", "uploads/{name}.{extension}", **STORAGE)
@app.blob_output("copy", "copies/{extension}/{name}", **STORAGE)
def copier(upload: func.InputStream, copy: func.Out[bytes]):
    if upload.name.endswith(".bad"):
        raise ValueError("a bad blob")
    logging.info("copying %s, %d bytes, %s", upload.name, upload.length, upload.metadata)
    copy.set(upload.read())


@app.route(route="orders/{item}/{id}")
@app.table_input("row", table_name="Orders", partition_key="{item}", row_key="{id}", **STORAGE)
def one_order(req, row):
    return row or "none"


@app.route(route="orders")
@app.table_input("rows", table_name="Orders", filter="PartitionKey eq '{item}'", **STORAGE)
def orders(req, rows):
    return rows


@app.route()
@app.queue_output("message", "slow", **STORAGE)
def enqueue(req, message: func.Out[str]):
    message.set(req.params["text"])
    return "queued"
