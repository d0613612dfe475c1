"""Records who did something at a desk, and when."""

import os
import sys
from dataclasses import dataclass
from datetime import UTC, datetime


@dataclass(frozen=True)
class Signature:
    """Says which account of the operating system acted, and at what time in UTC."""

    operator: str
    time: datetime

    @classmethod
    def now(cls) -> "Signature":
        return cls(current_operator(), datetime.now(UTC))


def current_operator() -> str:
    """Return the name of the account that this process runs under.

    The name comes from the operating system. `getpass.getuser` is not used, because it believes variables such as
    `USER`, which anybody can set.
    """
    if os.name == "nt" and sys.platform == "win32":
        import ctypes

        name, size = ctypes.create_unicode_buffer(257), ctypes.c_ulong(257)
        if not ctypes.windll.advapi32.GetUserNameW(name, ctypes.byref(size)):
            raise ctypes.WinError()
        return name.value
    import pwd

    try:
        return pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:  # a container may run under a number that has no name
        return f"uid {os.geteuid()}"
