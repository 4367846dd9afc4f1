"""The publish stage: the reports put in place, with their manifest, history and archive."""
