"""S3, with deadlines. Whatever goes wrong there is raised as an OSError."""

import errno
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from botocore import exceptions
from botocore.config import Config
from storages.backends.s3 import S3Storage

from webapp.core import deadlines
from webapp.core.storage import StoreAway

TRIES = 2
FIRST_BLOCK_BYTES = 2**18
MAX_BLOCK_BYTES = 2**24
# S3 itself is never full, so each server has a word of its own: Ceph and MinIO among them.
SIGNS_OF_FULL = ("quota", "storagefull", "insufficientstorage", "insufficientcapacity")
STALLS = (exceptions.ConnectTimeoutError, exceptions.ReadTimeoutError)

_breaker = deadlines.Breaker(lambda: StoreAway(errno.ETIMEDOUT, "S3 gave no answer in time"))


@contextmanager
def _asking() -> Iterator[None]:
    with _breaker.guard():
        try:
            yield
        except exceptions.BotoCoreError as error:
            if isinstance(error, STALLS):
                _breaker.trip()
            raise StoreAway(errno.EIO, f"S3 cannot be reached: {type(error).__name__}") from None
        except exceptions.ClientError as error:
            raise _translate(error.response) from None


def _translate(response: Any) -> OSError:
    code, status = response["Error"].get("Code", ""), response["ResponseMetadata"]["HTTPStatusCode"]
    if code == "NoSuchKey":
        return FileNotFoundError(errno.ENOENT, "No such object")
    if status == 416:
        return OSError(errno.ERANGE, "The object is empty")
    if status == 507 or any(sign in code.lower() for sign in SIGNS_OF_FULL):
        return StoreAway(errno.ENOSPC, f"The bucket is full: {code}")
    return StoreAway(errno.EIO, f"S3 answered {status} {code}")


class BucketStorage(S3Storage):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        each = deadlines.seconds() / TRIES
        retries = {"mode": "standard", "total_max_attempts": TRIES}
        config = Config(
            connect_timeout=each,
            read_timeout=each,
            retries=retries,
            max_pool_connections=32,
            # Else a body goes over TLS as `aws-chunked`, which some stores refuse and others
            # keep inside the object. The request's signature covers the body's SHA-256 instead.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        super().__init__(client_config=config, **options)

    def ask(self, operation: str, **fields: Any) -> Any:
        # One client, which threads can share. Each new one takes a tenth of a second.
        with _asking():
            answer = getattr(self.bucket.meta.client, operation)(Bucket=self.bucket_name, **fields)
            return answer | {"Body": answer["Body"].read()} if "Body" in answer else answer

    def put(self, key: str, content: IO[bytes]) -> None:
        with _asking():
            self.bucket.meta.client.upload_fileobj(_KeptOpen(content), self.bucket_name, key)

    def reader(self, key: str) -> IO[bytes]:
        return io.BufferedReader(_Reader(self, key))

    def delete(self, name: str) -> None:
        self.ask("delete_object", Key=name)

    def delete_folder(self, prefix: str) -> None:
        more = True
        while more:
            found = self.ask("list_objects_v2", Prefix=f"{prefix}/")
            for one in found.get("Contents", []):
                self.delete(one["Key"])
            more = found.get("IsTruncated", False)


class _KeptOpen:
    """boto3 closes a file that it has sent."""

    def __init__(self, file: IO[bytes]) -> None:
        self.read, self.seek, self.tell = file.read, file.seek, file.tell

    def close(self) -> None:
        pass


class _Reader(io.RawIOBase):
    """Fetches a small block after a jump, and ever larger ones while it is read straight on."""

    def __init__(self, store: BucketStorage, key: str) -> None:
        self._store, self._key = store, key
        self._position = self._start = self._size = 0
        self._block = b""
        try:
            self._fetch(FIRST_BLOCK_BYTES)
        except OSError as error:
            if error.errno != errno.ERANGE:
                raise

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._size:
            return 0
        end = self._start + len(self._block)
        if not self._start <= self._position < end:
            ahead = 4 * len(self._block) if self._position == end else FIRST_BLOCK_BYTES
            self._fetch(min(max(ahead, len(buffer)), MAX_BLOCK_BYTES))
        offset = self._position - self._start
        content = memoryview(self._block)[offset : offset + len(buffer)]
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def _fetch(self, length: int) -> None:
        span = f"bytes={self._position}-{self._position + length - 1}"
        answer = self._store.ask("get_object", Key=self._key, Range=span)
        self._start, self._block = self._position, answer["Body"]
        self._size = int(answer.get("ContentRange", "").rpartition("/")[2] or len(self._block))
