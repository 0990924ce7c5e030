"""The papers' experiments. A paper's module has `run`, `figures` and `claims`."""
