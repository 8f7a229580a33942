import ctypes
import os

import pytest
from scipy import optimize

from otcore._highs import milp


@pytest.mark.skipif(os.name == "nt", reason="the stand-in prints through the C library of Unix")
def test_a_debug_line_of_the_solver_stays_off_standard_output(capfd, monkeypatch):
    library, real = ctypes.CDLL(None), optimize.milp

    def talkative(*arguments, **keywords):
        library.printf(b"debug line")  # with no newline, so that it waits in C's buffer
        return real(*arguments, **keywords)

    monkeypatch.setattr(optimize, "milp", talkative)
    os.write(1, b"before,")
    result = milp([-1.0], integrality=[1], bounds=optimize.Bounds(0, 2.5))
    library.fflush(None)
    os.write(1, b"after")
    assert (capfd.readouterr().out, result.x.tolist()) == ("before,after", [2.0])
