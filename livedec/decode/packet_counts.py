"""With early frames, count each lost or recovered packet once, as soon as its fate is known."""

from livedec.media.access_unit import AccessUnit, Forecast, Reception


class PacketCounts:
    """On a path where packets can come late, a later frame tells what became of a missing one.

    On any other, the frame that lacks it counts it as lost. Should it come after all, the next
    loss goes uncounted, so that the total is right again.
    """

    def __init__(self) -> None:
        self._lost = self._recovered = 0  # in settled access units, less what has been reported
        self._expected: dict[int, int] = {}  # losses in the forecast, by position

    def note_forecast(self, forecast: Forecast) -> None:
        units = forecast.access_units if forecast.expects_losses else ()
        self._expected = {unit.position or 0: _lost(unit.reception) for unit in units}

    def note_settled(self, access_unit: AccessUnit) -> None:
        if (position := access_unit.position) is None:
            return
        self._lost += _lost(access_unit.reception)
        self._recovered += access_unit.reception.packets_recovered
        if self._expected:
            self._expected = {at: lost for at, lost in self._expected.items() if at > position}

    def take(self) -> Reception:
        """What the next frame reports."""
        lost = max(0, self._lost + sum(self._expected.values()))
        self._lost -= lost
        recovered, self._recovered = self._recovered, 0
        return Reception(packets_lost=lost, packets_recovered=recovered)


def _lost(reception: Reception) -> int:
    return reception.packets_lost + reception.packets_lost_before
