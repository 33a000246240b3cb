"""Results as JUnit XML, which most CI servers can show."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from cbf_acc.errors import InputError
from cbf_acc.studies.outputs import is_taken


class Result(NamedTuple):
    name: str
    failure: str = ""  # empty if it passed
    details: str = ""


def add_junit_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--junit", type=Path, metavar="FILE", help="also write the results as JUnit XML")


def check_target(path: Path | None) -> None:
    """Before the work begins: an earlier report may be replaced, but nothing else."""
    if path and (path.is_dir() or is_taken(path, "<testsuite")):
        raise InputError(f"{path} exists and is not a JUnit report; choose another --junit file")


def write_junit(path: Path, suite_name: str, results: Sequence[Result]) -> None:
    failures = sum(bool(result.failure) for result in results)
    counts = {"tests": str(len(results)), "failures": str(failures), "errors": "0"}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name=suite_name)
    for result in results:
        case = ElementTree.SubElement(suite, "testcase", classname=suite_name, name=result.name)
        if result.failure:
            ElementTree.SubElement(case, "failure", message=result.failure)
        if result.details:
            ElementTree.SubElement(case, "system-out").text = result.details
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
