import threading

import pytest

from livedec.sinks.background import BackgroundWriter, Backlog
from tests.sinks.frames import flat_frame


class SlowWriter:
    def __init__(self, error=None):
        self.may_go, self.times, self.error = threading.Event(), [], error

    def write(self, frame):
        self.may_go.wait()
        if self.error:
            raise self.error
        self.times.append(frame.time)

    def close(self):
        pass


def in_background(slow, backlog):
    return BackgroundWriter(slow, "the output", backlog, lambda frame: 1000)


def write_twenty(slow, may_skip, **limit):
    writer = in_background(slow, Backlog(may_skip, **limit or {"max_items": 5}))
    for time in range(20):
        writer.write(flat_frame(time=time))
    slow.may_go.set()
    writer.close()


@pytest.mark.parametrize("limit", [{"max_items": 5}, {"max_bytes": 5000}])
def test_a_live_stream_leaves_out_the_oldest_frames_and_says_so(caplog, limit):
    write_twenty(slow := SlowWriter(), may_skip=True, **limit)
    assert slow.times == [0, 16, 17, 18, 19]
    assert f"{20 - len(slow.times)} frames were left out" in caplog.text


def test_a_file_waits_for_the_writer():
    slow = SlowWriter()
    threading.Timer(0.1, slow.may_go.set).start()
    write_twenty(slow, may_skip=False)
    assert slow.times == list(range(20))


def test_the_writers_error_reaches_the_caller():
    with pytest.raises(OSError, match="disk full"):
        write_twenty(SlowWriter(OSError("disk full")), may_skip=True)


def test_closing_gives_up_on_a_writer_that_is_stuck(caplog):
    writer = in_background(stuck := SlowWriter(), Backlog(may_skip=True, close_limit_s=0.01))
    for time in range(3):
        writer.write(flat_frame(time=time))
    writer.close()
    stuck.may_go.set()
    assert "the output does not respond" in caplog.text
    assert "2 frames were left out" in caplog.text
