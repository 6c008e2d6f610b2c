"""The command line."""

import sys

_report = sys.excepthook


def _report_unless_interrupted(kind: type[BaseException], error: BaseException, _: object) -> None:
    """Ctrl-C may come while the modules that would handle it are still being imported."""
    if kind is not KeyboardInterrupt:
        _report(kind, error, error.__traceback__)


sys.excepthook = _report_unless_interrupted
