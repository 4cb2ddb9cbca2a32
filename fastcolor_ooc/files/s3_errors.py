"""Classify the errors of S3 and its libraries: transient, access denied, or a user's mistake."""

from typing import Any

import aiohttp
from botocore import exceptions as boto
from botocore.parsers import ResponseParserError

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files.endpoint import Endpoint
from fastcolor_ooc.files.location import Denied
from fastcolor_ooc.files.requests import Transient, is_transient

_TRANSIENT_CODES = {
    "BadDigest",
    "ConditionalRequestConflict",
    "IncompleteBody",
    "InternalError",
    "OperationAborted",
    "RequestTimeout",
    "SlowDown",
    "XAmzContentSHA256Mismatch",
}
_BROKEN_CONNECTION = (
    aiohttp.ClientError,
    boto.ConnectionError,
    boto.FlexibleChecksumError,
    boto.HTTPClientError,
    boto.IncompleteReadError,
    OSError,
    ResponseParserError,
)
_NO_CREDENTIALS = (
    boto.CredentialRetrievalError,
    boto.MetadataRetrievalError,
    boto.SSOError,
    boto.TokenRetrievalError,
)


def explain(file: Endpoint, error: Exception) -> Exception:
    """Return the exception to raise in place of `error`, which a request for `file` raised."""
    status, code = answer_in(error)
    if status:
        headers = _response(error).get("ResponseMetadata", {}).get("HTTPHeaders", {})
        return refusal(file, status, code, headers.get("retry-after", ""))
    if isinstance(error, FileNotFoundError) and error.filename == str(file):
        return error
    if isinstance(error, boto.NoCredentialsError):
        return Denied(
            f"found no credentials for {file}; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY "
            "or AWS_PROFILE, or FSSPEC_S3_ANON=true for a public bucket"
        )
    if isinstance(error, _NO_CREDENTIALS):
        return Denied(f"cannot get credentials for {file} ({file.reason(error)}); renew them")
    if isinstance(error, _BROKEN_CONNECTION) and not isinstance(error, boto.SSLError):
        return Transient(file.reason(error))
    if isinstance(error, boto.ParamValidationError) and "bucket name" in str(error):
        return InputError(f"{file}: '{_bucket(file)}' cannot be a bucket's name; check the URL")
    if isinstance(error, boto.BotoCoreError | ValueError):
        return InputError(f"{file}: {file.reason(error)}; check the URL and the AWS_ settings")
    return error


def refusal(file: Endpoint, status: int, code: str, retry_after: str = "") -> Exception:
    """Return the exception for a server's reply with this HTTP `status` and S3 error `code`."""
    if is_transient(status) or code in _TRANSIENT_CODES:
        return Transient(f"the server answered {code}", retry_after)
    if "Expired" in code or code == "TokenRefreshRequired":
        return Transient("the AWS credentials have expired, and must be renewed")
    if code == "NoSuchBucket":
        return InputError(
            f"{file}: there is no bucket '{_bucket(file)}'; create it, or check the URL and "
            "AWS_ENDPOINT_URL"
        )
    if status in (401, 403) or "Token" in code:
        return Denied(
            f"access to {file} is denied ({code}); check the AWS credentials and their rights"
        )
    return InputError(
        f"{file}: the server answered {code}; check the URL, AWS_ENDPOINT_URL and AWS_REGION"
    )


def _response(error: Exception) -> dict[str, Any]:
    cause = error if isinstance(error, boto.ClientError) else error.__cause__
    return dict(cause.response) if isinstance(cause, boto.ClientError) else {}


def answer_in(error: Exception) -> tuple[int, str]:
    """Return the HTTP status and S3 error code behind `error`, or (0, "") without a reply."""
    if not (response := _response(error)):
        return 0, ""
    status = response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
    return status, response.get("Error", {}).get("Code") or str(status)


def blames_credentials(status: int, code: str) -> bool:
    """Return whether a reply says that the credentials are invalid, not that they lack rights."""
    return "Token" in code or (status in (401, 403) and code not in ("AccessDenied", "403"))


def _bucket(file: Endpoint) -> str:
    return file.address.path.partition("/")[0]
