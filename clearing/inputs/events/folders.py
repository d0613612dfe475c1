"""Finds the event files that a command was given, and reads each file's heading: its id, cum date and so on."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from clearing.inputs.events.event_file import EventFile, heading_of, heading_of_invalid_toml, read_heading
from clearing.inputs.tables.options import ReadOptions
from clearing.support import toml_file
from clearing.support.errors import Diagnostics, InputError, input_error
from clearing.support.messages import message
from clearing.support.paths import as_text
from clearing.support.staging import looks_like_run
from clearing.support.toml_file import Section


def given_files(paths: Iterable[Path], options: ReadOptions, diagnostics: Diagnostics) -> list[EventFile]:
    """Return the event files named in `paths` or directly inside its folders, with their terms not yet read."""
    found: list[EventFile] = []
    for path in paths:
        if path.is_dir():
            found += _headings(toml_files(path, diagnostics, deep=False), options, None, diagnostics, {})
        else:
            with diagnostics.collecting():
                found.append(read_heading(path, options))
    return found


def files_in_subfolders(paths: list[Path], options: ReadOptions, diagnostics: Diagnostics) -> list[EventFile]:
    """Warn that event files in subfolders of `paths` are not loaded, and return those whose id and date can be read."""
    named = {path.resolve() for path in paths}
    unread: list[Path] = []
    for folder in filter(Path.is_dir, paths):
        in_subfolders = []
        with suppress(InputError):
            in_subfolders = [file for file in toml_files(folder, Diagnostics(), deep=True) if file.parent != folder]
        left_out = [file for file in in_subfolders if named.isdisjoint((file.resolve(), file.parent.resolve()))]
        if left_out:
            names = [as_text(file.relative_to(folder).as_posix()) for file in left_out]
            diagnostics.warn(as_text(str(folder)), None, message("file_not_read.event_subfolders", files=names))
            unread += left_out
    return _headings(unread, options, None, Diagnostics(), {})


def files_at_any_depth(
    folder: Path, options: ReadOptions, rulebook: str | None, diagnostics: Diagnostics, known: Mapping[str, EventFile]
) -> list[EventFile]:
    """Return the event files in a folder and all its subfolders, with their ids and dates read but not their terms.

    `known` holds files that were read before, by the SHA-256 of their content. Those are not parsed again, which saves
    time at a desk with years of applied events.
    """
    return _headings(toml_files(folder, diagnostics, deep=True), options, rulebook, diagnostics, known)


def toml_files(folder: Path, diagnostics: Diagnostics, *, deep: bool) -> Iterator[Path]:
    """Yield the `.toml` files of a folder, skipping hidden ones. With `deep`, search subfolders that are not runs."""
    seen, pending = set[str](), [str(folder)]
    while pending:
        here = pending.pop(0)
        if (real := os.path.realpath(here)) in seen:  # A symbolic link may lead back to a folder already seen.
            continue
        seen.add(real)
        try:
            entries = sorted((entry for entry in os.scandir(here) if entry.name[0] != "."), key=lambda e: e.name)
        except OSError as error:
            raise input_error(here, f"cannot be read: {error.strerror}.") from None
        for entry in entries:
            if entry.is_dir():
                if deep and not looks_like_run(Path(entry.path)):
                    pending.append(entry.path)
            elif entry.name.lower().endswith(".toml"):
                yield Path(entry.path)
            elif ".toml." in entry.name.lower():
                diagnostics.warn(entry.name, None, message("file_not_read.event_extension"))


def _headings(
    files: Iterable[Path],
    options: ReadOptions,
    rulebook: str | None,
    diagnostics: Diagnostics,
    known: Mapping[str, EventFile],
) -> list[EventFile]:
    """Read the id, cum date and other identifying keys of each event file, and skip any file that is a rulebook.

    A file whose keys cannot be read is left out, and its faults are added to `diagnostics`.
    """
    found = []
    for path in files:
        if known and path.is_file():
            content = path.read_bytes()
            if heading := known.get(sha256(content).hexdigest()):
                found.append(replace(heading, path=path, file=as_text(path.name), content=content))
                continue
        with diagnostics.collecting():
            try:
                top, content = toml_file.load(path, Diagnostics())
            except InputError as error:
                found.append(heading_of_invalid_toml(path, error))
                continue
            if not _is_rulebook(top):
                found.append(heading_of(top, content, path, options, rulebook))
    return found


def _is_rulebook(top: Section) -> bool:
    """Return whether a TOML file is a rulebook, which a user may keep in the same folder as the events."""
    return "name" in top and ("extends" in top or "calendar" in top) and "type" not in top
