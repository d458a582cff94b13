import json

import azure.functions as func

app = func.FunctionApp()


@app.mcp_tool(metadata='{"ui": {"resourceUri": "ui://sum"}}')
@app.mcp_tool_property(arg_name="a", description="First.")
def add(a: int, b: int = 10) -> str:
    """Adds."""
    return str(a + b)


@func.mcp_content
class Forecast:
    def __init__(self):
        self.degrees = 21


@app.mcp_tool()
def forecast() -> Forecast:
    return Forecast()


@app.mcp_tool()
def caller(context: func.MCPToolContext) -> str:
    transport = context["transport"]
    return f"{transport['name']} {transport['properties']['headers']['Authorization']}"


@app.mcp_tool()
def broken() -> str:
    raise ValueError("a private reason")


@app.mcp_resource_trigger(arg_name="request", uri="notes://logo", resource_name="Logo", mime_type="image/png")
def logo(request: str) -> bytes:
    return b"\x89PNG"


@app.mcp_resource_trigger(arg_name="request", uri="notes://{topic}", resource_name="Notes", mime_type="text/plain")
def notes(request: str) -> str:
    return f"On {json.loads(request)['uri'].removeprefix('notes://')}"


@app.mcp_prompt_trigger("request", "review", [func.PromptArgument("code", required=True), func.PromptArgument("tone")])
def review(request: func.PromptInvocationContext) -> str:
    return f"Review {request.arguments['code']}"
