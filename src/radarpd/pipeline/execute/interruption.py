"""Passing Ctrl-C on to the threads that run a build's stages, which do not hear signals."""

import threading

from radarpd.errors import BuildError


class Interruption(threading.Event):
    """Set once a build is to stop. Whatever works or waits for long calls `check` as it goes."""

    def check(self) -> None:
        if self.is_set():
            raise BuildError("the build was interrupted; run it again to resume")
