# viscometry run LAB -- --profile slurm
# Needs the `slurm` extra, and a lab and an installation that the nodes see under the same paths.
executor: slurm
jobs: 64
local-cores: 1
latency-wait: 60
