"""Each function runs here and fails in Azure, apart from `bad`, which fails in both, and the `fine` ones."""

import typing

import azure.functions as func

app = func.FunctionApp()
alias = app

tick = app.timer_trigger(arg_name="timer", schedule="0 0 0 1 1 *")
table = app.table_output(arg_name="row", table_name="rows", connection="Storage")
queue = app.queue_output(arg_name="$return", queue_name="out", connection="Storage")


@tick
def bad(timer, extra):
    pass


@tick
@table
def dictionary(timer, row: func.Out[dict]):
    row.set({"a": 1})


@tick
@table
def bare(timer, row: func.Out):
    row.set("text")


@tick
@queue
def many(timer) -> typing.List[str]:  # noqa: UP006
    return ["a", "b"]


@tick
def optional_context(timer, context: func.Context | None):
    pass


@tick
@app.retry(strategy="fixed_delay", max_retry_count="2", delay_interval="00:00:00.5")
def retried(timer):
    pass


@tick
@app.cosmos_db_output(arg_name="$return", connection="Cosmos", database_name="d", container_name="c")
def document(timer) -> str:
    return "{}"


@tick
@queue
def nothing(timer):
    return None


@tick
@queue
def number(timer) -> str:
    return 7


@app.route()
def cookie(req):
    return func.HttpResponse(headers={"Set-Cookie": "a=b; Expires=0"})


@tick
@table
def fine_row(timer: func.TimerRequest, row: func.Out[str], context: func.Context) -> None:
    row.set({"a": 1})


@tick
@app.queue_output(arg_name="out", queue_name="out", connection="Storage")
def fine_list(timer, out: func.Out[typing.List[str]]):  # noqa: UP006
    out.set(["a"])


@tick
@queue
def fine_message(timer) -> str:
    return func.QueueMessage(body="hello")
