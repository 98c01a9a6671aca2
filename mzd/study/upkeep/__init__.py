"""Works on a study that is already stored: rebuilding, verifying and forgetting its runs."""
