"""The close's slow work, which a window leaves to a child process that reads the journal anew."""

import asyncio
from collections.abc import Callable
from datetime import date
from pathlib import Path

import msgspec

from terminal.book.reports.summary import Summary
from terminal.files.reconcile import Reconciliation
from terminal.files.text_files import remove_drafts
from terminal.net.children import Child, start_child
from terminal.text import InputError, Language, Problem, quoted, refuse


class ReportJob(msgspec.Struct, frozen=True):
    day: date
    language: Language
    trades: tuple[str, ...] = ()  # the files and folders to reconcile with
    sample: bool = False  # the one file is to be made up first
    output: str = ""
    table: str = ""  # the one to export, in place of the workbook


class JobProgress(msgspec.Struct, frozen=True, tag=True):
    done: int
    whole: int


class JobRefused(msgspec.Struct, frozen=True, tag=True):
    problems: tuple[Problem, ...]


class JobResult(msgspec.Struct, frozen=True, tag=True):
    summary: Summary
    reconciliation: Reconciliation


_ANSWERS = msgspec.json.Decoder(JobProgress | JobRefused | JobResult)


async def run(
    profile_name: str, job: ReportJob, on_progress: Callable[[JobProgress], None]
) -> JobResult:
    """Raises InputError. Cancelling it ends the child, and leaves an older file as it was."""
    try:
        child = start_child("job", "--profile", profile_name, given=msgspec.json.encode(job))
    except OSError as error:
        raise refuse("day.errand_failed", cause=error.strerror) from None
    assert child.stdout is not None
    try:
        last_words = ""
        while line := await asyncio.to_thread(child.stdout.readline):
            try:
                answer = _ANSWERS.decode(line)
            except (msgspec.DecodeError, UnicodeDecodeError):
                last_words = line.decode(errors="replace").strip()
                continue
            if isinstance(answer, JobResult):
                return answer
            if isinstance(answer, JobRefused):
                raise InputError(*answer.problems)
            on_progress(answer)
        raise refuse("day.errand_failed", cause=quoted(last_words, 300) or "—")
    finally:
        child.terminate()
        await asyncio.to_thread(_reap, child, job)


def _reap(child: Child, job: ReportJob) -> None:
    with child:  # which closes its pipes
        child.wait()
    if child.returncode and job.output:  # on Windows it is given no time to tidy up
        remove_drafts(Path(job.output))
