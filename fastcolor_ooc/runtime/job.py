"""The `Job`, which gives each step of a command its budget, executor, progress and checkpoint.

A *checkpoint* holds the results of finished steps, so that a stopped job can resume. It lies in a
*claimed* folder: a scratch folder that this job has locked.
"""

import errno
import hashlib
import json
import re
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.errors import BusyError, CheckError, ResourceError
from fastcolor_ooc.base.sizes import format_size
from fastcolor_ooc.base.version import code_digest
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime import scratch
from fastcolor_ooc.runtime.checkpoint import FOLDER, Checkpoint
from fastcolor_ooc.runtime.executor import Executor
from fastcolor_ooc.runtime.progress import Progress
from fastcolor_ooc.runtime.spill import JOB_PREFIX

Result = TypeVar("Result")
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
SHARE_STORE = "keep the store in a bucket, or on a disk that all workers mount at the same path"
# A job may resume with an earlier budget that is up to this many times its own. A default budget
# follows the free memory, which always varies a little.
_BUDGET_DRIFT = 1.15
_KEY = re.compile(rb"([0-9]+) ([0-9a-f]{16}) ([0-9a-f]{64})")  # budget, id, digest of the settings


class Job:
    """The resources and the state of one running command."""

    # These exist inside `resumable`. The claimed folder holds a key, the checkpoint and `folder`.
    _claimed: Location
    folder: Location  # for scratch files
    checkpoint: Checkpoint

    def __init__(self, budget: Budget, executor: Executor, progress: Progress) -> None:
        self._budget = budget
        self.executor = executor
        self.progress = progress
        self._here = Executor()
        self.cleanup = ExitStack()  # for what must stay open until the command ends
        self.resumed = False
        self.disk_need = 0  # the best estimate so far, for the message about a full disk

    @property
    def budget(self) -> Budget:
        return self._budget

    @contextmanager
    def reserving(self, held: int) -> Iterator[None]:
        """Subtract `held` bytes from the job's budget during the `with` block."""
        self._budget = self._budget.without(held)
        try:
            yield
        finally:
            self._budget = self._budget.without(-held)

    def map(
        self,
        function: Callable[..., Result],
        tasks: Iterable[Any],
        *shared: Any,
        threads: int,
        ahead: int | None = None,
        backlog: int = 0,
        pull: bool = False,
        batch: int | None = None,
        name: str | None = None,
        local: bool = False,
    ) -> Iterator[Result]:
        """Yield `function(task, *shared)` for each task in order, as `Executor.map` does.

        With a `name`, the results are checkpointed, so they must be small, and a resumed job skips
        the finished tasks. With `local`, the tasks run in this process even if there is a cluster.
        Use that for tasks or results that contain edges.
        """
        done = 0
        for result in self.checkpoint.recall_series(name) if name else ():
            done += 1
            yield result
        if name and self.checkpoint.recall(name):
            return
        rest = islice(tasks, done, None)
        executor = self._here if local else self.executor
        for result in executor.map(
            function, rest, *shared,
            threads=threads, ahead=ahead, backlog=backlog, pull=pull, batch=batch,
        ):  # fmt: skip
            if name:
                self.checkpoint.append(name, result)
            yield result
        if name:
            self.checkpoint.flush()
            self.checkpoint.record(name, True)

    def once(self, name: str, compute: Callable[[], Result]) -> Result:
        """Return `compute()`, and checkpoint it under `name`.

        A resumed job gets the saved value.
        """
        if (known := self.checkpoint.recall(name)) is None:
            known = (compute(),)
            self.checkpoint.record(name, known)
            self.checkpoint.flush()
        result: Result = known[0]
        return result

    def require_disk(self, least: int, likely: int) -> None:
        """Raise `ResourceError` if the scratch disk has fewer than `least` bytes free.

        `likely` is the estimate to show in messages. A resumed job is never refused, since much of
        what it needs may be on the disk already.
        """
        self.disk_need = max(self.disk_need, likely)
        free = None if self.resumed else self._claimed.free_bytes()
        if free is not None and free < least:
            raise ResourceError(
                f"the disk of {self._claimed.parent} has {format_size(free)} free, and about "
                f"{format_size(likely)} is needed; free some space, or give --scratch another disk"
            )

    def project_disk(self, written: int, done: int, size: int | None) -> None:
        """Raise `ResourceError` if the rest of a sort clearly will not fit on the scratch disk.

        So far, the sort has used `written` bytes for `done` units of its input, out of `size`.
        """
        projected = written * size // done if size and done else written
        self.require_disk((projected - written) // 2, 2 * projected)

    def resumable(self, folder: Location, settings: Any, work: Callable[[], Result]) -> Result:
        """Return `work()`, run with its scratch files and checkpoint in the claimed `folder`.

        A checkpoint that is there already is resumed if it was made with the same `settings`. Pass
        None for work that cannot be repeated, such as reading a pipe. If resumed work raises
        `CheckError`, the scratch files may be damaged, so the work starts over once.
        """
        self._claimed = folder
        self.executor.require([folder / "key"], "give --scratch a place that all workers reach")
        try:
            try:
                self._open(settings)
                return work()
            except CheckError:
                if not self.resumed:
                    raise
            self.progress.say("the checkpoint is damaged; starting over")
            self.restart()
            return work()
        except BaseException:
            if scratch.is_pausing():
                with suppress(OSError, BusyError, AttributeError):
                    self.checkpoint.flush()
            raise
        finally:
            self.close()

    def restart(self) -> None:
        """Drop the checkpoint and all scratch files."""
        self.close()
        scratch.clear(self._claimed)
        job_id = secrets.token_hex(8)
        (self._claimed / "key").write(f"{self.budget.total} {job_id} {self._digest}".encode())
        self._enter(job_id, resumed=False)

    def close(self) -> None:
        """Stop the tasks that are still running."""
        self._here.close()
        self.executor.close()

    def _open(self, settings: Any) -> None:
        asked = self.budget.total if self.budget.explicit else None
        text = json.dumps([code_digest(), asked, self.budget.base, settings], default=str)
        self._digest = hashlib.sha256(text.encode()).hexdigest()
        earlier = None if settings is None else self._earlier_job()
        if earlier is None:
            return self.restart()
        job_id, total = earlier
        self._budget = replace(self._budget, total=total)
        self._enter(job_id, resumed=True)
        self.progress.say("resuming from the checkpoint")

    def _earlier_job(self) -> tuple[str, int] | None:
        """Return the id and budget of the job whose checkpoint can be resumed here, or
        else None.
        """
        try:
            key = _KEY.fullmatch((self._claimed / "key").read())
        except FileNotFoundError:
            return None
        if key is None or not (self._claimed / FOLDER).exists():
            return None
        total, job_id, digest = (field.decode() for field in key.groups())
        if digest != self._digest or int(total) > self.budget.total * _BUDGET_DRIFT:
            return None
        return job_id, int(total)

    def _enter(self, job_id: str, *, resumed: bool) -> None:
        self.folder, self.resumed = self._claimed / f"{JOB_PREFIX}{job_id}", resumed
        self.checkpoint = Checkpoint(self.folder, resumed)
