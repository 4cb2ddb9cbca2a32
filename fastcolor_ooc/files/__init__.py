"""Access files and folders, on a disk or behind a URL, through one small interface: `Location`.

The library obstore cannot replace fsspec, botocore or our HTTP reader here. As of 0.12.1, it fails
a whole listing on one key with `//`, fails when a server sends only part of a range, needs boto3
for profiles, and has no FTP or SFTP.
"""

import os
from typing import Literal
from urllib.parse import unquote

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.extras import install_command
from fastcolor_ooc.files.address import WEB, Address, scheme_of
from fastcolor_ooc.files.local import LocalPath
from fastcolor_ooc.files.location import Denied, FileInfo, Location

__all__ = ["Denied", "FileInfo", "LocalPath", "Location", "is_url", "locate"]


def is_url(path: object) -> bool:
    """Return whether `path` is the URL of remote storage. A `file://` URL counts as local."""
    return isinstance(path, str) and scheme_of(path) not in (None, "file")


def locate(path: str | os.PathLike[str]) -> Location:
    """Return the `Location` for a user's path or URL, without accessing it."""
    if not isinstance(path, str | os.PathLike) or not (text := os.fspath(path)):
        raise InputError(f"{path!r} is not a path; give a file, a folder or a URL")
    if not is_url(text):
        plain = unquote(text.partition("://")[2].removeprefix("localhost"))
        return LocalPath(plain if scheme_of(text) else text)
    address = Address.parse(text)
    try:
        return _remote(address, "folder" if text.endswith("/") else None)
    except ImportError as error:
        ours = address.scheme in ("s3", "s3a", *WEB) or error.name == "fsspec"
        remedy = f"run: {install_command('s3')}" if ours else address.scrub(str(error))
        raise InputError(f"{address} needs a package that is not installed; {remedy}") from None


def _remote(address: Address, kind: Literal["folder"] | None) -> Location:
    if address.scheme in WEB:
        from fastcolor_ooc.files.web import WebPath

        return WebPath(address)
    if address.scheme in ("s3", "s3a"):
        from fastcolor_ooc.files.s3 import S3Path

        if address.login or address.query:
            raise InputError(
                f"{address} cannot take a login or a query; put credentials in "
                "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )
        return S3Path(address._replace(scheme="s3"), kind)
    import fsspec

    from fastcolor_ooc.files.generic import FsspecPath

    try:
        fsspec.get_filesystem_class(address.scheme)
    except ValueError:
        raise InputError(
            f"{address} has an unknown scheme; use s3://, https:// or another that fsspec has"
        ) from None
    return FsspecPath(address, kind)
