"""The command line. Each command imports what it needs, so that `--help` waits for nothing."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxrel import __version__
from jaxrel._text import printable
from jaxrel.batch._interrupt import exit_on_interrupt
from jaxrel.batch._runtime import exit_now, tune_process
from jaxrel.output._errors import StoppedError, UsageError

MODEL_FAILED, WRONG_USAGE, STOPPED, CLOSED_PIPE = 1, 2, 3, 141

# Without markup, an argument quoted in a usage error stays the text that it was.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


class Format(StrEnum):
    table = "table"
    jsonl = "jsonl"
    csv = "csv"
    xlsx = "xlsx"


class Device(StrEnum):
    cpu = "cpu"
    gpu = "gpu"


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        help="Model files (.toml, .json), fault trees (.xml, .dft), or folders of them.",
    ),
]


def _flag(name: str, metavar: str | None, help: str, **limits: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False, **limits)


Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to stdout.")
]
Settings = Annotated[
    list[str] | None, _flag("--set", "NAME=VALUE", "Set a parameter or a house event.")
]
Top = Annotated[str | None, _flag("--top", "GATE", "The gate of a fault tree to take as its top.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxrel {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, _flag("--version", None, "Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Exact system reliability, importance and power indices in batches."""


@app.command()
def run(
    files: Files,
    format: Annotated[
        Format | None, _flag("--format", None, "By default the suffix of --output, else table.")
    ] = None,
    output: Output = None,
    report: Annotated[Path | None, _flag("--report", "FILE", "Also write an HTML page.")] = None,
    analyses: Annotated[list[str] | None, _flag("--analyses", "A,B", "What to compute.")] = None,
    time: Annotated[
        list[str] | None,
        _flag("--time", "HOURS", "The mission time, or several: 10,100,1000."),
    ] = None,
    settings: Settings = None,
    top: Top = None,
    trials: Annotated[str | None, _flag("--trials", "N", "Draws per estimate.")] = None,
    seed: Annotated[str | None, _flag("--seed", "S", "The seed of all random draws.")] = None,
    node_limit: Annotated[
        str | None, _flag("--node-limit", "N", "The most nodes that a diagram may need.")
    ] = None,
    bounds: Annotated[
        bool, _flag("--bounds", None, "Give bounds for a system past the node limit.")
    ] = False,
    jobs: Annotated[int | None, _flag("--jobs", "N", "Use N worker processes.", min=1)] = None,
    scheduler: Annotated[
        str | None, _flag("--scheduler", "ADDRESS", "Use the workers of a Dask scheduler.")
    ] = None,
    timeout: Annotated[
        float | None, _flag("--timeout", "SECONDS", "Give up on a model after this long.")
    ] = None,
    device: Annotated[
        Device | None, _flag("--device", None, "By default a GPU if there is one.")
    ] = None,
    resume: Annotated[
        bool, _flag("--resume", None, "Do only what --output lacks, or whose input changed.")
    ] = False,
) -> None:
    """Analyze models. Flags replace the keys of the same name in each model file."""
    from jaxrel.batch._batch import Options, run_batch

    with _reported():
        if timeout is not None and not 0 < timeout < 1e9:
            raise UsageError(f"--timeout should be a number of seconds above 0, not {timeout:g}")
        overrides = {
            "analyses": _names(",".join(analyses)) if analyses else None,
            "time": _times(",".join(time)) if time else None,
            "parameters": _parameters(settings) if settings else None,
            "top": top,
            "trials": _whole("--trials", trials, least=1),
            "seed": _whole("--seed", seed, least=0),
            "node_limit": _whole("--node-limit", node_limit, least=1),
            "bounds": bounds or None,
        }
        options = Options(
            overrides={key: value for key, value in overrides.items() if value is not None},
            format=format or _format_of(output),
            output=output,
            report=report,
            resume=resume,
            jobs=jobs,
            scheduler=scheduler,
            device=device and device.value,
            timeout=timeout,
        )
        failed = run_batch(files, options)
    if failed and output:
        print(printable(f"jaxrel: {failed:,} of the models failed; see {output}"), file=sys.stderr)
    raise typer.Exit(MODEL_FAILED if failed else 0)


@app.command()
def check(files: Files) -> None:
    """Validate models without solving them."""
    from jaxrel.batch._find import find_models
    from jaxrel.batch._run import prepare
    from jaxrel.output._record import Record
    from jaxrel.output._writers import open_text

    status = 0
    with _reported(), open_text(None) as write:
        for file in find_models(files):
            verdict = f"ok     {file}"
            if isinstance(fault := prepare(file, {}), Record):
                status, verdict = MODEL_FAILED, f"error  {fault.error}"
            write(printable(verdict) + "\n")
    raise typer.Exit(status)


@app.command()
def draw(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A model file or a fault tree.")],
    output: Output = None,
    time: Annotated[str | None, _flag("--time", "HOURS", "The mission time.")] = None,
    settings: Settings = None,
    top: Top = None,
) -> None:
    """Draw a fault tree, event trees or a network, as SVG."""
    from jaxrel.batch._pictures import picture_of_file
    from jaxrel.output._record import Record
    from jaxrel.output._writers import open_text

    with _reported():
        if output and output.suffix.lower() not in ("", ".svg"):
            raise UsageError(
                "a picture is written as SVG, so its name should end in .svg", str(output)
            )
        overrides = {
            "time": time and _times(time),
            "parameters": settings and _parameters(settings),
            "top": top,
        }
        found = picture_of_file(file, {key: x for key, x in overrides.items() if x is not None})
        if isinstance(found, Record):
            print(printable(f"jaxrel: {found.error}"), file=sys.stderr)
            raise typer.Exit(MODEL_FAILED)
        with open_text(output, for_people=False) as write:
            write(f"{found}\n")


@app.command()
def schema() -> None:
    """Print the JSON Schema of model files, for editors."""
    from jaxrel.formats._load import json_schema
    from jaxrel.output._writers import open_text

    with _reported(), open_text(None) as write:
        write(json.dumps(json_schema(), indent=2) + "\n")


def _format_of(output: Path | None) -> str:
    suffix = output.suffix.lower() if output else ""
    if suffix in (".xls", ".xlsm", ".xlsb", ".ods"):
        raise UsageError("the one kind of workbook that jaxrel writes is .xlsx", str(output))
    return "jsonl" if "json" in suffix else suffix[1:] if suffix in (".csv", ".xlsx") else "table"


def _names(text: str) -> list[str]:
    if not (names := text.replace(",", " ").split()):
        raise UsageError("--analyses names no analysis")
    return names


def _times(text: str) -> float | list[float]:
    times = [_number(part) for part in text.split(",")]
    if not all(0 <= time < math.inf for time in times):
        raise UsageError(f"--time should be numbers from 0 up, between commas, not {text!r}")
    if any(len(part) == 3 and part.isdigit() and part[0] == "0" for part in text.split(",")[1:]):
        raise UsageError(f"--time takes no thousands separator, as commas part the times: {text!r}")
    return times if len(times) > 1 else times[0]


def _parameters(settings: list[str]) -> dict[str, object]:
    """Sorted, so that `--resume` does not depend on the order of the flags."""
    parameters: dict[str, object] = {}
    for setting in settings:
        name, _, text = map(str.strip, setting.partition("="))
        if name in parameters:
            raise UsageError(f"--set gives {name!r} twice")
        if not name or (value := _parameter(text)) is None:
            wanted = "NAME=VALUE, with a number such as 1.5e-4, true, false or a deviate as in TOML"
            raise UsageError(f"--set should be {wanted}, not {setting!r}")
        parameters[name] = value
    return dict(sorted(parameters.items()))


def _parameter(text: str) -> object:
    import tomli

    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    with suppress(ValueError, ArithmeticError, RecursionError):
        if text.startswith("{"):
            return tomli.loads(f"value = {text}", parse_float=Decimal)["value"]
        if math.isfinite(float(text)):
            return Decimal(text)  # whose complement keeps its digits
    return None


def _whole(flag: str, text: str | None, least: int) -> int | None:
    """People write counts such as 1e6."""
    if text is None:
        return None
    number = _number(text)
    if not (least <= number < 2**63 and number.is_integer()):
        raise UsageError(f"{flag} should be a whole number from {least} up, not {text!r}")
    # A seed may have more digits than a float holds.
    return int(text) if text.isdecimal() else int(number)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


@contextmanager
def _reported() -> Iterator[None]:
    """Turn what stops a command into one line and an exit status."""
    try:
        yield
    except BrokenPipeError:  # as after `| head`
        raise typer.Exit(CLOSED_PIPE) from None
    except (UsageError, StoppedError) as error:
        print(printable(f"jaxrel: {error}"), file=sys.stderr)
        raise typer.Exit(WRONG_USAGE if isinstance(error, UsageError) else STOPPED) from None


def main() -> None:
    tune_process()
    exit_on_interrupt("jaxrel: interrupted. If there is an --output, add --resume to go on.")
    try:
        app(prog_name="jaxrel")
    except SystemExit as end:
        exit_now(end.code if isinstance(end.code, int) else 0)
