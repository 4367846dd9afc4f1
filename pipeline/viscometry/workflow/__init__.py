"""Running the stages on a lab: snapshots, the plan that Snakemake follows, publishing, and work at the bench."""
