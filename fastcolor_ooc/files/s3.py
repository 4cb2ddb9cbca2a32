"""Access objects in S3, and in compatible storage, through s3fs's client.

s3fs's file methods take a missing bucket for a missing file and hide failed deletions, so the
calls here are those of the S3 API.
"""

import asyncio
import io
from functools import partial
from typing import Any

from botocore import exceptions as boto

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.sizes import format_size
from fastcolor_ooc.files import s3_client
from fastcolor_ooc.files.location import FileInfo
from fastcolor_ooc.files.remote import Remote
from fastcolor_ooc.files.requests import Transient
from fastcolor_ooc.files.s3_errors import answer_in, blames_credentials, explain, refusal
from fastcolor_ooc.files.streams import Upload

_MOST_PARTS = 10_000  # S3's limit for one multipart upload


class S3Path(Remote):
    @property
    def bucket(self) -> str:
        return self.address.path.partition("/")[0]

    @property
    def key(self) -> str:
        return self.address.path.partition("/")[2]

    async def call(self, method: str, **arguments: Any) -> Any:
        """Call the S3 API `method` on this bucket, and return the reply.

        If the credentials are missing or rejected, they are looked up again for one more attempt.
        """
        client = s3_client.current()
        try:
            return await client._call_s3(method, Bucket=self.bucket, **arguments)
        except (OSError, boto.NoCredentialsError) as error:
            if isinstance(error, OSError) and not blames_credentials(*answer_in(error)):
                raise
            s3_client.drop(client)  # there may be newer credentials by now
        return await s3_client.current()._call_s3(method, Bucket=self.bucket, **arguments)

    async def head(self) -> FileInfo:
        if not self.key or self.key.endswith("/"):
            raise self.absent()
        try:
            reply = await self.call("head_object", Key=self.key)
        # A reply to HEAD does not say if the bucket or the key is missing.
        except FileNotFoundError:
            raise self.absent() from None
        except OSError as error:
            if answer_in(error)[0] not in (400, 403):
                raise
            await self.get(0, 1)  # unlike HEAD, a GET tells whether a token has expired
            reply = await self.call("head_object", Key=self.key)
        return FileInfo(reply["ContentLength"], reply["ETag"].strip('"'))

    async def get(self, start: int, stop: int | None, version: str | None = None) -> bytes:
        wanted = f"bytes={start}-{'' if stop is None else stop - 1}"
        try:
            data, found = await self._get({} if wanted == "bytes=0-" else {"Range": wanted})
        except OSError as error:
            if answer_in(error)[0] != 416:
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
            fault = self.absent() if answer_in(error)[1] == "NoSuchKey" else self.explain(error)
            raise fault from None
        try:
            return await reply["Body"].read(), reply["ETag"]
        finally:
            reply["Body"].close()

    async def listing(self, *, deep: bool = False, few: bool = False) -> list[str]:
        prefix = self._prefix
        sizes: dict[str, int] = {}
        options = {
            "Prefix": prefix,
            "Delimiter": "" if deep else "/",
            "MaxKeys": 2 if few else 1000,
        }
        while True:
            # Each page has its own tries, or a long listing would never get through.
            page = await self.retry(partial(self.call, "list_objects_v2", **options))
            sizes |= {item["Key"]: item["Size"] for item in page.get("Contents", ())}
            sizes |= {item["Prefix"]: 0 for item in page.get("CommonPrefixes", ())}
            sizes.pop(prefix, None)  # consoles mark a folder with an empty object
            # A page may be empty though more follow, as among the delete markers of versions.
            if (few and sizes) or not page.get("IsTruncated"):
                break
            if page.get("NextContinuationToken") in (None, "", options.get("ContinuationToken")):
                raise Transient("the server broke off a listing")
            options["ContinuationToken"] = page["NextContinuationToken"]
        marks = () if deep else {key for key in sizes if not sizes[key] and f"{key}/" in sizes}
        return [key[len(prefix) :] for key in sizes if key not in marks]

    async def put(self, data: bytes) -> None:
        await self.call("put_object", Key=self.key, Body=data)

    async def swap(self, data: bytes, version: str | None) -> None:
        # Some providers compare with an ETag that has no quotes.
        tags = dict.fromkeys([version, version.strip('"')]) if version else ()
        for condition in [{"IfMatch": tag} for tag in tags] or [{"IfNoneMatch": "*"}]:
            try:
                await self.call("put_object", Key=self.key, Body=data, **condition)
                return
            except OSError as error:
                status, code = answer_in(error)
                if status == 501:
                    return await self.put(data)
                if status != 412 and code != "NoSuchKey":
                    raise
        raise Transient("another job wrote the lease")

    async def delete(self, names: list[str]) -> None:
        keys = [key for name in names if (key := self._prefix + name if name else self.key)]
        if len(keys) > 1 and await self._delete_together(keys):
            return
        for start in range(0, len(keys), s3_client.CONNECTIONS):
            some = keys[start : start + s3_client.CONNECTIONS]
            deletions = (partial(self.call, "delete_object", Key=key) for key in some)
            await asyncio.gather(*map(self.retry, deletions))

    async def _delete_together(self, keys: list[str]) -> bool:
        """Delete all `keys` in one request, and return whether the provider supports that.

        Some providers lack the request, or demand a Content-MD5 header that botocore does not send.
        """
        batch = {"Objects": [{"Key": key} for key in keys], "Quiet": True}
        try:
            reply = await self.call("delete_objects", Delete=batch)
        except OSError as error:
            if answer_in(error)[0] in (400, 405, 411, 501):
                return False
            raise
        for failure in reply.get("Errors", ()):
            if failure["Code"] != "NoSuchKey":
                raise refusal(self, 403 * (failure["Code"] == "AccessDenied"), failure["Code"])
        return True

    def upload(self, durable: bool) -> Upload:
        return _Multipart(self, durable)

    def explain(self, error: Exception) -> Exception:
        return explain(self, error)

    @property
    def _prefix(self) -> str:
        return f"{self.address.path}/".partition("/")[2]


class _Multipart(Upload):
    """An upload to S3 in parts, of which one is in memory at a time.

    A file that fits in one part is sent in a single request. All parts but the last have the same
    size, which Cloudflare R2 demands and the memory budget assumes.
    """

    def __init__(self, file: S3Path, durable: bool) -> None:
        super().__init__(durable)
        self._file = file
        self._buffer = io.BytesIO()
        self._upload: dict[str, str] = {}
        self._parts: list[dict[str, Any]] = []

    def append(self, data: memoryview) -> None:
        while data:
            if room := budget.UPLOAD_PART_BYTES - self._buffer.tell():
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
        if number > _MOST_PARTS:
            most = format_size(_MOST_PARTS * budget.UPLOAD_PART_BYTES)
            raise InputError(f"{file} would be over {most}; write it to a disk, and upload that")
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
