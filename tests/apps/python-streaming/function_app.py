import azure.functions as func
from azurefunctions.extensions.http.fastapi import JSONResponse, Request, StreamingResponse
from fastapi import HTTPException

app = func.FunctionApp(http_auth_level=func.AuthLevel.ANONYMOUS)


@app.route(route="count/{label}")
async def count(req: Request) -> JSONResponse:
    length = sum([len(chunk) async for chunk in req.stream()])
    return JSONResponse({"label": req.path_params["label"], "length": length})


@app.route()
def events(req: Request) -> StreamingResponse:
    return StreamingResponse(f"event {number}\n" for number in range(3))


@app.route()
async def fail(req: Request) -> JSONResponse:
    raise ValueError("on purpose")


@app.route()
async def missing(req: Request) -> JSONResponse:
    raise HTTPException(404, "no such thing", {"x-reason": "gone"})


@app.route()
def forbidden(req: Request) -> JSONResponse:
    raise HTTPException(403)


@app.route()
def exhausted(req: Request) -> JSONResponse:
    return next(iter([]))


@app.route()
async def nothing(req: Request) -> None:
    pass


@app.route()
def classic(req: func.HttpRequest) -> func.HttpResponse:
    return func.HttpResponse("not streamed")
