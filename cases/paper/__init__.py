"""The paper's result figures, one script each. `python -m cases.paper` draws them all."""
