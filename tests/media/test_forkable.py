from collections import deque

from livedec.media.forkable import Forkable


class Part(Forkable):
    def __init__(self):
        self.items, self.recent = [1], deque([1], maxlen=2)


class Whole(Forkable):
    def __init__(self):
        self.part = self.same_part = Part()


def test_a_fork_and_its_origin_change_apart():
    origin = Whole()
    fork = origin.fork()
    fork.part.items.append(2)
    fork.part.recent.extend([2, 3])
    assert (origin.part.items, list(origin.part.recent)) == ([1], [1])
    assert (fork.part.items, list(fork.part.recent)) == ([1, 2], [2, 3])


def test_a_shared_part_is_still_shared_inside_the_fork():
    fork = Whole().fork()
    assert fork.part is fork.same_part
