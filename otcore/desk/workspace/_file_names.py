"""The names of a workspace's files."""

import re

HEADER, STRATEGY, HOLDINGS, STUDIES = "workspace.json", "strategy.toml", "holdings.json", "studies"
JOURNAL = "journal"
TABLES = ("returns.csv", "closes.csv", "covariates.csv", "side.csv")
FILES = (HEADER, STRATEGY, HOLDINGS, *TABLES)
STUDY_FILE = re.compile(rf"{STUDIES}(/\w[\w.-]{{0,79}}){{1,2}}/\w[\w.-]{{0,79}}\.(json|csv)", re.ASCII)
ENTRY_FILE = re.compile(rf"{JOURNAL}/\d{{4,9}}-(decision|execution)\.json", re.ASCII)


def entry_files(number: int) -> tuple[str, str]:
    return f"{JOURNAL}/{number:04}-decision.json", f"{JOURNAL}/{number:04}-execution.json"


def is_own(name: str) -> bool:
    """Whether a workspace may have a file of this name."""
    return name in FILES or bool(STUDY_FILE.fullmatch(name) or ENTRY_FILE.fullmatch(name))
