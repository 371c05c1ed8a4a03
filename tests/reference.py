"""Answers computed without this package, by the name of the problem."""

import json
from pathlib import Path

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
