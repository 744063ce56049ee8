"""Run trials on copies of a booted board, so that a sweep pays for one boot."""

import os
import pickle
import signal
import traceback

import pytest


def forked(trial, *arguments):
    """Call `trial(*arguments)` in a copy of this process, and return its result or raise its exception.

    Whatever it does to a board or a model is lost with the copy, so it must check them itself:
    `rig.finish()` does that for the models' limits. The result must be something that pickles.
    """
    if not hasattr(os, "fork"):
        pytest.skip("this system cannot fork")
    reading, writing = os.pipe()
    child = os.fork()
    if not child:
        try:
            with open(writing, "wb") as pipe:
                pipe.write(_outcome(trial, arguments))
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with open(reading, "rb") as pipe:
            data = pipe.read()
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    assert data, f"the copy died with {arguments}"
    result, error = pickle.loads(data)
    if error:
        raise error
    return result


def sweep(trial, cases):
    """`trial(case)` for each case, each from the present state. Returns the results."""
    return [forked(trial, case) for case in cases]


def _outcome(trial, arguments):
    try:
        return pickle.dumps((trial(*arguments), None))
    except BaseException as error:
        story = f"In the copy that was given {arguments}:\n{traceback.format_exc()}"
        try:
            copy = pickle.loads(pickle.dumps(error))
        except Exception:
            copy = AssertionError(repr(error))
        copy.add_note(story)
        return pickle.dumps((None, copy))
