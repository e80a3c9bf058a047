import asyncio
import threading

import pytest

from app.web.sharing import SharedReads


def test_requests_share_only_a_read_that_begins_after_them():
    reads, state, seen = SharedReads(), ["old"], []
    begun, release = threading.Event(), threading.Event()

    def load():
        seen.append(value := state[0])
        begun.set()
        assert release.wait(30)
        return value

    async def main():
        first = asyncio.create_task(reads.read("job", load))
        await asyncio.to_thread(begun.wait, 30)
        state[0] = "new"
        later = [asyncio.create_task(reads.read("job", load)) for _ in range(20)]
        await asyncio.sleep(0)
        later.pop().cancel()
        release.set()
        return await asyncio.gather(first, *later)

    assert asyncio.run(main()) == ["old"] + ["new"] * 19
    assert seen == ["old", "new"]


def test_keys_are_apart_and_an_error_is_not_remembered():
    reads = SharedReads()

    async def main():
        with pytest.raises(KeyError):
            await reads.read("a", lambda: {}["missing"])
        return await asyncio.gather(reads.read("a", lambda: "A"), reads.read("b", lambda: "B"))

    assert asyncio.run(main()) == ["A", "B"]
