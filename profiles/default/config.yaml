# Snakemake reads this by itself. The workflow holds its own lock, which cannot go stale, and its outputs are written
# by rename, so that a run that was killed leaves nothing to clean up by hand.
nolock: true
rerun-incomplete: true
# File names carry the fingerprints, so Snakemake's own records of code and parameters add nothing.
rerun-triggers: [mtime]
drop-metadata: true
scheduler: greedy
# A rule only waits for its worker, so it needs no process of its own.
force-use-threads: true
