import os
import sys
import threading
from contextlib import closing

import pytest

from livedec.sinks.background import Backlog
from livedec.sinks.byte_output import open_bytes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pipes")


@pytest.fixture
def pipe():
    reading, writing = os.pipe()
    with open(reading, "rb") as reader, open(writing, "wb") as writer:
        yield reader, writer, f"/proc/self/fd/{writing}"


def test_a_pipe_with_room_has_the_record_when_write_returns(pipe):
    reader, writer, path = pipe
    os.set_blocking(reader.fileno(), False)
    with closing(open_bytes(path, "the pipe", Backlog(may_skip=True))) as output:
        output.write([memoryview(b"head"), memoryview(bytes(500_000))])
        assert os.read(reader.fileno(), 1 << 20) == b"head" + bytes(500_000)
    assert os.get_blocking(writer.fileno())


def test_a_late_reader_gets_whole_records_in_order(pipe, caplog):
    reader, writer, path = pipe
    size = 3_000_001
    output = open_bytes(path, "the pipe", Backlog(may_skip=True, max_items=3))
    for number in range(20):
        output.write([memoryview(bytes([number])), memoryview(bytes([number]) * (size - 1))])
    threading.Thread(target=lambda: (output.close(), writer.close())).start()
    data = reader.read()
    numbers = list(data[::size])
    assert data == b"".join(bytes([number]) * size for number in numbers)
    assert (numbers[0], numbers[-2:]) == (0, [18, 19])
    assert numbers == sorted(numbers)
    assert f"{20 - len(numbers)} frames were left out" in caplog.text
