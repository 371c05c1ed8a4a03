"""Check that installing needs no compiler: every dependency resolves to wheels alone.

    python scripts/check-wheels.py            the base dependencies, then each extra
    python scripts/check-wheels.py h5py       these requirements instead

It needs `pip install uv`. Unlike pip, uv evaluates environment markers for the target platform,
and it fetches each package's listing once for all targets. Nothing is installed.
The exit status is 1 if a base dependency, or a requirement that was named, lacks a wheel.
"""

import argparse
import os
import subprocess
import sys
import tomllib
from pathlib import Path

PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
PLATFORMS = {
    "Windows x86-64": "x86_64-pc-windows-msvc",
    "macOS arm64": "aarch64-apple-darwin",
    "macOS x86-64": "x86_64-apple-darwin",
    "Linux x86-64": "x86_64-manylinux_2_28",
    "Linux ARM": "aarch64-manylinux_2_28",
}
# The oldest macOS for which the scientific libraries all publish wheels.
OLDEST_MACOS = "14.0"
# These extras serve the project's own development, on Linux.
UNCHECKED_EXTRAS = {"dev", "docs", "benchmark"}


def resolves(requirements: list[str], platform: str, python: str) -> bool:
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", "--only-binary=:all:"]
    command += ["--python", sys.executable]
    command += ["--python-platform", PLATFORMS[platform], "--python-version", python]
    done = subprocess.run(
        command,
        input="\n".join(requirements),
        env={"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS} | dict(os.environ),
        capture_output=True,
        text=True,
    )
    if done.returncode and "No solution found" not in done.stderr:
        sys.exit(f"uv failed, so nothing is known about the wheels:\n{done.stderr}")
    return done.returncode == 0


def culprits(requirements: list[str], platform: str, python: str) -> list[str]:
    """The requirements that cannot be met, found by bisection."""
    if resolves(requirements, platform, python):
        return []
    if len(requirements) == 1:
        return requirements
    half = len(requirements) // 2
    found = culprits(requirements[:half], platform, python)
    found += culprits(requirements[half:], platform, python)
    return found or [f"a conflict among {', '.join(requirements)}"]


def report(title: str, requirements: list[str]) -> bool:
    """Print what is missing where, and return whether all is there."""
    missing: dict[tuple[str, str], list[str]] = {}
    for platform in PLATFORMS:
        for python in PYTHONS:
            for requirement in culprits(requirements, platform, python):
                missing.setdefault((requirement, platform), []).append(python)
    print(f"{title}: {'wheels are missing' if missing else 'wheels everywhere'}", flush=True)
    for (requirement, platform), pythons in sorted(missing.items()):
        print(f"  {requirement.partition(';')[0]:28} {platform:16} Python {', '.join(pythons)}")
    return not missing


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("requirements", nargs="*")
    if named := parser.parse_args().requirements:
        return 0 if report("named", named) else 1
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    complete = report("base", project["dependencies"])
    for extra, requirements in project["optional-dependencies"].items():
        if extra not in UNCHECKED_EXTRAS:
            report(f"extra {extra}", requirements)
    return 0 if complete else 1


if __name__ == "__main__":
    sys.exit(main())
