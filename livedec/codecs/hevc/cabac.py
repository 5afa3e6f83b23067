"""HEVC's arithmetic encoder (9.3), for the few made-up blocks that livedec writes."""

from livedec.media.bits import BitWriter

# rangeTabLps (Table 9-52): four bytes for each pStateIdx.
_LPS_RANGES = bytes.fromhex(
    "80b0d0f0 80a7c5e3 809ebbd8 7b96b2cd 748ea9c3 6f87a0b9 698098af 647a90a6"
    "5f74899e 5a6e8296 55687b8e 51637587 4d5e6f80 4959697a 45556474 42505f6e"
    "3e4c5a68 3b485663 3845515e 35414d59 333e4955 303b4550 2e38424c 2b353f48"
    "29323b45 27303841 252d363e 232b333b 21293038 20272e35 1e252b32 1d232930"
    "1b21272d 1a1f252b 181e2329 171c2127 161b2025 151a1e23 14181d21 13171b1f"
    "12161a1e 1115191c 1014171b 0f131619 0e121518 0e111417 0d101316 0c0f1215"
    "0c0e1114 0b0e1013 0b0d0f12 0a0c0f11 0a0c0e10 090b0d0f 090b0c0e 080a0c0e"
    "08090b0d 07090b0c 07090a0c 07080a0b 0608090b 0607090a 06070809 02020202"
)
# transIdxLps (Table 9-53).
_STATE_AFTER_LPS = (
    *(0, 0, 1, 2, 2, 4, 4, 5, 6, 7, 8, 9, 9, 11, 11, 12, 13, 13, 15, 15, 16, 16),
    *(18, 18, 19, 19, 21, 21, 22, 22, 23, 24, 24, 25, 26, 26, 27, 27, 28, 29, 29, 30),
    *(30, 30, 31, 32, 32, 33, 33, 33, 34, 34, 35, 35, 35, 36, 36, 36, 37, 37, 37, 38, 38, 63),
)
_LAST_ADAPTIVE_STATE = 62
_RANGE_BITS = 9


class Context:
    """The running estimate of one kind of bin, in a slice whose QP is zero (9.3.2.2)."""

    def __init__(self, init_value: int) -> None:
        pre_state = min(max(((init_value & 15) << 3) - 16, 1), 126)
        self.most_probable = pre_state > 63
        self.state = pre_state - 64 if self.most_probable else 63 - pre_state


class CabacEncoder:
    """The interval's lower end is one long integer, so no carry has to be tracked."""

    def __init__(self) -> None:
        self._low, self._range, self._bits = 0, 510, _RANGE_BITS

    def decision(self, context: Context, value: bool) -> None:
        lps_range = _LPS_RANGES[4 * context.state + (self._range >> 6 & 3)]
        self._range -= lps_range
        if value == context.most_probable:
            context.state = min(context.state + 1, _LAST_ADAPTIVE_STATE)
        else:
            self._low, self._range = self._low + self._range, lps_range
            if context.state == 0:
                context.most_probable = value
            context.state = _STATE_AFTER_LPS[context.state]
        self._renormalise()

    def bypass_zero(self) -> None:
        self._low, self._bits = self._low << 1, self._bits + 1

    def terminate_zero(self) -> None:
        self._range -= 2
        self._renormalise()

    def finish(self) -> bytes:
        """Write end_of_slice_segment_flag. The last bit is also rbsp_stop_one_bit."""
        writer = BitWriter()
        writer.bits((self._low + self._range - 2) | 1, self._bits)
        return writer.raw()

    def _renormalise(self) -> None:
        shift = _RANGE_BITS - self._range.bit_length()
        self._low, self._range = self._low << shift, self._range << shift
        self._bits += shift
