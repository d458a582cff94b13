import logging

import azure.functions as func
import azure.storage.blob
from azurefunctions.extensions.bindings import blob

app = func.FunctionApp(http_auth_level=func.AuthLevel.ANONYMOUS)
STORAGE = "AzureWebJobsStorage"


@app.blob_trigger(arg_name="client", path="uploads/{name}", connection=STORAGE)
def uploaded(client: blob.BlobClient):
    logging.info("%s holds %s", client.blob_name, client.download_blob().readall())


@app.route(route="read/{name}")
@app.blob_input(arg_name="stream", path="uploads/{name}", connection=STORAGE)
@app.blob_input(arg_name="text", path="uploads/{name}", connection=STORAGE)
async def read(req: func.HttpRequest, stream: blob.StorageStreamDownloader, text: str) -> str:
    return f"{stream.readall().decode()} {text}"


@app.route(route="write/{name}")
@app.blob_input(arg_name="client", path="uploads/{name}", connection=STORAGE)
def write(req: func.HttpRequest, client: blob.BlobClient) -> str:
    existed = client.exists()
    client.upload_blob(req.get_body(), overwrite=True)
    return str(existed)


@app.route()
@app.blob_input(arg_name="container", path="uploads", connection=STORAGE)
def names(req: func.HttpRequest, container: blob.ContainerClient) -> str:
    return ", ".join(container.list_blob_names())


@app.route()
@app.blob_input(arg_name="client", path="uploads/a", connection=STORAGE)
def mistaken(req: func.HttpRequest, client: azure.storage.blob.BlobClient) -> str:
    return "unreachable"
