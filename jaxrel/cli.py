"""The command line."""

import dataclasses
import json
from typing import Annotated

import typer

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _root() -> None:
    """Exact system reliability, importance and power indices in batches."""


@app.command()
def run(files: list[str], format: Annotated[str, typer.Option()] = "jsonl") -> None:
    """Analyze model files."""
    from jaxrel.batch._run import run

    failed = False
    for file in files:
        record = run(file)
        failed |= record.status != "ok"
        print(json.dumps(dataclasses.asdict(record)), flush=True)
    raise typer.Exit(failed)


def main() -> None:
    app()
