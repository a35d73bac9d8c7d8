"""Present the verifier's reports: in full, as a summary, as JUnit XML and as GitHub annotations."""

from collections import Counter
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from qasmgen.cli.console import counted, print_diagnostic, printable
from qasmgen.cli.summaries import merge_messages
from qasmgen.cli.tables import print_paragraph, print_table
from qasmgen.verifier.checks.error_result import NOT_COMPUTED, SECTOR_ERROR, quantity_in
from qasmgen.verifier.report import Check, Report

_LARGEST_BY_KIND = {
    "measured": "largest",
    "bounded": "largest bound",
    "estimated": "largest estimate",
}


def print_reports(reports: Sequence[Report]) -> None:
    """Print every check of every file, and a closing line that counts the files that passed."""
    for report in reports:
        print(f"{'PASS' if report.passed else 'FAIL'}  {printable(report.file)}")
        for check in report.checks:
            print(_check_line(check, report))
    print(_closing_line(reports))


def print_summary(reports: Sequence[Report]) -> None:
    """Print every failure in full, and count the checks that passed or were skipped."""
    _print_failures(reports)
    _print_status_counts(reports)
    _print_physics_errors(reports)
    skipped = [
        (report.file, f"{check.name}: {_message_with_line(check)}")
        for report in reports
        for check in report.checks
        if check.status == "skipped"
    ]
    if skipped:
        print("\nSkipped checks, which could not be judged")
    for line in merge_messages(skipped):
        print_paragraph(f"  {line}", indent="    ")
    print("\nThis is a summary. Add --all to list every check of every program.")
    print(_closing_line(reports))


def print_warnings(reports: Sequence[Report], *, summarise: bool) -> None:
    """Print the checks' warnings to standard error. A summary has each distinct one only once."""
    warnings = [
        (report.file, check.warning)
        for report in reports
        for check in report.checks
        if check.warning
    ]
    if summarise:
        lines = list(merge_messages(warnings))
    else:
        lines = [f"{file}: {warning}" for file, warning in warnings]
    for line in lines:
        print_diagnostic("warning", line)


def junit_xml(reports: Sequence[Report]) -> bytes:
    """Return a JUnit report, with a test suite for each file and a test case for each check.

    A check's warning becomes the `system-err` of its test case.
    """
    totals = _junit_totals([check for report in reports for check in report.checks])
    root = Element("testsuites", name="qasmgen verify", attrib=totals)
    for report in reports:
        name = printable(report.file)
        suite = SubElement(root, "testsuite", name=name, attrib=_junit_totals(report.checks))
        for check in report.checks:
            case = SubElement(suite, "testcase", classname=name, name=check.name, file=name)
            if check.status == "pass":
                SubElement(case, "system-out").text = _message_with_line(check)
            else:
                tag = "failure" if check.status == "fail" else "skipped"
                SubElement(case, tag, message=_message_with_line(check))
            if check.warning:
                SubElement(case, "system-err").text = f"warning: {printable(check.warning)}"
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def github_annotations(reports: Sequence[Report]) -> Iterator[str]:
    """Yield the GitHub Actions commands that show failures and warnings in a pull request.

    A skipped check is shown as a warning, unless its file has failed anyway.
    """
    for report in reports:
        path = _escape_for_github(report.file).replace(":", "%3A").replace(",", "%2C")
        for check in report.checks:
            title = f"title=qasmgen {check.name}"
            if check.status == "fail" or (check.status == "skipped" and report.passed):
                level = "error" if check.status == "fail" else "warning"
                line = f",line={check.line}" if check.line else ""
                yield f"::{level} file={path}{line},{title}::{_escape_for_github(check.message)}"
            if check.warning:
                yield f"::warning file={path},{title}::{_escape_for_github(check.warning)}"


def _check_line(check: Check, report: Report) -> str:
    status = "FAIL" if check.status == "fail" else check.status
    width = max(len(each.name) for each in report.checks) + 2
    return f"  {status:8}{check.name:{width}}{_message_with_line(check)}"


def _print_failures(reports: Sequence[Report]) -> None:
    """Print the failed checks. Files with the very same failures are listed above one copy."""
    files_by_failures: dict[str, list[str]] = {}
    for report in reports:
        if not report.passed:
            lines = [
                _check_line(check, report) for check in report.checks if check.status == "fail"
            ]
            files_by_failures.setdefault("\n".join(lines), []).append(report.file)
    for failures, files in files_by_failures.items():
        for file in files:
            print(f"FAIL  {printable(file)}")
        print(failures)
    if files_by_failures:
        print()


def _closing_line(reports: Sequence[Report]) -> str:
    passed = sum(report.passed for report in reports)
    line = f"{passed} of {len(reports)} file(s) passed"
    checks = [check for report in reports for check in report.checks]
    if skipped := [check.name for check in checks if check.status == "skipped"]:
        line += f"; {len(skipped)} check(s) skipped: {', '.join(dict.fromkeys(skipped))}"
    return line


def _print_status_counts(reports: Sequence[Report]) -> None:
    by_name: dict[str, list[Check]] = {}
    for report in reports:
        for check in report.checks:
            by_name.setdefault(check.name, []).append(check)
    rows = []
    for name, checks in by_name.items():
        statuses = Counter(check.status for check in checks)
        warned = sum(1 for check in checks if check.warning)
        rows.append([name, statuses["pass"], statuses["fail"], statuses["skipped"], warned])
    print_table(
        f"Summary of {counted(len(reports), 'file')}: how many had each result of each check",
        ["check", "passed", "failed", "skipped", "with a warning"],
        rows,
    )


def _print_physics_errors(reports: Sequence[Report]) -> None:
    """Print the largest error among the passed physics checks, for each way of finding one.

    Errors that cover different states, or that were found by different means, are kept apart.
    """
    groups: dict[tuple[str, str, str], list[tuple[float, str]]] = {}
    for report in reports:
        for check in report.checks:
            if check.name == "physics" and check.status == "pass" and "error" in check.figures:
                means = str(check.means).partition(" of bond dimension")[0]
                key = quantity_in(check.message), str(check.error_kind), means
                groups.setdefault(key, []).append((check.figures["error"], report.file))
    if groups:
        print("\nErrors of the files that passed the physics check")
    for (quantity, kind, means), errors in groups.items():
        largest, file = max(errors, key=lambda entry: entry[0])
        if means == NOT_COMPUTED:
            finding = "was not computed, since the evolution is longer than limits.phase allows."
            example = "One of them is"
        else:
            finding = f"was {kind} by {means}."
            example = f"The {_LARGEST_BY_KIND[kind]} is {largest:.3g}, in"
        if quantity == SECTOR_ERROR:
            finding += " That is no bound on the error of any other state."
        print_paragraph(f"  {counted(len(errors), 'file')}: {quantity} {finding}", indent="    ")
        print(f"    {example} {printable(file)}")


def _message_with_line(check: Check) -> str:
    return printable(f"line {check.line}: {check.message}" if check.line else check.message)


def _escape_for_github(text: str) -> str:
    return printable(text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A"))


def _junit_totals(checks: Sequence[Check]) -> dict[str, str]:
    statuses = Counter(check.status for check in checks)
    return {
        "tests": str(len(checks)),
        "failures": str(statuses["fail"]),
        "errors": "0",
        "skipped": str(statuses["skipped"]),
    }
