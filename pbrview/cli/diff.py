"""`pbrview diff`."""

import json
from pathlib import Path

import click

from pbrview.cli import options, values
from pbrview.cli.naming import OutputPath, check_distinct
from pbrview.errors import FileError, printable

OPTIONS = {
    "Options": [
        click.Option(
            ["-o", "--output"],
            type=options.PATH,
            metavar="FILE",
            help="Where a map of the difference goes. Default: beside ACTUAL, as NAME.diff.png, if they differ.",
        ),
        click.Option(
            ["--threshold"],
            type=values.number("X", 0, 1),
            help="The largest FLIP error allowed in any small patch; the mean may be half of it.",
        ),
        click.Option(["--update"], is_flag=True, help="Replace EXPECTED with ACTUAL instead of comparing."),
        options.JSON,
    ]
}


@options.command(OPTIONS, *(click.Argument([name], type=options.PATH) for name in ("actual", "expected")))
def command(
    actual: Path, expected: Path, output: Path | None, threshold: float | None, update: bool, as_json: bool
) -> int:
    """Compare two pictures as people see them. Exits with 0 if they match, 1 if they differ and 2 on an error."""
    from pbrview import testing
    from pbrview.formats.pictures import check_suffix, read_picture, write_picture

    def report(text: str, passed: bool, **facts: object) -> int:
        click.echo(json.dumps({"version": 1, "passed": passed, **facts}) if as_json else printable(text))
        return 0 if passed else 1

    heat_map = output or actual.with_name(f"{actual.stem}.diff.png")
    check_suffix(heat_map)
    check_distinct([(OutputPath(str(heat_map)), "the difference")], [actual, expected], 1)
    first = read_picture(actual)
    if update:
        write_picture(expected, first)
        return report(f"updated {expected}", True, updated=str(expected))
    if not expected.exists():
        raise FileError(expected, "does not exist; --update makes it")
    second = read_picture(expected)
    if first.shape[:2] != second.shape[:2]:
        sizes = [f"{picture.shape[1]}x{picture.shape[0]}" for picture in (first, second)]
        return report(f"differ: {actual} is {sizes[0]}, and {expected} is {sizes[1]}", False, sizes=sizes)
    found = testing.compare(first, second, threshold=testing.THRESHOLD if threshold is None else threshold)
    facts = {"mean": found.mean, "worst": found.worst, "where": found.where, "threshold": found.threshold}
    if found.passed and not output:
        return report(str(found), True, **facts)
    found.save(heat_map)
    return report(f"{found}; see {heat_map}", found.passed, **facts, difference=str(heat_map))
