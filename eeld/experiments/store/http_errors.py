"""What a failed request to a tracking server means, and whether to send it again.

MLflow's client retries a request itself, with exponential backoff, if sending it twice is harmless or the server is
known not to have processed it (408 and 429). It does not retry the creation of a run, an experiment or an input after a
5xx or a lost connection, since the first may have been stored. `retried` does so, on MLflow's own schedule.
"""

import time
from collections.abc import Callable, Iterator
from traceback import walk_tb
from typing import TypeVar

import requests
from mlflow.environment_variables import MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR, MLFLOW_HTTP_REQUEST_MAX_RETRIES
from mlflow.exceptions import MlflowException

T = TypeVar("T")
_NOT_PROCESSED = (408, 429)
_PERHAPS_PROCESSED = (500, 502, 503, 504)
_LONGEST_PAUSE = 120  # seconds
_CREDENTIALS = "MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN"


def retried(request: Callable[[], T], again: Callable[[], T] | None = None) -> T:
    """Return the result of `request`, and try again after each failure that leaves its outcome unknown.

    The later attempts call `again`, which must be safe if an earlier attempt was stored. By default that is `request`.
    """
    for attempt in range(MLFLOW_HTTP_REQUEST_MAX_RETRIES.get()):
        try:
            return request()
        except MlflowException as error:
            if not _outcome_is_unknown(error):
                raise
        time.sleep(min(MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR.get() * 2**attempt, _LONGEST_PAUSE))
        request = again or request
    return request()


def is_busy(error: BaseException) -> bool:
    """Return whether a server answered, with a status that says that it may do better later."""
    return status_of(error) in (*_NOT_PROCESSED, *_PERHAPS_PROCESSED)


def status_of(error: BaseException) -> int | None:
    """Return the HTTP status of the response that caused an error, or None if there was no response.

    MLflow's exception does not keep the status, and calls any JSON from a gateway an internal error, even with a 401.
    So the response is taken from the function that raised.
    """
    for frame, _ in reversed(list(walk_tb(error.__traceback__))):
        for value in frame.f_locals.values():
            if isinstance(value, requests.Response):
                return None if value.ok else value.status_code
    return None


def remedy(error: BaseException) -> str:
    """Return a sentence that tells the user what to do about an error of the store."""
    status = status_of(error)
    if status == 401:
        return f"The server wants credentials (HTTP 401): set {_CREDENTIALS}."
    if status == 403:
        return f"The server denies access (HTTP 403): check {_CREDENTIALS}, and what that account may do."
    if is_busy(error):
        return (
            f"The server is busy or failing (HTTP {status}). Try later, or raise MLFLOW_HTTP_REQUEST_MAX_RETRIES to "
            "wait longer."
        )
    return "Check that it is running and that MLFLOW_TRACKING_URI is right, or unset that variable to use ./mlruns."


def causes(error: BaseException) -> Iterator[BaseException]:
    """Yield an error, then the one that led to it, and so on."""
    cause: BaseException | None = error
    while cause:
        yield cause
        cause = cause.__cause__ or cause.__context__


def _outcome_is_unknown(error: BaseException) -> bool:
    """Return whether a request failed in a way that may pass, at a point where the server may have processed it."""
    if status := status_of(error):
        return status in _PERHAPS_PROCESSED
    is_http = any(isinstance(cause, requests.RequestException) for cause in causes(error))
    return is_http and not any(isinstance(cause, ConnectionRefusedError) for cause in causes(error))
