import io
import textwrap

import pytest

from lptrend.io import read


@pytest.fixture
def parse():
    """Read a table written in the test itself."""
    return lambda text, **options: read(io.StringIO(textwrap.dedent(text).lstrip("\n")), **options)
