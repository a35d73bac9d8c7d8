"""The verifier's reports, for people and for CI."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from qasmgen.cli.console import printable
from qasmgen.verifier.report import Check, Report


def text_report(reports: Sequence[Report]) -> Iterator[str]:
    for report in reports:
        yield f"{'PASS' if report.passed else 'FAIL'}  {printable(report.file)}"
        for check in report.checks:
            yield f"  {check.status.replace('fail', 'FAIL'):8}{check.name:10}{_described(check)}"
    passed = sum(report.passed for report in reports)
    skipped = [
        check.name for report in reports for check in report.checks if check.status == "skipped"
    ]
    notice = (
        f"; {len(skipped)} check(s) skipped: {', '.join(dict.fromkeys(skipped))}" if skipped else ""
    )
    yield f"{passed} of {len(reports)} file(s) passed{notice}"


def junit_xml(reports: Sequence[Report]) -> bytes:
    """Write a JUnit report, with a suite for each file and a case for each check. A warning goes to `system-err`."""
    totals = _totals([check for report in reports for check in report.checks])
    root = Element("testsuites", name="qasmgen verify", attrib=totals)
    for report in reports:
        name = printable(report.file)
        suite = SubElement(root, "testsuite", name=name, attrib=_totals(report.checks))
        for check in report.checks:
            case = SubElement(suite, "testcase", classname=name, name=check.name, file=name)
            if check.status == "pass":
                SubElement(case, "system-out").text = _described(check)
            else:
                SubElement(
                    case,
                    "failure" if check.status == "fail" else "skipped",
                    message=_described(check),
                )
            if check.warning:
                SubElement(case, "system-err").text = f"warning: {printable(check.warning)}"
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def github_annotations(reports: Sequence[Report]) -> Iterator[str]:
    """Yield the workflow commands that show each failure, skipped check and warning in a pull request."""
    for report in reports:
        path = _escaped(report.file).replace(":", "%3A").replace(",", "%2C")
        for check in report.checks:
            if check.status == "fail" or (check.status == "skipped" and report.passed):
                level = "error" if check.status == "fail" else "warning"
                line = f",line={check.line}" if check.line else ""
                yield f"::{level} file={path}{line},title=qasmgen {check.name}::{_escaped(check.message)}"
            if check.warning:
                yield f"::warning file={path},title=qasmgen {check.name}::{_escaped(check.warning)}"


def _described(check: Check) -> str:
    return printable(f"line {check.line}: {check.message}" if check.line else check.message)


def _escaped(text: str) -> str:
    return printable(text.replace("%", "%25").replace("\r", "%0D").replace("\n", "%0A"))


def _totals(checks: Sequence[Check]) -> dict[str, str]:
    statuses = [check.status for check in checks]
    failures, skipped = statuses.count("fail"), statuses.count("skipped")
    return {
        "tests": str(len(checks)),
        "failures": str(failures),
        "errors": "0",
        "skipped": str(skipped),
    }
