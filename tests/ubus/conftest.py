import tempfile
from pathlib import Path

import pytest


@pytest.fixture
def ubus_socket():
    """Not under tmp_path, which is closed to other users and may be too long for a socket's name."""
    with tempfile.TemporaryDirectory(prefix="ubus") as directory:
        Path(directory).chmod(0o755)
        yield Path(directory) / "ubus.sock"
