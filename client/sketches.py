"""`sketchlda.SketchClient`: named count-min sketches, sharded over servers."""

import builtins
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sketchlda.declarations import require_range
from sketchlda.errors import (
    ConflictError,
    InputError,
    NotFoundError,
    SketchLDAError,
    UnavailableError,
)
from sketchlda.proto import sketch_pb2 as pb
from sketchlda.proto.runtime import convert
from sketchlda.proto.runtime.addresses import require_server_list
from sketchlda.proto.runtime.channel import Remote
from sketchlda.proto.runtime.limits import MAX_BATCH_CELLS, require_name, require_timeout
from sketchlda.proto.runtime.routing import in_messages, owned_partitions
from sketchlda.proto.runtime.security import PathLike, Security
from sketchlda.proto.runtime.services import SKETCHES
from sketchlda.sketch import local
from sketchlda.sketch.hashing import partitions_of
from sketchlda.sketch.heavy_hitters import MAX_TOP_K, Usage
from sketchlda.sketch.keys import Key, Keys

_T = TypeVar("_T")
_CALL_CELLS = MAX_BATCH_CELLS // 16
_CALL_KEY_BYTES = 2**23


class _Servers:
    """The connections that a client and its sketches share."""

    def __init__(self, addresses: list[str], security: Security, timeout: float) -> None:
        # A call's own deadline is shorter, so that a lost reply leaves time to ask again.
        self.remotes = [
            Remote(address, SKETCHES, security, deadline=timeout / 2, patience=timeout)
            for address in addresses
        ]
        self._pool = ThreadPoolExecutor(min(8 * len(addresses), 64))
        self._closed = False

    def each(self, name: str, instance: str, call: Callable[[Remote, pb.Target], _T]) -> list[_T]:
        """Call all servers at once. The first error is raised when every call has ended."""
        if self._closed:
            raise InputError("the SketchClient is closed: make a new one")
        count = len(self.remotes)
        targets = [
            pb.Target(name=name, server=n, servers=count, instance=instance) for n in range(count)
        ]
        if count == 1:
            return [call(self.remotes[0], targets[0])]
        futures = [self._pool.submit(call, self.remotes[t.server], t) for t in targets]
        wait(futures)
        return [future.result() for future in futures]

    def close(self) -> None:
        self._closed = True
        for remote in self.remotes:
            remote.close()
        self._pool.shutdown()


class SketchClient:
    """A connection to sketch servers, which hold named count-min sketches.

    Start each server with ``sketchlda server --listen HOST:PORT``. A sketch is spread over all of
    them. The client and its sketches are safe to share between threads. Use it in a ``with``
    block, or call `close`.

    Parameters
    ----------
    servers : sequence of str
        The servers' addresses, as "HOST:PORT". Every client of a sketch must list the same servers
        in the same order.
    timeout : float, default=30
        The seconds for which an unanswered call is repeated, before `UnavailableError` is raised.
    token : str, optional
        The bearer token. The default is the content of the file that SKETCHLDA_TOKEN_FILE names, or
        else the value of SKETCHLDA_TOKEN.
    tls_ca : str or os.PathLike, optional
        Use TLS, and trust the certificate authority in this PEM file. The default is
        SKETCHLDA_TLS_CA.
    tls_cert, tls_key : str or os.PathLike, optional
        This client's certificate and private key as PEM files, for mutual TLS. The defaults are
        SKETCHLDA_TLS_CERT and SKETCHLDA_TLS_KEY.

    Examples
    --------
    >>> import sketchlda
    >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
    ...     clicks = client.create("clicks", width=1000)
    ...     clicks.increment(["a", "b", "a"])
    ...     clicks.query(["a", "b"])
    ...     client.drop("clicks")
    array([2, 1])
    """

    __module__ = "sketchlda"

    def __init__(
        self,
        servers: Sequence[str],
        *,
        timeout: float = 30,
        token: str | None = None,
        tls_ca: PathLike | None = None,
        tls_cert: PathLike | None = None,
        tls_key: PathLike | None = None,
    ) -> None:
        require_timeout(timeout)
        addresses = servers.split(",") if isinstance(servers, str) else [*servers]
        addresses = require_server_list(addresses)
        security = Security.load(token, tls_ca=tls_ca, tls_cert=tls_cert, tls_key=tls_key)
        self._servers = _Servers(addresses, security, timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. The sketches stay on the servers, for other clients to open."""
        self._servers.close()

    def create(
        self,
        name: str,
        *,
        depth: int | None = None,
        width: int | None = None,
        error: float | None = None,
        confidence: float | None = None,
        memory: int | str | None = None,
        columns: int = 1,
        counter: str = "int32",
        base: float | None = None,
        update: str = "batched",
        hash_bits: int | None = None,
        seed: int = 0,
        top_k: int = local.DEFAULT_TOP_K,
    ) -> "RemoteSketch":
        """Make an empty sketch on the servers.

        Parameters
        ----------
        name : str
            1 to 100 letters, digits, "_", "." and "-", beginning with a letter or digit.
        width, error, memory : optional
            The size, as for `Sketch`. Give exactly one. `memory` is the sum over all servers.
        depth, confidence : optional
            The number of hash functions, in one of two ways, as for `Sketch`.
        columns, counter, base, update, hash_bits, seed, top_k : optional
            The kind of sketch, as for `Sketch` and with the same defaults.

        Returns
        -------
        RemoteSketch
            The new sketch.

        Raises
        ------
        ExistsError
            If the name is taken.
        LimitError
            If the sketch would not fit in a server's memory.

        Examples
        --------
        >>> import sketchlda
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", memory="1MB", counter="morris8")
        ...     clicks.name
        ...     client.drop("clicks")
        'clicks'
        """
        require_name("the sketch name", name)
        require_range("top_k", top_k, 0, MAX_TOP_K)
        shape = local.choose_shape(
            depth, width, error, confidence, memory, columns, counter, base, update, hash_bits, seed
        )
        instance, message, created = secrets.token_hex(16), convert.shape_message(shape), []
        try:
            # In order, so that of two clients that race for a name, one wins on every server.
            for remote, target in self._servers.each(name, instance, lambda *pair: pair):
                info = remote.Create(pb.CreateRequest(target=target, shape=message, top_k=top_k))
                created.append((remote, target))
        except SketchLDAError:
            for remote, target in created:
                with suppress(SketchLDAError):
                    remote.Drop(pb.DropRequest(target=target))
            raise
        return RemoteSketch(self._servers, info)

    def open(self, name: str) -> "RemoteSketch":
        """Open a sketch that this or another client has created.

        Parameters
        ----------
        name : str
            The sketch's name.

        Returns
        -------
        RemoteSketch
            The sketch. Its counts stay on the servers.

        Raises
        ------
        NotFoundError
            If no server has the sketch.
        ConflictError
            If the sketch was created with another list of servers, or a server has lost its part.

        Examples
        --------
        >>> import sketchlda
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", width=1000)
        ...     clicks.increment(["a"])
        ...     client.open("clicks").query(["a"])
        ...     client.drop("clicks")
        array([1])
        """
        infos = self._describe(name)
        if len(infos) < len(self._servers.remotes):
            raise ConflictError(
                f"only some of these servers have the sketch {name}: use the list that it was "
                "created with, start each server with its old --data-dir, or else drop the sketch"
            )
        return RemoteSketch(self._servers, infos[0])

    def list(self) -> builtins.list[str]:
        """List the sketches on these servers.

        Returns
        -------
        list of str
            Their names, sorted.

        Examples
        --------
        >>> import sketchlda
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", width=1000)
        ...     "clicks" in client.list()
        ...     client.drop("clicks")
        True
        """
        replies = self._servers.each("", "", lambda remote, _: remote.List(pb.ListRequest()))
        return sorted({name for reply in replies for name in reply.names})

    def drop(self, name: str) -> None:
        """Delete a sketch for all clients, even if only some of the servers still have it.

        Parameters
        ----------
        name : str
            The sketch's name.

        Raises
        ------
        NotFoundError
            If no server has the sketch.

        Examples
        --------
        >>> import sketchlda
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", width=1000)
        ...     client.drop("clicks")
        ...     "clicks" in client.list()
        False
        """

        def drop(remote: Remote, target: pb.Target) -> None:
            with suppress(NotFoundError):
                remote.Drop(pb.DropRequest(target=target))

        self._servers.each(name, self._describe(name)[0].target.instance, drop)

    def _describe(self, name: str) -> builtins.list[pb.SketchInfo]:
        """The description of a sketch from each server that has a part of it."""

        def describe(remote: Remote, target: pb.Target) -> pb.SketchInfo | None:
            with suppress(NotFoundError):
                return remote.Describe(pb.DescribeRequest(target=target))
            return None

        replies = self._servers.each(require_name("the sketch name", name), "", describe)
        infos = [reply for reply in replies if reply is not None]
        if not infos:
            raise NotFoundError(f"there is no sketch {name}: create it, or check the servers")
        if len({info.target.instance for info in infos}) > 1:
            raise ConflictError(
                f"these servers hold different sketches called {name}: "
                "use the server list that yours was created with"
            )
        return infos


class RemoteSketch:
    """A count-min sketch on servers, which counts and answers as a `Sketch` does.

    Do not construct one: get it from `SketchClient.create` or `SketchClient.open`. It works until
    that client is closed, and is safe to share between threads. A query sees every write that was
    acknowledged before it. Each call has a fixed cost, so send batches of about 100,000 keys.

    Attributes
    ----------
    name : str
        The sketch's name on the servers.

    Examples
    --------
    >>> import sketchlda
    >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
    ...     clicks = client.create("clicks", width=1000)
    ...     clicks.increment(["a", "b", 7], [1, 5, 2])
    ...     clicks.top_k(1)
    ...     client.drop("clicks")
    [('b', 5)]
    """

    __module__ = "sketchlda"

    def __init__(self, servers: _Servers, info: pb.SketchInfo) -> None:
        self.name = info.target.name
        self._servers, self._instance, self._top_k = servers, info.target.instance, info.top_k
        self._shape = convert.read_shape(info.shape)

    def increment(
        self,
        keys: Iterable[Key],
        amounts: ArrayLike | None = None,
        *,
        request_id: str | None = None,
    ) -> None:
        """Add to the counts of keys. A key may occur more than once.

        Parameters
        ----------
        keys : iterable of str or int
            Strings, or integers that fit in int64. The keys 7 and "7" are different.
        amounts : int or array-like, optional
            Whole numbers from 0 up: one for all keys, one for each key, or with several columns an
            array of shape (keys, columns). The default is 1.
        request_id : str, optional
            A unique name for this write, of 1 to 150 ASCII characters, which makes it safe to
            repeat. A sketch remembers the ids of its last 100,000 calls.

        Raises
        ------
        InputError
            If any key or amount is invalid. Nothing is then counted.
        UnavailableError
            If a server did not answer. Others may have counted their part. Repeating the call with
            the same arguments and `request_id` counts only the rest.

        Examples
        --------
        >>> import sketchlda
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", width=1000)
        ...     clicks.increment(["a"], [5], request_id="batch-1")
        ...     clicks.increment(["a"], [5], request_id="batch-1")  # A repeat counts once.
        ...     clicks.query(["a"])
        ...     client.drop("clicks")
        array([5])
        """
        parts = local.pack_increments(keys, amounts, self._shape)
        request_id, routes = _request_id(request_id), [self._route(part) for part, _ in parts]

        def send(remote: Remote, target: pb.Target) -> Iterator[pb.WriteReply]:
            calls = (
                (part, numbers, positions)
                for (part, numbers), route in zip(parts, routes, strict=True)
                for positions in self._split(part, route[target.server])
            )
            for call, (part, numbers, positions) in enumerate(calls):
                request = pb.IncrementRequest(
                    target=target,
                    request_id=f"{request_id}/{call}",
                    keys=convert.keys_message(part.take(positions)),
                    amounts=None if numbers is None else numbers[positions].ravel().tolist(),
                )
                yield remote.Increment(request)

        self._write(send)

    def query(self, keys: Iterable[Key]) -> np.ndarray:
        """Estimate the counts of keys.

        Parameters
        ----------
        keys : iterable of str or int
            Strings, or integers that fit in int64. The keys 7 and "7" are different.

        Returns
        -------
        ndarray of shape (keys,), or (keys, columns) with several columns
            int64 for exact counters, which are never too low until a cell is full. float64 for
            Morris counters, which err in both directions.

        Examples
        --------
        >>> import sketchlda
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", width=1000)
        ...     clicks.increment(["a", "b", "a"])
        ...     clicks.query(["a", "b", "c"])
        ...     client.drop("clicks")
        array([2, 1, 0])
        """
        batch, order = Keys.of(keys)
        routes, exact = self._route(batch), self._shape.counter.exact
        estimates = np.empty((len(batch), self._shape.columns), np.int64 if exact else np.float64)

        def ask(remote: Remote, target: pb.Target) -> None:
            for positions in self._split(batch, routes[target.server]):
                part = convert.keys_message(batch.take(positions))
                reply = remote.Query(pb.QueryRequest(target=target, keys=part))
                values = np.array(reply.exact or reply.estimates)
                estimates[positions] = values.reshape(len(positions), -1)

        self._each(ask)
        return local.unpack_estimates(estimates, order)

    def merge(self, sketch: local.Sketch, *, request_id: str | None = None) -> None:
        """Add the counts of a local sketch to this one.

        Parameters
        ----------
        sketch : Sketch
            A sketch made with the same options, except perhaps `top_k`. It is not changed.
        request_id : str, optional
            A unique name for this write, of 1 to 150 ASCII characters, which makes it safe to
            repeat. A sketch remembers the ids of its last 100,000 calls.

        Raises
        ------
        InputError
            If the sketches differ in size, kind or random seed.
        UnavailableError
            If a server did not answer. Others may have counted their part. Repeating the call with
            the same arguments and `request_id` counts only the rest.

        Examples
        --------
        >>> import sketchlda
        >>> local = sketchlda.Sketch(width=1000)
        >>> local.increment(["a", "a"])
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", width=1000)
        ...     clicks.merge(local)
        ...     clicks.query(["a"])
        ...     client.drop("clicks")
        array([2])
        """
        hitters, request_id = local.heavy_hitters_of(sketch), _request_id(request_id)
        self._shape.require_same(hitters.counts.shape)
        shape, candidates = convert.shape_message(self._shape), hitters.candidates()
        routes = self._route(candidates)

        def send(remote: Remote, target: pb.Target) -> Iterator[pb.WriteReply]:
            owned = owned_partitions(self._shape.partitions, target.server, target.servers)
            for call, blocks in enumerate(in_messages(map(hitters.counts.block, owned))):
                name = f"{request_id}/{call}"
                yield remote.Merge(
                    pb.MergeRequest(target=target, request_id=name, shape=shape, blocks=blocks)
                )
            for positions in self._split(candidates, routes[target.server]):
                keys = convert.keys_message(candidates.take(positions))
                yield remote.Merge(pb.MergeRequest(target=target, shape=shape, candidates=keys))

        self._write(send)

    def download(self) -> local.Sketch:
        """Copy the sketch into this process.

        Returns
        -------
        Sketch
            The counts and the heaviest keys. Writes made during the download may be in it in part.

        Raises
        ------
        LimitError
            If the sketch would not fit in this machine's memory.

        Examples
        --------
        >>> import sketchlda
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", width=1000)
        ...     clicks.increment(["a", "a"])
        ...     local = clicks.download()
        ...     client.drop("clicks")
        >>> local.query(["a"])
        array([2])
        """
        hitters = local.empty_sketch(self._shape, self._top_k)

        def fetch(remote: Remote, target: pb.Target) -> None:
            for message in remote.Download(pb.DownloadRequest(target=target)):
                for block in convert.read_blocks(message.blocks):
                    hitters.counts.set_block(block)

        self._each(fetch)
        hitters.offer(Keys.of([key for key, _ in self.top_k()])[0])
        return local.sketch_of(hitters)

    def top_k(self, count: int | None = None) -> list[tuple[Key, float]]:
        """List the keys with the highest estimates.

        Parameters
        ----------
        count : int, optional
            The most keys to list, up to the sketch's `top_k`, which is the default.

        Returns
        -------
        list of (key, estimate)
            The heaviest key first. An estimate is summed over the columns.

        Examples
        --------
        >>> import sketchlda
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", width=1000)
        ...     clicks.increment(["a", "b", 7], [1, 5, 2])
        ...     clicks.top_k(2)
        ...     client.drop("clicks")
        [('b', 5), (7, 2)]
        """
        wanted = self._top_k if count is None else count
        require_range(
            "the number of top keys (the sketch's top_k limits it)", wanted, 0, self._top_k
        )
        replies = self._each(
            lambda r, target: r.TopKeys(pb.TopKeysRequest(target=target, count=wanted))
        )
        number = int if self._shape.counter.exact else float
        top = [
            (entry.text if entry.HasField("text") else entry.integer, number(entry.estimate))
            for reply in replies
            for entry in reply.entries
        ]
        return sorted(top, key=lambda entry: -entry[1])[:wanted]

    def info(self) -> dict[str, Any]:
        """Describe the sketch's options, how full it is, and its error bound.

        Returns
        -------
        dict
            The sketch's ``name``, and the entries of `Sketch.info` over all servers together.

        Examples
        --------
        >>> import sketchlda
        >>> with sketchlda.SketchClient(["127.0.0.1:7001"]) as client:
        ...     clicks = client.create("clicks", width=1000)
        ...     clicks.increment(["a", "b"], [600, 400])
        ...     clicks.info()["total"]
        ...     client.drop("clicks")
        1000
        """
        infos = self._each(lambda r, target: r.Describe(pb.DescribeRequest(target=target)))
        usage = Usage(
            cells=sum(info.cells for info in infos),
            used_cells=sum(info.used_cells for info in infos),
            saturated_cells=sum(info.saturated_cells for info in infos),
            totals=list(map(sum, zip(*(info.totals for info in infos), strict=True))),
        )
        return {"name": self.name, **local.describe(self._shape, self._top_k, usage)}

    def _each(self, call: Callable[[Remote, pb.Target], _T]) -> list[_T]:
        def explained(remote: Remote, target: pb.Target) -> _T:
            try:
                return call(remote, target)
            except NotFoundError:
                raise NotFoundError(
                    f"{remote.address} has no sketch {self.name}: "
                    "unless it was dropped, start that server with its old --data-dir"
                ) from None

        return self._servers.each(self.name, self._instance, explained)

    def _write(self, send: Callable[[Remote, pb.Target], Iterator[pb.WriteReply]]) -> None:
        """Run `send` on all servers. `InputError` is raised only if surely nothing was changed."""
        reached: set[int] = set()

        def attempt(remote: Remote, target: pb.Target) -> None:
            try:
                for _ in send(remote, target):
                    reached.add(target.server)
            except UnavailableError:
                reached.add(target.server)
                raise

        try:
            self._each(attempt)
        except InputError as error:
            if reached:
                raise UnavailableError(f"{error}. A part of the batch may be counted") from None
            raise

    def _route(self, keys: Keys) -> list[np.ndarray]:
        """For each server, the positions of its keys."""
        count, partitions = len(self._servers.remotes), self._shape.partitions
        if count == 1:
            return [np.arange(len(keys))]
        sizes = [len(owned_partitions(partitions, server, count)) for server in range(count)]
        owners = np.repeat(np.arange(count, dtype=np.uint16), sizes)
        servers = owners[partitions_of(keys.hashes(), partitions)]
        ends = np.bincount(servers, minlength=count).cumsum()
        return np.split(np.argsort(servers, kind="stable"), ends[:-1])

    def _split(self, keys: Keys, positions: np.ndarray) -> Iterator[np.ndarray]:
        """Cut the positions of one server's keys into calls that stay well within the limits."""
        longest = int(keys.sizes.max(initial=1))
        step = max(min(_CALL_CELLS // self._shape.columns, _CALL_KEY_BYTES // longest), 1)
        return (positions[start : start + step] for start in range(0, len(positions), step))


def _request_id(name: str | None) -> str:
    if name is not None and not (isinstance(name, str) and name.isascii() and 0 < len(name) <= 150):
        raise InputError("request_id must be a string of 1 to 150 ASCII characters")
    return name or secrets.token_hex(16)
