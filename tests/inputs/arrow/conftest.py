"""A real PostgreSQL server, which the tests start on the loopback address and stop afterwards."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest


def server_programs():
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found:
        pytest.skip("no PostgreSQL server is installed: initdb was not found")
    return found[-1].parent


@pytest.fixture(scope="session")
def postgresql():
    """Yield the URI of an empty database."""
    pytest.importorskip("adbc_driver_postgresql", reason="adbc-driver-postgresql is not installed")
    programs = server_programs()
    # PostgreSQL refuses to run as root, and its own user cannot enter pytest's temporary folder.
    user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory(prefix="clearing-postgresql-") as folder:
        if user:
            try:
                shutil.chown(folder, user)
            except LookupError:
                pytest.skip("PostgreSQL cannot run as root, and there is no user called postgres")
        data = Path(folder) / "data"

        def call(program, *arguments):
            command = [programs / program, "-D", data, *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL, timeout=120)

        call("initdb", "--username=clearing", "--auth=trust", "--no-sync", "--no-locale", "--encoding=UTF8")
        with (data / "postgresql.conf").open("a", encoding="utf-8") as settings:
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {port}\nunix_socket_directories = ''\nfsync = off\n"
            )
        call("pg_ctl", "--wait", "--log", data / "log", "start")
        try:
            yield f"postgresql://clearing@127.0.0.1:{port}/postgres"
        finally:
            call("pg_ctl", "--wait", "--mode=immediate", "stop")
