"""From the bytes of run files to tidy, validated tables in SI."""
