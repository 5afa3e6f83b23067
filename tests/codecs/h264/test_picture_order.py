from dataclasses import replace

import pytest

from livedec.codecs.h264.order import PictureOrder
from livedec.codecs.h264.parameters import OrderCycle
from livedec.codecs.h264.slices import Slice, read_slice
from tests.codecs.bitstreams import encoded
from tests.codecs.h264.test_h264_headers import PPS, SPS, STREAMS, of_type, parameter_sets

LOW_BITS = replace(SPS, order_type=0, order_bits=4)
CYCLE = replace(SPS, order_type=1, cycle=OrderCycle(False, -3, 1, (4, 2)))
COUNTED = SPS


def low(order_lsb, **fields):
    return Slice(LOW_BITS, PPS, 0, order_lsb=order_lsb, **fields)


def cyclic(frame_num, **fields):
    return Slice(CYCLE, PPS, frame_num, **fields)


def counted(**fields):
    return Slice(COUNTED, PPS, 0, **fields)


CASES = {
    "0: wraps forwards": ([low(6), low(12), low(2)], [6, 12, 18]),
    "0: wraps backwards": ([low(6), low(12), low(2), low(14, reference=False)], [6, 12, 18, 14]),
    "0: half the range is forwards": ([low(8), low(0)], [8, 16]),
    "0: only references carry it on": ([low(7, reference=False), low(14)], [7, -2]),
    "0: idr": ([low(8), low(0), low(0, idr=True), low(2)], [8, 16, 0, 2]),
    "0: reset": ([low(8), low(14, resets=True), low(2)], [8, 0, 2]),
    "0: bottom field first": ([low(4, order_deltas=(0, -1))], [3]),
    "0: fields": ([low(4, parity=0), low(5, parity=1)], [4, 5]),
    "1: steps": ([cyclic(0, idr=True), *map(cyclic, range(1, 5))], [0, 4, 6, 10, 12]),
    "1: no reference": ([cyclic(1), cyclic(2, reference=False), cyclic(2)], [4, 1, 6]),
    "1: frame_num wraps": ([cyclic(15), cyclic(0), cyclic(1)], [46, 48, 52]),
    "1: delta": ([cyclic(1, order_deltas=(3, 0))], [7]),
    "1: fields": ([cyclic(1, parity=0), cyclic(1, parity=1)], [4, 5]),
    "1: reset": ([cyclic(9, resets=True), cyclic(1)], [0, 4]),
    "2: as they come": ([counted(idr=True), counted(reference=False), counted()], [0, 2, 4]),
    "2: reset and idr": ([counted(), counted(resets=True), counted(), counted(idr=True)],
                         [2, 0, 2, 0]),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_orders(case):
    headers, expected = CASES[case]
    order = PictureOrder()
    assert [order.take(header) for header in headers] == expected


def test_peeking_changes_nothing():
    order = PictureOrder()
    assert [order.peek(counted()), order.peek(counted()), order.take(counted())] == [2, 2, 2]


def test_a_loss_moves_the_count_on():
    order = PictureOrder()
    order.expect(100)
    assert order.peek(low(6)) == 102
    order.skip(3)
    assert order.peek(counted()) == 8


def test_a_real_pyramid_has_each_place_once():
    stream, order = encoded("h264", *STREAMS["pyramid"]), PictureOrder()
    sps, pps = parameter_sets(stream)
    orders = [order.take(read_slice(unit, {0: sps}, {0: pps})) for unit in of_type(stream, 1, 5)]
    assert orders[:3] == [0, 8, 4] and sorted(orders) == list(range(0, 24, 2))
