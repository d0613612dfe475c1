"""The event files among some files and folders."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from clearing.inputs.events.event_file import EventFile, heading_of, illegible, read_heading
from clearing.inputs.tables.options import ReadOptions
from clearing.support import toml_file
from clearing.support.errors import Diagnostics, InputError, format_list, input_error
from clearing.support.paths import as_text
from clearing.support.staging import looks_like_run
from clearing.support.toml_file import Section


def given_files(paths: Iterable[Path], options: ReadOptions, diagnostics: Diagnostics) -> list[EventFile]:
    """The headings of the files named, and of those directly in the folders named."""
    found: list[EventFile] = []
    for path in paths:
        if path.is_dir():
            found += _headings(toml_files(path, diagnostics, deep=False), options, None, diagnostics, {})
        else:
            with diagnostics.collecting():
                found.append(read_heading(path, options))
    return found


def files_in_subfolders(paths: list[Path], options: ReadOptions, diagnostics: Diagnostics) -> list[EventFile]:
    """Warn of the event files that `given_files` leaves out. Gives those whose headings can be read."""
    unread: list[Path] = []
    for folder in filter(Path.is_dir, paths):
        named, deeper = {path.resolve() for path in paths}, []
        with suppress(InputError):
            deeper = [file for file in toml_files(folder, Diagnostics(), deep=True) if file.parent != folder]
        if deeper := [file for file in deeper if named.isdisjoint((file.resolve(), file.parent.resolve()))]:
            names = format_list(file.relative_to(folder).as_posix() for file in deeper)
            message = f"its subfolders are not read: {names}. Name them too, or use a desk, which reads every depth."
            diagnostics.warn_text("file_not_read", as_text(str(folder)), None, message)
            unread += deeper
    return _headings(unread, options, None, Diagnostics(), {})


def files_at_any_depth(
    folder: Path, options: ReadOptions, rulebook: str | None, diagnostics: Diagnostics, known: Mapping[str, EventFile]
) -> list[EventFile]:
    """A file whose hash is `known` has that heading, which spares parsing years of applied events."""
    return _headings(toml_files(folder, diagnostics, deep=True), options, rulebook, diagnostics, known)


def toml_files(folder: Path, diagnostics: Diagnostics, *, deep: bool) -> Iterator[Path]:
    seen, pending = set[str](), [str(folder)]
    while pending:
        here = pending.pop(0)
        if (real := os.path.realpath(here)) in seen:  # a link may lead back
            continue
        seen.add(real)
        try:
            entries = sorted((entry for entry in os.scandir(here) if entry.name[0] != "."), key=lambda e: e.name)
        except OSError as error:
            raise input_error(here, f"cannot be read: {error.strerror}.") from None
        for entry in entries:
            if entry.is_dir():
                pending += [entry.path] if deep and not looks_like_run(Path(entry.path)) else []
            elif entry.name.lower().endswith(".toml"):
                yield Path(entry.path)
            elif ".toml." in entry.name.lower():
                message = "is not read: the name of an event file ends in .toml."
                diagnostics.warn_text("file_not_read", entry.name, None, message)


def _headings(
    files: Iterable[Path],
    options: ReadOptions,
    rulebook: str | None,
    diagnostics: Diagnostics,
    known: Mapping[str, EventFile],
) -> list[EventFile]:
    found = []
    for path in files:
        if known and path.is_file() and (twin := known.get(sha256(content := path.read_bytes()).hexdigest())):
            found.append(replace(twin, path=path, file=as_text(path.name), content=content))
            continue
        with diagnostics.collecting():
            try:
                top, content = toml_file.load(path, Diagnostics())
            except InputError as error:
                found.append(illegible(path, error))
                continue
            if not _is_rulebook(top):
                found.append(heading_of(top, content, path, options, rulebook))
    return found


def _is_rulebook(top: Section) -> bool:
    """A user's rulebook may lie in the folder of the events that name it."""
    return "name" in top and ("extends" in top or "calendar" in top) and "type" not in top
