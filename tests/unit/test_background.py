"""Work that is moved off the main thread."""

import signal
import threading
import time

import pytest

from unpop import Stop, Stopped
from unpop.background import interruptibly


def test_the_value_or_the_error_comes_back_from_another_thread():
    assert interruptibly(threading.get_ident) != threading.get_ident()
    with pytest.raises(ZeroDivisionError):
        interruptibly(lambda: 1 / 0)


def test_work_that_is_already_off_the_main_thread_stays_there():
    outer, inner = interruptibly(
        lambda: (threading.get_ident(), interruptibly(threading.get_ident))
    )
    assert outer == inner


def test_an_interrupt_stops_the_work_and_hands_over_what_it_had():
    stop, stopped, handed = Stop(), Stopped(), []

    def work():
        time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        while not stop.is_set():
            time.sleep(0.001)
        raise stopped

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            interruptibly(work, stop, handed.append)
    finally:
        signal.signal(signal.SIGINT, before)
    assert handed == [stopped]
