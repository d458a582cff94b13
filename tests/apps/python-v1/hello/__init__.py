import azure.functions as func
from shared import words

from ..shared.words import GREETING


def main(req: func.HttpRequest, context: func.Context) -> str:
    return f"{GREETING}, {req.route_params['name']}{words.END} ({context.function_directory.split('/')[-1]})"
