"""Following the advice in a message, as a user would."""

import ast
import re
from pathlib import Path

PUBLISHED = Path(__file__).parent / "published"  # Made-up layers in the forms that publishers use.


def advised(message):
    """The last option with a value that a message gives, as keyword arguments."""
    keyword, value = re.findall(r"`(where|columns)=(.*?)`", str(message))[-1]
    return {keyword: ast.literal_eval(value)}


def km_by(components, column):
    return (components.groupby(column)["length_m"].sum() / 1000).round(2).to_dict()
