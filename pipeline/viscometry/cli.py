"""The command line. Each command imports only what it needs, so that it starts quickly."""

import argparse
import atexit
import gc
import io
import re
import sys
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

from viscometry.lab import layout
from viscometry.lab.problems import InputError, Problem

# Exit codes.
_OK = 0
_FOUND_FAULTS = 1
_COULD_NOT_RUN = 2
_INTERRUPTED = 130

_HELP_WIDTH = 78
_BETWEEN_EXPLANATIONS = f"\n\n{'-' * 72}\n"
# Shown under each command's --help. ASCII only, for a legacy console.
_EXAMPLES = {
    "init": ("mylab", "demo --example"),
    "run": ("mylab", "mylab --strict", "mylab -- --forceall"),
    "serve": ("mylab", "mylab --port 0 --no-browser"),
    "check": ("raw_data/run.xlsx", "calibration/UB-1.toml", "raw_data/run.xlsx --csv"),
    "explain": ("raw_data/run.xlsx", "raw_data/run.xlsx:7"),
    "predict": ('"ethanol + heptane" --x 0.45 --T "30 degC" --p "10 MPa"', "toluene --T 298.15"),
    "export": ('"ethanol + heptane" --to paper', "heptane nonane --to paper --model andrade"),
    "verify": ("mylab",),
    "restore": ("--at 2026-03-02 --to lab-in-march",),
}


def _lab(given: Path | None, near: Path | None = None) -> Path:
    """Return the `given` lab, or else the one that holds the file `near`, or else the one that we are in."""
    lab = given
    if lab is None and near is not None:
        lab = layout.find_lab(near)
    if lab is None:
        lab = layout.find_lab(Path())
    if lab is None or not (layout.is_lab(lab) or (lab / layout.REPORTS).is_dir()):
        raise InputError(
            f"{lab or Path.cwd()} is not a lab: it has no raw_data/. Name the lab, or make one with `viscometry init`."
        )
    return lab


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    return path


def _print_problems(problems: Sequence[Problem]) -> None:
    from viscometry.report import questions

    for problem in problems:
        print(*questions.for_terminal(problem, sys.stderr.encoding or "utf-8"), sep="\n", file=sys.stderr)


def _init(args: argparse.Namespace) -> int:
    from viscometry.commands.init import create

    create(args.dir, args.example)
    if not args.example:
        print(
            f"Made a lab in {args.dir}. Copy an instrument from templates/ to calibration/, "
            "and put run files in raw_data/."
        )
    print(f'Next: viscometry run "{args.dir}"')
    return _OK


def _run(args: argparse.Namespace) -> int:
    from viscometry.commands.run import run

    return run(_lab(args.dir), args.strict, args.verbose, args.snakemake)


def _serve(args: argparse.Namespace) -> int:
    from viscometry.page.server import serve

    serve(_lab(args.dir), args.port, open_browser=not args.no_browser)
    return _OK


def _check(args: argparse.Namespace) -> int:
    from viscometry.commands import lab_files
    from viscometry.commands.check import check_files
    from viscometry.report.csv import csv_files
    from viscometry.report.csv.columns import Results

    paths = [_existing(path) for path in args.files]
    lab = _lab(args.lab) if args.lab else layout.find_lab(paths[0]) or layout.find_lab(Path())
    given = lab_files.given_files(lab, paths)
    checked = check_files(lab, given)
    if args.csv:
        sys.stdout.flush()
        sys.stdout.buffer.write(csv_files.whole(checked.results, Results).encode())
    else:
        from viscometry.report.terminal import cell_account, check

        lines = [*check.calibrations(checked.run.setup, given.names), *cell_account.describe(checked.runs.accounts)]
        for (system, points), derived in zip(checked.systems, checked.derived, strict=True):
            lines += check.results(system, points, derived)
        print(*lines, sep="\n", flush=True)
    _print_problems(checked.problems)
    return _FOUND_FAULTS if any(problem.severity == "error" for problem in checked.problems) else _OK


def _explain(args: argparse.Namespace) -> int:
    from viscometry.commands.explain import explain_points

    with_line = re.fullmatch(r"(?P<file>.+):(?P<line>\d+)", args.point)
    typed_path = Path(with_line["file"] if with_line else args.point)
    line = int(with_line["line"]) if with_line else None
    lab = _lab(args.lab, near=typed_path if typed_path.exists() else None)
    texts, problems = explain_points(lab, _find_run_file(lab, typed_path), line)
    print(_BETWEEN_EXPLANATIONS.join(texts), flush=True)
    _print_problems(problems)
    if not texts:
        print(f"No result comes from {args.point}. `viscometry check` lists the file's points.", file=sys.stderr)
        return _FOUND_FAULTS
    return _OK


def _find_run_file(lab: Path, typed: Path) -> Path:
    """Return the file that is meant by a path from the top of the lab, from here, or from raw_data/."""
    candidates = [typed, lab / layout.RAW_DATA / typed]
    if typed.parts[:1] == (layout.RAW_DATA,):
        candidates.insert(0, lab / typed)
    return _existing(next((path for path in candidates if path.exists()), typed))


def _predict(args: argparse.Namespace) -> int:
    from viscometry.commands.predict import predict_viscosity
    from viscometry.lab.units import quantity
    from viscometry.report.terminal import check

    x = [quantity(part, "") for text in args.x for part in re.split(r"[\s,]+", text.strip(", "))]
    T = quantity(" ".join(args.T), "K", bare=True)
    p = quantity(" ".join(args.p), "MPa", bare=True)
    predicted = predict_viscosity(_lab(args.lab), args.system, x, T, p, args.model)
    composition = "".join(f", x{number} = {fraction:g}" for number, fraction in enumerate(x, 1))
    print(f"{args.system}{composition}, {T:g} K, {p / 1e6:g} MPa")
    print(*check.prediction(predicted), sep="\n", flush=True)
    for warning in predicted.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return _OK


def _export(args: argparse.Namespace) -> int:
    from viscometry.commands.export import export

    manuscript, remark = export(_lab(args.lab), args.systems, args.to, args.model)
    print(f"Wrote {len(manuscript.tables)} tables and {len(manuscript.charts)} figures to {args.to}.", flush=True)
    if remark:
        print(f"warning: {remark}", file=sys.stderr)
    return _OK


def _verify(args: argparse.Namespace) -> int:
    from viscometry.commands.verify import verify

    faults = verify(_lab(args.dir))
    if faults:
        print(*faults, sep="\n")
        return _FOUND_FAULTS
    print("The reports match their manifest, and their inputs have not changed. The archive is whole.")
    return _OK


def _restore(args: argparse.Namespace) -> int:
    from viscometry.commands.restore import printed_time, restore

    restored = restore(_lab(args.lab), args.at, args.to)
    print(f"Restored {restored.files:,} files to {args.to}, as the run of {printed_time(restored.when)} read them.")
    for remark in restored.remarks:
        print(f"warning: {remark}", file=sys.stderr)
    for fault in restored.faults:
        print(f"error: {fault}", file=sys.stderr)
    return _FOUND_FAULTS if restored.faults else _OK


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="viscometry",
        description="From raw viscometer times to journal tables.",
        epilog="To try it:\n  viscometry init demo --example\n  viscometry run demo\n\n"
        "Then open demo/reports/index.html. Each command shows examples with --help.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="show the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def add_command(function: Callable[[argparse.Namespace], int], name: str, text: str) -> argparse.ArgumentParser:
        command = commands.add_parser(
            name,
            help=text,
            description=textwrap.fill(text, _HELP_WIDTH),
            epilog="examples:" + "".join(f"\n  viscometry {name} {line}" for line in _EXAMPLES[name]),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.set_defaults(function=function)
        if name in ("run", "serve", "verify"):
            command.add_argument(
                "dir", metavar="DIR", nargs="?", type=Path, help="the lab (default: the one you are in)"
            )
        elif name != "init":
            command.add_argument(
                "--lab", metavar="DIR", type=Path, help="the lab (default: the file's, or the one you are in)"
            )
        return command

    init = add_command(_init, "init", "make a new lab with templates")
    init.add_argument("dir", metavar="DIR", type=Path, help="the folder to make the lab in")
    init.add_argument("--example", action="store_true", help="fill it with the example data")

    run = add_command(
        _run, "run", "reduce all of a lab's files and publish the reports; arguments after -- go to Snakemake"
    )
    run.add_argument(
        "--strict", action="store_true", help="exit 1 if any file or row was rejected, or data has gone missing"
    )
    run.add_argument("--verbose", "-v", action="store_true", help="show Snakemake's own output")

    serve = add_command(_serve, "serve", "open the bench page, and keep the reports up to date while it is open")
    serve.add_argument("--port", metavar="N", type=int, default=8765, help="0 takes any free one (default: 8765)")
    serve.add_argument("--no-browser", action="store_true", help="do not open the browser")

    check = add_command(_check, "check", "show a file's viscosities and problems at once, publishing nothing")
    check.add_argument(
        "files", metavar="FILE", nargs="+", type=Path, help="a run file, an instrument's file or lab.toml"
    )
    check.add_argument("--csv", action="store_true", help="print rows of results.csv")

    explain = add_command(_explain, "explain", "show one point step by step, with its uncertainty budget")
    explain.add_argument("point", metavar="FILE[:LINE]", help="a run file; with a line number, only that line's point")

    predict = add_command(_predict, "predict", "give the viscosity at an unmeasured state, or of an unmeasured pair")
    predict.add_argument("system", metavar="SYSTEM", help='such as "ethanol + heptane"')
    predict.add_argument(
        "--x", nargs="+", default=[], help="mole fractions in the order of SYSTEM; the last may be left out"
    )
    predict.add_argument("--T", nargs="+", required=True, help='temperature, such as "25 °C"; a plain number is in K')
    predict.add_argument(
        "--p", nargs="+", default=["0.101325"], help="pressure; a plain number is in MPa (default: 0.101325)"
    )
    predict.add_argument("--model", default="", help="use this correlation instead of the best")

    export = add_command(_export, "export", "write a manuscript's tables (Word, LaTeX) and figures for some systems")
    export.add_argument("systems", metavar="SYSTEM", nargs="+", help='such as "ethanol + heptane"')
    export.add_argument("--to", metavar="DIR", type=Path, required=True, help="a folder; an earlier export is replaced")
    export.add_argument(
        "--model", metavar="NAME", nargs="+", action="extend", default=[], help="show these models instead of the best"
    )

    add_command(_verify, "verify", "check the reports against their manifest, and the archive")

    restore = add_command(
        _restore, "restore", "write the lab's inputs, as an earlier run read them, into an empty folder"
    )
    restore.add_argument("--at", metavar="TIME", required=True, help="such as 2026-03-02 or 2026-03-02T14:30")
    restore.add_argument("--to", metavar="NEW", type=Path, required=True, help="a new or empty folder")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, and return its exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    for_snakemake = []
    if "--" in arguments and arguments[0] == "run":
        dashes = arguments.index("--")
        for_snakemake = arguments[dashes + 1 :]
        arguments = arguments[:dashes]
    parser = _parser()
    args = parser.parse_args(arguments, argparse.Namespace(snakemake=for_snakemake))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console cannot show every name
    if args.version:
        from importlib.metadata import version

        print(f"viscometry {version('viscometry')}")
        return _OK
    if "function" not in args:
        parser.print_help()
        return _COULD_NOT_RUN
    gc.set_threshold(1_000_000)  # importing the libraries makes many objects and no garbage
    atexit.register(gc.freeze)  # nor need they be searched for any on the way out
    try:
        return int(args.function(args))
    except BrokenPipeError:
        return _OK
    except (InputError, OSError) as error:
        message = str(error)
        if not message.endswith("?"):
            message = message.rstrip(".") + "."
        print(f"error: {message}", file=sys.stderr)
        return _COULD_NOT_RUN
    except KeyboardInterrupt:
        return _INTERRUPTED
