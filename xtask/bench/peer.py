"""The example app's function, for functions-framework."""

from flask import Request


def greet(request: Request) -> str:
    return f"Hello, {request.args.get('name', 'world')}!"
