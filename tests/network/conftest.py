import pandas as pd
import pytest


@pytest.fixture(scope="module", autouse=True)
def text_without_pyarrow():
    """As in an installation without the extra `parquet`, which no other tests see. It is also quicker."""
    with pd.option_context("mode.string_storage", "python"):
        yield
