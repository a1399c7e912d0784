"""Downloads that the server cut short. They are valid files, and look like the whole of a smaller network."""

import re

from georail.messages import Messages, counted

_HAS_MORE = re.compile(r'"exceededTransferLimit"\s*:\s*"?true|"rel"\s*:\s*"next"')
_TOTAL = re.compile(r'"(?:numberMatched|totalFeatures)"\s*:\s*"?(\d+)')


def check_json(text: str, rows: int, name: str, messages: Messages) -> None:
    """Warn by what ArcGIS, WFS and OGC API servers write beside the features."""
    total = _TOTAL.search(text)
    check_count(name, rows, total[1] if total else None, bool(_HAS_MORE.search(text)), messages)


def check_count(name: str, rows: int, total: str | None, has_more: bool, messages: Messages) -> None:
    """Warn if the server's `total` is larger than `rows`. Without a total, `has_more` decides."""
    count = int(total) if total and total.isdecimal() else None
    if has_more if count is None else count > rows:
        whole = "a larger layer" if count is None else f"a layer of {count:,}"
        messages.warn(
            f"{name} is incomplete: the server sent only {counted(rows, 'feature')} of {whole}. The results cover "
            "only these. Download the whole layer as a file, or add the service in QGIS and export it."
        )


def overpass_fault(name: str, remark: str) -> str:
    """Overpass sends what it has found when it runs out of time or memory, and then a remark."""
    return (
        f"{name} may be incomplete: the Overpass server remarks {' '.join(remark.split())[:200]!r}. "
        "Query again with a larger [timeout:...] and [maxsize:...], or for a smaller area."
    )
