"""An app whose bindings make the host do the work, and that says which blobs it has seen."""

import azure.functions as func

app = func.FunctionApp(http_auth_level=func.AuthLevel.ANONYMOUS)
STORAGE = "AzureWebJobsStorage"
VERSION = "first"
seen: list[str] = []


@app.route("store")
@app.queue_output("size", "sizes", STORAGE)
def store(req: func.HttpRequest, size: func.Out[str]) -> str:
    size.set(str(len(req.get_body())))
    return "stored"


@app.blob_trigger("blob", "arrivals/{name}", STORAGE)
def arrived(blob: func.InputStream) -> None:
    seen.append(str(blob.name))


@app.route("seen")
def report(req: func.HttpRequest) -> str:
    return f"{VERSION} has seen {len(seen)} blobs"
