"""An app whose packages take most of its start."""

import azure.functions as func
import pandas
from fastapi import FastAPI

api = FastAPI()


@api.get("/api/greet")
async def greet(name: str = "world") -> str:
    return f"Hello, {pandas.Series([name]).iloc[0]}!"


app = func.AsgiFunctionApp(app=api, http_auth_level=func.AuthLevel.ANONYMOUS)
