"""The former name of `honesty.oracles.closed_forms`."""

from .honesty.oracles.closed_forms import *  # noqa: F403
