from livedec import defaults
from livedec.concealers.registry import methods
from tests.commands import run


def test_every_method_is_listed_and_the_default_is_marked(capfd):
    _, *lines = run(capfd, "methods").out.splitlines()
    assert [line.split()[0] for line in lines] == list(methods())
    assert [line.split()[0] for line in lines if "(default)" in line] == [defaults.METHOD]
