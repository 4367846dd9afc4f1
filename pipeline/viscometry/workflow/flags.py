"""What a Snakemake command line asks for, as Snakemake's own parser reads it. Nothing here touches the lab."""

import argparse
import contextlib
import io
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from viscometry.lab import layout
from viscometry.lab.problems import InputError

_PROFILES = layout.BUNDLED / "profiles"
# Each stage in its order, with the start of its outputs' names.
_OUTPUTS = {
    "ingest": "ingested",
    "calibrate": "calibrated",
    "reduce": "reduced",
    "collate": "collated",
    "analyse": "analysed",
    "report": "reported",
    "publish": "published",
}
# With any of these options Snakemake does no job.
WITHOUT_JOBS = (
    "archive cleanup_metadata cleanup_shadow conda_cleanup_envs conda_create_envs_only container_cleanup_images "
    "containerize d3dag dag delete_all_output delete_temp_output deploy_sources detailed_summary dryrun filegraph "
    "generate_unit_tests lint list_changes list_conda_envs list_input_changes list_params_changes list_rules "
    "list_target_rules list_untracked print_compilation rulegraph summary touch unlock"
)


class Answered(Exception):
    """The flags ask only for a text, as --help and --version do. It is the exception's message."""


@dataclass(frozen=True)
class Request:
    flags: tuple[str, ...] = ()
    does_jobs: bool = True
    forced_stages: tuple[str, ...] = ()  # those that are forced, and those after them
    sets_cores: bool = False


def for_lab(lab: Path, given: Sequence[str]) -> Request:
    """Return what the flags after `viscometry run --` ask for. Raises InputError if they cannot be followed."""
    if not given:
        return Request()  # without loading Snakemake, which a lab that has not changed never needs
    flags = _with_shipped_profile(given)
    options = _parsed([*_location_flags(lab), *flags])
    if Path(options.directory) != lab or Path(options.snakefile) != layout.BUNDLED / "Snakefile":
        raise InputError("--directory and --snakefile are set by `viscometry run`. Name the lab before the --.")
    if options.no_hooks:
        raise InputError("With --no-hooks the front page could not say how the run ended. Leave it out.")
    return _request(flags, options)


def of_snakemake(arguments: Sequence[str]) -> Request:
    """Return what the command line of plain `snakemake` asks for. A program that calls its API asks nothing special."""
    try:
        return _request(arguments, _parsed(arguments))
    except (InputError, Answered):
        return Request()


def cores(batches: int) -> int:
    """Return how many workers share that many batches."""
    return min(batches, os.cpu_count() or 1)


def command_line(lab: Path, request: Request, batches: int) -> list[str]:
    """Return all the arguments with which `viscometry run` calls Snakemake."""
    default = [] if request.sets_cores else [f"--cores={cores(batches)}"]
    return [*default, *_location_flags(lab), *request.flags]


def _location_flags(lab: Path) -> list[str]:
    """Return the flags that say where things are. Without the profile, any folder called `default` would be taken."""
    return [
        f"--snakefile={layout.BUNDLED / 'Snakefile'}",
        f"--workflow-profile={_PROFILES / 'default'}",
        f"--directory={lab}",
    ]


def _with_shipped_profile(given: Sequence[str]) -> list[str]:
    """Return the flags with `--profile slurm` pointing to the profile that comes with the package."""
    flags: list[str] = []
    for flag in given:
        if flag == "--profile=slurm":
            flags += ["--profile", str(_PROFILES / "slurm")]
        elif flag == "slurm" and flags[-1:] == ["--profile"]:
            flags.append(str(_PROFILES / "slurm"))
        else:
            flags.append(flag)
    return flags


def _parsed(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the options as Snakemake reads them. Raises `Answered` or InputError where it would print and exit."""
    from snakemake.cli import parse_args

    answer, complaint = io.StringIO(), io.StringIO()
    try:
        with contextlib.redirect_stdout(answer), contextlib.redirect_stderr(complaint):
            return parse_args(list(arguments))[1]
    except SystemExit as stop:
        if not stop.code:
            raise Answered(answer.getvalue()) from None
        reason = complaint.getvalue().strip().splitlines()[-1].split("error: ", 1)[-1]
    except Exception as error:  # such as a profile that is not YAML
        reason = " ".join(str(error).split())
    remedy = "`viscometry run -- --help` lists its flags."
    if "invalid choice: 'slurm'" in reason:
        remedy = "Install its Slurm plugin with `pip install snakemake-executor-plugin-slurm`."
    raise InputError(f"Snakemake refuses these flags: {reason.rstrip('.')}. {remedy}")


def _request(flags: Sequence[str], options: argparse.Namespace) -> Request:
    only_reports = (options.report or options.reporter) and not options.report_after_run
    does_jobs = not only_reports and not any(getattr(options, name, None) for name in WITHOUT_JOBS.split())
    return Request(
        flags=tuple(flags),
        does_jobs=does_jobs,
        forced_stages=_forced_stages(options) if does_jobs else (),
        sets_cores=bool(options.cores or options.jobs) or options.executor not in (None, "local"),
    )


def _forced_stages(options: argparse.Namespace) -> tuple[str, ...]:
    """Return the stages that Snakemake will run again because of --forceall, --forcerun or --force."""
    if options.forceall:
        return tuple(_OUTPUTS)
    named = list(options.forcerun or ())
    if options.force:
        named += options.targets
    forced = [
        stage
        for stage, output in _OUTPUTS.items()
        if any(target == stage or Path(target).name.startswith(output) for target in named)
    ]
    if not forced:
        return ()
    stages = list(_OUTPUTS)
    later = [stage for stage in stages[stages.index(forced[0]) + 1 :] if stage != "calibrate"]  # which needs no other
    return tuple(stage for stage in stages if stage in forced or stage in later)
