import threading

import pytest

from livedec.sinks import frame_queue
from livedec.sinks.background import BackgroundWriter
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


@pytest.fixture(autouse=True)
def little_room(monkeypatch):
    monkeypatch.setattr(frame_queue, "MAX_WAITING_FRAMES", 4)


def write_twenty(slow, may_skip):
    writer = BackgroundWriter(slow, "the output", may_skip)
    for time in range(20):
        writer.write(flat_frame(time=time))
    slow.may_go.set()
    writer.close()


def test_a_live_stream_leaves_out_the_oldest_frames_and_says_so(caplog):
    write_twenty(slow := SlowWriter(), may_skip=True)
    assert slow.times[-4:] == [16, 17, 18, 19]
    assert f"{20 - len(slow.times)} frames were left out" in caplog.text


def test_a_file_waits_for_the_writer():
    slow = SlowWriter()
    threading.Timer(0.1, slow.may_go.set).start()
    write_twenty(slow, may_skip=False)
    assert slow.times == list(range(20))


def test_the_writers_error_reaches_the_caller():
    with pytest.raises(OSError, match="disk full"):
        write_twenty(SlowWriter(OSError("disk full")), may_skip=True)
