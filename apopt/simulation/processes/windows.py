"""What Windows needs to start a batch file safely, and to end a command's children."""

import ctypes
import os
import re
import struct
import sys
from collections.abc import Sequence
from typing import Any

IS_WINDOWS = sys.platform == "win32"
_PLAIN = re.compile(r"[\w#$*+\-./:?@\\]+")
_SET_QUOTA_AND_TERMINATE = 0x0101
_PROCESS_ID_LIST, _EXTENDED_LIMITS = 3, 9
_KILL_ON_CLOSE = 0x2000
_LIMIT_FLAGS_OFFSET = 16
_MOST_PROCESSES = 4096


def command_line(arguments: Sequence[str]) -> str | Sequence[str]:
    """Windows hands a batch file's arguments to cmd.exe, which would act on & | < > ^ and %."""
    if not arguments[0].lower().endswith((".bat", ".cmd")):
        return arguments
    shell = os.environ.get("COMSPEC", "cmd.exe")
    words = [_quoted(arguments[0].replace("/", "\\")), *map(_quoted, arguments[1:])]
    return f'"{shell}" /d /e:on /v:off /s /c "{" ".join(words)}"'


def _quoted(word: str) -> str:
    if "\n" in word or "\r" in word:
        raise ValueError("a batch file cannot take an argument with a line break")
    if _PLAIN.fullmatch(word):
        return word
    # Quotes do not stop %NAME% from being expanded. An empty piece of %cd% after each % does.
    word = re.sub(r'(\\*)("|$)', r"\1\1\2\2", word.replace("%", "%%cd:~,%"))
    return f'"{word}"'


def _kernel() -> Any:
    kernel = ctypes.WinDLL("kernel32")  # type: ignore[attr-defined,unused-ignore]
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = ctypes.c_void_p
    return kernel


class JobObject:
    """Holds a process and its descendants, which Windows ends when it is closed or apopt is killed.

    Where the system refuses one, it is empty, and the processes are still found by their environment.
    """

    def __init__(self, pid: int) -> None:
        self._kernel = kernel = _kernel()
        self._handle = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = ctypes.create_string_buffer(144 if ctypes.sizeof(ctypes.c_void_p) == 8 else 112)
        struct.pack_into("I", limits, _LIMIT_FLAGS_OFFSET, _KILL_ON_CLOSE)
        kernel.SetInformationJobObject(self._handle, _EXTENDED_LIMITS, limits, len(limits))
        if process := ctypes.c_void_p(kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid)):
            kernel.AssignProcessToJobObject(self._handle, process)
            kernel.CloseHandle(process)

    def pids(self) -> list[int]:
        listing = ctypes.create_string_buffer(struct.calcsize(f"II{_MOST_PROCESSES}P"))
        if self._handle:
            self._kernel.QueryInformationJobObject(
                self._handle, _PROCESS_ID_LIST, listing, len(listing), None
            )
        count = struct.unpack_from("II", listing)[1]
        return list(struct.unpack_from(f"II{count}P", listing)[2:])

    def close(self) -> None:
        if self._handle:
            self._kernel.CloseHandle(self._handle)
            self._handle = ctypes.c_void_p()
