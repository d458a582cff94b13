"""A small stack: it detects, scaffolds and packs projects whose functions are shell scripts."""

import zipfile
from pathlib import Path

from func_workload import Context, Params, UserError, Workload, plan

workload = Workload("shell", display_name="Shell scripts")


@workload.detector(markers=["*/run.sh"])
def detect(context: Context, request: Params) -> Params:
    return {"confidence": "yes" if any(Path(request["directory"]).glob("*/run.sh")) else "no"}


@workload.initializer(stacks=[{"id": "shell"}])
def init(context: Context, request: Params) -> Params:
    return plan({"host.json": '{ "version": "2.0" }\n'}, notes=["Add a function with `func new --stack shell`"])


@workload.templates([{"id": "script", "description": "A script that says its name"}])
def create(context: Context, request: Params) -> Params:
    return plan({f"{request['name']}/run.sh": 'echo "$0"\n'})


@workload.pack()
def pack(context: Context, request: Params) -> Params:
    project, output = Path(request["directory"]), Path(request.get("output") or ".")
    scripts = sorted(project.glob("*/run.sh"))
    if not scripts:
        raise UserError("the project has no function", hint="Add one with `func new`")
    artifact = output if output.suffix == ".zip" else output / f"{project.name}.zip"
    artifact.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(artifact, "w") as archive:
        for path in [project / "host.json", *scripts]:
            archive.write(path, path.relative_to(project))
    return {"artifact": artifact.resolve()}


workload.serve()
