"""Which code and libraries made a result."""

import json
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path

DISTRIBUTION = "beatstress"
_LIBRARIES = (DISTRIBUTION, "numpy", "scipy", "pandas", "scikit-learn", "numba", "astropy")
_SOURCE = Path(__file__).resolve().parents[1]


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def git_commit() -> tuple[str | None, bool]:
    """Give the commit of this code, if it is known, and whether the code was edited since."""
    if (_SOURCE / "dvc.yaml").is_file():
        with suppress(OSError, subprocess.CalledProcessError):
            edits = _git(_SOURCE, "status", "--porcelain", "--", "pipeline", "conf")
            return _git(_SOURCE, "rev-parse", "HEAD"), bool(edits)
    with suppress(metadata.PackageNotFoundError):
        origin = json.loads(
            metadata.distribution(DISTRIBUTION).read_text("direct_url.json") or "{}"
        )
        return origin.get("vcs_info", {}).get("commit_id"), False
    return None, False


def study_commit(cohort_folder: str) -> tuple[str | None, bool]:
    """Give the commit of the study in this cohort folder, and whether it was changed since."""
    folder = Path(cohort_folder)
    if cohort_folder and (folder / "params.yaml").is_file():
        with suppress(OSError, subprocess.CalledProcessError):
            _git(folder, "ls-files", "--error-unmatch", "params.yaml")
            # DVC writes these two while it runs.
            others = (":(exclude)dvc.lock", ":(exclude).dvcignore")
            edits = _git(folder, "status", "--porcelain", "--", ".", *others)
            return _git(folder, "rev-parse", "HEAD"), bool(edits)
    return None, False


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    # Git writes UTF-8, whatever the system's code page is.
    output = subprocess.run(command, capture_output=True, check=True).stdout
    return output.decode("utf-8", "replace").strip()
