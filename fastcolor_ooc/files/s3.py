"""Objects in S3, and in storage that speaks its protocol, through s3fs's client.

s3fs's file methods take a missing bucket for a missing file and hide failed deletions, so the
calls here are those of the S3 API.
"""

import io
import os
from functools import cache, partial
from typing import Any

import aiohttp
import fsspec.config
import s3fs
from botocore import exceptions as boto
from botocore.parsers import ResponseParserError

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import requests
from fastcolor_ooc.files.location import Stamp
from fastcolor_ooc.files.remote import Remote
from fastcolor_ooc.files.requests import Denied, Transient, is_passing
from fastcolor_ooc.files.streams import Upload

_PASSING_CODES = {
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
_PARTS_OF_ONE_SIZE = 5000  # S3 takes 10,000 parts, so those of a huge file must grow


class S3Path(Remote):
    @property
    def bucket(self) -> str:
        return self.address.path.partition("/")[0]

    @property
    def key(self) -> str:
        return self.address.path.partition("/")[2]

    async def call(self, method: str, **arguments: Any) -> Any:
        settings = sorted(item for item in os.environ.items() if item[0].startswith("AWS_"))
        client = _client(os.getpid(), tuple(settings))
        return await client._call_s3(method, Bucket=self.bucket, **arguments)

    async def head(self) -> Stamp:
        if not self.key:
            raise self.absent()
        try:
            reply = await self.call("head_object", Key=self.key)
        except FileNotFoundError:  # this answer has no body to say what is missing
            raise self.absent() from None
        return Stamp(reply["ContentLength"], reply["ETag"].strip('"'))

    async def get(self, start: int, stop: int | None, version: str | None = None) -> bytes:
        wanted = f"bytes={start}-{'' if stop is None else stop - 1}"
        try:
            data, found = await self._get({} if wanted == "bytes=0-" else {"Range": wanted})
        except OSError as error:
            if _answer(error)[0] != 416:
                raise
            return b""
        if version not in (None, found.strip('"')):
            raise self.changed()
        return data

    async def peek(self) -> tuple[bytes, str]:
        return await self._get({})

    async def _get(self, options: dict[str, str]) -> tuple[bytes, str]:
        try:
            reply = await self.call("get_object", Key=self.key, **options)
        except FileNotFoundError as error:
            fault = self.absent() if _answer(error)[1] == "NoSuchKey" else self.explain(error)
            raise fault from None
        try:
            return await reply["Body"].read(), reply["ETag"]
        finally:
            reply["Body"].close()

    async def listing(self, *, deep: bool = False, few: bool = False) -> list[str]:
        prefix, names = self._key_of("/")[:-1], set()
        options = {
            "Prefix": prefix,
            "Delimiter": "" if deep else "/",
            "MaxKeys": 2 if few else 1000,
        }
        while True:
            # Each page has its own tries, or a long listing would never get through.
            page = await self.retry(partial(self.call, "list_objects_v2", **options))
            names |= {item["Key"][len(prefix) :] for item in page.get("Contents", ())}
            names |= {item["Prefix"][len(prefix) : -1] for item in page.get("CommonPrefixes", ())}
            if few or not page.get("IsTruncated"):
                return list(names - {""})  # consoles mark a folder with an empty object
            options["ContinuationToken"] = page["NextContinuationToken"]

    async def put(self, data: bytes) -> None:
        await self.call("put_object", Key=self.key, Body=data)

    async def swap(self, data: bytes, version: str | None) -> None:
        condition = {"IfMatch": version} if version else {"IfNoneMatch": "*"}
        try:
            await self.call("put_object", Key=self.key, Body=data, **condition)
        except OSError as error:
            status, code = _answer(error)
            if status == 501:
                await self.put(data)
            elif status == 412 or code == "NoSuchKey":
                raise Transient("another job wrote the lease") from None
            else:
                raise

    async def delete(self, names: list[str]) -> None:
        keys = [{"Key": key} for key in map(self._key_of, names) if key]
        if len(keys) == 1:
            await self.call("delete_object", **keys[0])
        elif keys:
            reply = await self.call("delete_objects", Delete={"Objects": keys, "Quiet": True})
            for failure in reply.get("Errors", ()):
                if failure["Code"] != "NoSuchKey":
                    raise self._refusal(403 * (failure["Code"] == "AccessDenied"), failure["Code"])

    def upload(self, durable: bool) -> Upload:
        return _Multipart(self, durable)

    def explain(self, error: Exception) -> Exception:
        status, code = _answer(error)
        if status:
            return self._refusal(status, code)
        if isinstance(error, FileNotFoundError) and error.filename == str(self):
            return error
        if isinstance(error, boto.NoCredentialsError):
            return Denied(
                f"found no credentials for {self}; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY "
                "or AWS_PROFILE, or FSSPEC_S3_ANON=true for a public bucket"
            )
        if isinstance(error, _BROKEN_CONNECTION) and not isinstance(error, boto.SSLError):
            return Transient(self.reason(error))
        if isinstance(error, boto.ParamValidationError) and "bucket name" in str(error):
            return InputError(f"{self}: '{self.bucket}' cannot be a bucket's name; check the URL")
        if isinstance(error, boto.BotoCoreError | ValueError):
            return InputError(f"{self}: {self.reason(error)}; check the URL and the AWS_ settings")
        return error

    def _refusal(self, status: int, code: str) -> Exception:
        if is_passing(status) or code in _PASSING_CODES:
            return Transient(f"the server answered {code}")
        if code == "NoSuchBucket":
            return InputError(
                f"{self}: there is no bucket '{self.bucket}'; create it, or check the URL and "
                "AWS_ENDPOINT_URL"
            )
        if status in (401, 403) or "Token" in code:
            return Denied(
                f"access to {self} is denied ({code}); check the AWS credentials and their rights"
            )
        return InputError(
            f"{self}: the server answered {code}; check the URL, AWS_ENDPOINT_URL and AWS_REGION"
        )

    def _key_of(self, name: str) -> str:
        return "/".join(filter(None, (self.key, name)))


class _Multipart(Upload):
    """Holds one part. A file that is smaller goes in one request."""

    def __init__(self, file: S3Path, durable: bool) -> None:
        super().__init__(durable)
        self._file = file
        self._buffer = io.BytesIO()
        self._upload: dict[str, str] = {}
        self._parts: list[dict[str, Any]] = []

    def append(self, data: memoryview) -> None:
        while data:
            size = budget.UPLOAD_PART_BYTES * 8 ** (len(self._parts) // _PARTS_OF_ONE_SIZE)
            if room := size - self._buffer.tell():
                data = data[self._buffer.write(data[:room]) :]
            else:
                self._send_part()

    def commit(self) -> None:
        if self._upload:
            self._send_part()
            self._file.change(self._complete, self.durable)
        else:
            self._file.change(partial(self._file.put, self._take()), self.durable)

    def discard(self) -> None:
        if self._upload:
            self._file.ask(partial(self._file.call, "abort_multipart_upload", **self._upload))

    def _take(self) -> bytes:
        data, self._buffer = self._buffer.getvalue(), io.BytesIO()
        return data

    def _send_part(self) -> None:
        file, number = self._file, len(self._parts) + 1
        if not self._upload:
            reply = file.ask(partial(file.call, "create_multipart_upload", Key=file.key))
            self._upload = {"Key": file.key, "UploadId": reply["UploadId"]}
        part = {"PartNumber": number, "Body": self._take()}
        reply = file.ask(partial(file.call, "upload_part", **part, **self._upload))
        self._parts.append({"PartNumber": number, "ETag": reply["ETag"]})

    async def _complete(self) -> None:
        parts = {"MultipartUpload": {"Parts": self._parts}}
        try:
            await self._file.call("complete_multipart_upload", **parts, **self._upload)
        except FileNotFoundError:
            # An earlier try may have worked, and only its answer been lost.
            if (await self._file.head()).size != self.tell():
                raise


def _answer(error: Exception) -> tuple[int, str]:
    """The HTTP status and the error code behind an error of s3fs; 0 if no server answered."""
    cause = error if isinstance(error, boto.ClientError) else error.__cause__
    if not isinstance(cause, boto.ClientError):
        return 0, ""
    status = cause.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
    return status, cause.response.get("Error", {}).get("Code") or str(status)


@cache
def _client(*_: object) -> Any:
    """One for each process and each state of the AWS settings, which are the arguments."""
    options = {
        "retries": {"total_max_attempts": 1},
        "read_timeout": requests.SILENCE_SECONDS,
        "max_pool_connections": 32,
    } | fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
    client = s3fs.S3FileSystem(
        config_kwargs=options, use_listings_cache=False, skip_instance_cache=True
    )
    client.retries = 1
    return client
