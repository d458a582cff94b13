"""`folderTrigger` runs a function for each file that is dropped in the folder that its `path` names."""

import contextlib
import threading
import time
from pathlib import Path

from func_workload import Context, Params, UserError, Workload

workload = Workload("folder")
delivering = threading.Lock()  # After a reload, the old watcher may still be in a call.


@workload.bindings(triggers=["folderTrigger"])
def load(context: Context, request: Params) -> None:
    for function in request["functions"] if request["listen"] else []:
        trigger = next(binding for binding in function["bindings"] if binding["type"].lower() == "foldertrigger")
        folder = Path(request["projectRoot"], trigger.get("path", "inbox"))
        threading.Thread(target=watch, args=(context, function["name"], folder), daemon=True).start()


def watch(context: Context, function: str, folder: Path) -> None:
    now: dict[Path, tuple[int, int]] = {}
    while not context.cancelled.wait(1):
        try:
            for name in ("taken", "done", "failed"):
                (folder / name).mkdir(parents=True, exist_ok=True)
            files = [file for file in folder.glob("[!.]*") if file.is_file() and file.suffix not in (".tmp", ".part")]
            earlier, now = now, {file: (file.stat().st_size, file.stat().st_mtime_ns) for file in files}
            with delivering:
                for file in [file for file in files if now[file] == earlier.get(file) and not is_open(file)]:
                    with contextlib.suppress(OSError):  # One that cannot be moved must not hold up the rest.
                        file.rename(folder / "taken" / f"{time.time_ns()}-{file.name}")
                for file in sorted(folder.glob("taken/*")):
                    deliver(context, function, file)
        except OSError as error:
            context.log(str(error), "warning")


def is_open(file: Path) -> bool:  # Only Linux tells. Windows refuses to rename an open file.
    for descriptor in Path("/proc").glob("[0-9]*/fd"):
        with contextlib.suppress(OSError):
            if any(link.exists() and link.samefile(file) for link in descriptor.iterdir()):
                return True
    return False


def deliver(context: Context, function: str, file: Path) -> None:
    name = file.name.partition("-")[2]
    try:
        answer = context.invoke(function, file.read_bytes(), {"name": name}, reason=f"New file: {name}")
    except (UserError, OSError) as error:
        context.log(f"{name}: {error}", "error")
        answer = {"succeeded": False}
    if not answer.get("interrupted"):  # If it was, the file stays in taken/ and comes again.
        file.rename(file.parent.parent / ("done" if answer["succeeded"] else "failed") / file.name)


workload.serve()
