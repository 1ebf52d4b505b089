"""Questions that take several runs: what-if cases, comparisons and rolling re-planning."""
