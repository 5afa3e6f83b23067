"""Pictures that are nothing but an order and a timestamp."""

from livedec.codecs.planning.layout import Layout
from livedec.codecs.planning.plan import Circumstances, Draft, Plan
from livedec.codecs.planning.timeline import Timeline
from livedec.media.access_unit import Reception

TICKS = 3000


def plans(text, usual_step=1, reordering=0, timeline=None):
    """Each word is ORDER or ORDER@PERIODS, in decoding order.

    "K" before it opens an epoch, "?" makes it a stand-in, and each "_" is a loss that could have
    held one picture.
    """
    timeline, layout = timeline or Timeline(usual_step), Layout(16, 16, reordering=reordering)
    for word in text.split():
        order, _, periods = word.lstrip("_K?").partition("@")
        draft = Draft((), layout, None, int(order), new_epoch="K" in word)
        timestamp = round(float(periods) * TICKS) if periods else None
        given = Circumstances(timestamp, "?" in word, word.count("_"))
        place = timeline.place(draft, given)
        yield Plan(draft, given, place, timeline.rhythm, Reception())


def timeline_after(text, usual_step=1):
    timeline = Timeline(usual_step)
    list(plans(text, timeline=timeline))
    return timeline
