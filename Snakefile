# ingest and calibrate → reduce → collate → analyse → report → publish, on the lab in the working directory.
#
# The plan is made while this file is read: it snapshots the lab and names the run's folder after a fingerprint of its
# files, the code and the libraries. A rule's output marks that its batch is done; the data itself goes to a cache, so that
# the next run redoes only the files and systems that have changed. Each job is handed to a worker that lasts the whole
# run, so that the libraries are loaded once.

from viscometry.workflow import hooks

PLAN = hooks.current_plan(workflow.is_main_process)
RUN = PLAN.folder
FILE_BATCHES = range(PLAN.file_batches)
SYSTEM_BATCHES = range(PLAN.batches)


localrules:
    all,
    publish,


onstart:
    hooks.started()


onsuccess:
    hooks.succeeded()


onerror:
    hooks.failed()


rule all:
    input:
        f"{RUN}/published",


rule ingest:
    output:
        f"{RUN}/ingested-{{batch}}",
    log:
        ".viscometry/logs/ingest-{batch}.log",
    priority: 1  # or calibrate takes a core, only to wait for a worker that is reading
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        hooks.job(PLAN, "ingest", output, log, wildcards.batch)


rule calibrate:
    output:
        f"{RUN}/calibrated",
    log:
        ".viscometry/logs/calibrate.log",
    resources:
        mem_mb=1000,
        runtime=30,
    run:
        hooks.job(PLAN, "calibrate", output, log)


rule reduce:
    input:
        expand(rules.ingest.output, batch=FILE_BATCHES),  # any of them may hold densities
        rules.calibrate.output,
    output:
        f"{RUN}/reduced-{{batch}}",
    log:
        ".viscometry/logs/reduce-{batch}.log",
    resources:
        mem_mb=2000,
        runtime=60,
    run:
        hooks.job(PLAN, "reduce", output, log, wildcards.batch)


rule collate:
    input:
        expand(rules.reduce.output, batch=FILE_BATCHES),
    output:
        f"{RUN}/collated",
    log:
        ".viscometry/logs/collate.log",
    resources:
        mem_mb=4000,
        runtime=30,
    run:
        hooks.job(PLAN, "collate", output, log)


rule analyse:
    input:
        rules.collate.output,
    output:
        f"{RUN}/analysed-{{batch}}",
    log:
        ".viscometry/logs/analyse-{batch}.log",
    resources:
        mem_mb=2000,
        runtime=240,
    run:
        hooks.job(PLAN, "analyse", output, log, wildcards.batch)


rule report:
    input:
        rules.analyse.output,
    output:
        f"{RUN}/reported-{{batch}}",
    log:
        ".viscometry/logs/report-{batch}.log",
    resources:
        mem_mb=2000,
        runtime=240,
    run:
        hooks.job(PLAN, "report", output, log, wildcards.batch)


rule publish:
    input:
        expand(rules.report.output, batch=SYSTEM_BATCHES),
    output:
        f"{RUN}/published",
    log:
        ".viscometry/logs/publish.log",
    run:
        hooks.job(PLAN, "publish", output, log)
