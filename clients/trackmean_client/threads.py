"""Reading an asynchronous generator from plain code."""

import asyncio
import sys
import threading
from collections.abc import AsyncGenerator, Callable, Generator
from contextlib import aclosing, suppress
from queue import SimpleQueue
from typing import TypeVar

Item = TypeVar("Item")


def in_thread(make: Callable[[], AsyncGenerator[Item, None]]) -> Generator[Item, None, None]:
    """It goes on only when the next item is asked for, but its event loop runs all the time."""
    loop, wanted = asyncio.new_event_loop(), asyncio.Semaphore(0)
    outcomes = SimpleQueue[tuple[Item] | Exception | None]()

    async def pass_on() -> None:
        try:
            async with aclosing(make()) as items:
                async for item in items:
                    outcomes.put((item,))
                    await wanted.acquire()
            outcomes.put(None)
        except Exception as error:
            outcomes.put(error)

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner, suppress(asyncio.CancelledError):
            runner.get_loop().run_until_complete(task)

    task, thread = loop.create_task(pass_on()), threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        while (outcome := outcomes.get()) is not None:
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome[0]
            loop.call_soon_threadsafe(wanted.release)
    finally:
        with suppress(RuntimeError):  # It has ended by itself.
            loop.call_soon_threadsafe(task.cancel)
        if not sys.is_finalizing() and thread is not threading.current_thread():
            thread.join()
