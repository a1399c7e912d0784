"""The code that runs inside QGIS 3.22 to 4.

That is another Python than georail's, 3.7 or newer, so only what comes with QGIS is imported here. Enums are written
with their scope, as Qt 6 requires, and under the names that QGIS 3.22 knows and later releases keep.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin()
