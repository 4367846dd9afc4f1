"""The collate stage: what can only be seen with all the lab's points at hand."""
