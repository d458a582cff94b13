"""The example app's function, for FastAPI on uvicorn."""

from fastapi import FastAPI
from fastapi.responses import PlainTextResponse

app = FastAPI()


@app.get("/api/greet")
async def greet(name: str = "world") -> PlainTextResponse:
    return PlainTextResponse(f"Hello, {name}!")
