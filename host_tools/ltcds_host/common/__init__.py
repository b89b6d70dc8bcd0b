"""What every tool uses: errors, messages, progress, output files, statistics."""
