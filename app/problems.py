"""Errors as the routes and the commands show them: one table from code to status, and the RFC 9457 body."""

from http import HTTPStatus
from typing import Any

from ulamquest.engine.core.errors import UlamQuestError

STATUS = {
    "unauthorized": 401,
    "read_only": 403,
    "host_not_allowed": 403,
    "network_not_found": 404,
    "not_found": 404,
    "method_not_allowed": 405,
    "network_exists": 409,
    "invalid_request": 422,
    "point_outside_grid": 422,
    "cell_not_in_network": 422,
    "unsupported": 422,
    "unreadable_data": 422,
    "limit_exceeded": 422,
    "not_converged": 422,
    "network_damaged": 500,
    "store_too_new": 500,
    "internal_error": 500,
    "busy": 503,
    "cancelled": 503,
    "storage_full": 507,
}


class Unauthorized(UlamQuestError):
    code = "unauthorized"


class ReadOnly(UlamQuestError):
    code = "read_only"


class HostNotAllowed(UlamQuestError):
    code = "host_not_allowed"


class NotFound(UlamQuestError):
    code = "not_found"


class MethodNotAllowed(UlamQuestError):
    code = "method_not_allowed"


class Busy(UlamQuestError):
    code = "busy"


def problem_of(error: UlamQuestError) -> dict[str, Any]:
    status = error.facts.get("status", STATUS[error.code])
    standard = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    return standard | {"code": error.code, "detail": error.detail} | error.facts


def exit_code(error: UlamQuestError) -> int:
    """2 for bad input, 1 for the rest."""
    return 2 if error.facts.get("status", STATUS.get(error.code, 500)) < 500 else 1
