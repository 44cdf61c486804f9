from sketchlda.proto import table_pb2 as _table_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class JobSpec(_message.Message):
    __slots__ = ("id", "run", "shape", "shard_tokens", "iterations", "keep_from", "checkpoints", "checkpoint_every")
    ID_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    SHAPE_FIELD_NUMBER: _ClassVar[int]
    SHARD_TOKENS_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    KEEP_FROM_FIELD_NUMBER: _ClassVar[int]
    CHECKPOINTS_FIELD_NUMBER: _ClassVar[int]
    CHECKPOINT_EVERY_FIELD_NUMBER: _ClassVar[int]
    id: str
    run: str
    shape: _table_pb2.TableShape
    shard_tokens: _containers.RepeatedScalarFieldContainer[int]
    iterations: int
    keep_from: int
    checkpoints: _containers.RepeatedScalarFieldContainer[int]
    checkpoint_every: int
    def __init__(self, id: _Optional[str] = ..., run: _Optional[str] = ..., shape: _Optional[_Union[_table_pb2.TableShape, _Mapping]] = ..., shard_tokens: _Optional[_Iterable[int]] = ..., iterations: _Optional[int] = ..., keep_from: _Optional[int] = ..., checkpoints: _Optional[_Iterable[int]] = ..., checkpoint_every: _Optional[int] = ...) -> None: ...

class Work(_message.Message):
    __slots__ = ("tokens", "pushed_bytes", "pulled_bytes", "dense_bytes", "seconds")
    class SecondsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    TOKENS_FIELD_NUMBER: _ClassVar[int]
    PUSHED_BYTES_FIELD_NUMBER: _ClassVar[int]
    PULLED_BYTES_FIELD_NUMBER: _ClassVar[int]
    DENSE_BYTES_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    tokens: int
    pushed_bytes: int
    pulled_bytes: int
    dense_bytes: int
    seconds: _containers.ScalarMap[str, float]
    def __init__(self, tokens: _Optional[int] = ..., pushed_bytes: _Optional[int] = ..., pulled_bytes: _Optional[int] = ..., dense_bytes: _Optional[int] = ..., seconds: _Optional[_Mapping[str, float]] = ...) -> None: ...

class JobStatus(_message.Message):
    __slots__ = ("id", "state", "iteration", "iterations", "tokens", "message", "recoveries", "log_likelihood", "work", "table", "checkpoint", "checkpoint_age_seconds")
    class State(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        STATE_UNSPECIFIED: _ClassVar[JobStatus.State]
        QUEUED: _ClassVar[JobStatus.State]
        RUNNING: _ClassVar[JobStatus.State]
        DONE: _ClassVar[JobStatus.State]
        FAILED: _ClassVar[JobStatus.State]
        CANCELLED: _ClassVar[JobStatus.State]
    STATE_UNSPECIFIED: JobStatus.State
    QUEUED: JobStatus.State
    RUNNING: JobStatus.State
    DONE: JobStatus.State
    FAILED: JobStatus.State
    CANCELLED: JobStatus.State
    ID_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    ITERATION_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    TOKENS_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    RECOVERIES_FIELD_NUMBER: _ClassVar[int]
    LOG_LIKELIHOOD_FIELD_NUMBER: _ClassVar[int]
    WORK_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    CHECKPOINT_FIELD_NUMBER: _ClassVar[int]
    CHECKPOINT_AGE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    id: str
    state: JobStatus.State
    iteration: int
    iterations: int
    tokens: int
    message: str
    recoveries: int
    log_likelihood: float
    work: Work
    table: _table_pb2.SealReply
    checkpoint: int
    checkpoint_age_seconds: float
    def __init__(self, id: _Optional[str] = ..., state: _Optional[_Union[JobStatus.State, str]] = ..., iteration: _Optional[int] = ..., iterations: _Optional[int] = ..., tokens: _Optional[int] = ..., message: _Optional[str] = ..., recoveries: _Optional[int] = ..., log_likelihood: _Optional[float] = ..., work: _Optional[_Union[Work, _Mapping]] = ..., table: _Optional[_Union[_table_pb2.SealReply, _Mapping]] = ..., checkpoint: _Optional[int] = ..., checkpoint_age_seconds: _Optional[float] = ...) -> None: ...

class WatchRequest(_message.Message):
    __slots__ = ("id", "wait_seconds")
    ID_FIELD_NUMBER: _ClassVar[int]
    WAIT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    id: str
    wait_seconds: float
    def __init__(self, id: _Optional[str] = ..., wait_seconds: _Optional[float] = ...) -> None: ...

class CancelRequest(_message.Message):
    __slots__ = ("id",)
    ID_FIELD_NUMBER: _ClassVar[int]
    id: str
    def __init__(self, id: _Optional[str] = ...) -> None: ...

class StatusRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class WorkerInfo(_message.Message):
    __slots__ = ("id", "threads", "problem")
    ID_FIELD_NUMBER: _ClassVar[int]
    THREADS_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    id: str
    threads: int
    problem: str
    def __init__(self, id: _Optional[str] = ..., threads: _Optional[int] = ..., problem: _Optional[str] = ...) -> None: ...

class ClusterStatus(_message.Message):
    __slots__ = ("jobs", "workers", "servers", "storage")
    class Worker(_message.Message):
        __slots__ = ("info", "shards")
        INFO_FIELD_NUMBER: _ClassVar[int]
        SHARDS_FIELD_NUMBER: _ClassVar[int]
        info: WorkerInfo
        shards: int
        def __init__(self, info: _Optional[_Union[WorkerInfo, _Mapping]] = ..., shards: _Optional[int] = ...) -> None: ...
    class Server(_message.Message):
        __slots__ = ("address", "problem")
        ADDRESS_FIELD_NUMBER: _ClassVar[int]
        PROBLEM_FIELD_NUMBER: _ClassVar[int]
        address: str
        problem: str
        def __init__(self, address: _Optional[str] = ..., problem: _Optional[str] = ...) -> None: ...
    JOBS_FIELD_NUMBER: _ClassVar[int]
    WORKERS_FIELD_NUMBER: _ClassVar[int]
    SERVERS_FIELD_NUMBER: _ClassVar[int]
    STORAGE_FIELD_NUMBER: _ClassVar[int]
    jobs: _containers.RepeatedCompositeFieldContainer[JobStatus]
    workers: _containers.RepeatedCompositeFieldContainer[ClusterStatus.Worker]
    servers: _containers.RepeatedCompositeFieldContainer[ClusterStatus.Server]
    storage: str
    def __init__(self, jobs: _Optional[_Iterable[_Union[JobStatus, _Mapping]]] = ..., workers: _Optional[_Iterable[_Union[ClusterStatus.Worker, _Mapping]]] = ..., servers: _Optional[_Iterable[_Union[ClusterStatus.Server, _Mapping]]] = ..., storage: _Optional[str] = ...) -> None: ...

class Task(_message.Message):
    __slots__ = ("epoch", "kind", "iteration", "save", "discard", "run", "sender", "shards", "servers", "statistics")
    class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        KIND_UNSPECIFIED: _ClassVar[Task.Kind]
        RESTORE: _ClassVar[Task.Kind]
        SWEEP: _ClassVar[Task.Kind]
        PUBLISH: _ClassVar[Task.Kind]
    KIND_UNSPECIFIED: Task.Kind
    RESTORE: Task.Kind
    SWEEP: Task.Kind
    PUBLISH: Task.Kind
    class Save(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        SAVE_UNSPECIFIED: _ClassVar[Task.Save]
        WRITE: _ClassVar[Task.Save]
        FLUSH: _ClassVar[Task.Save]
    SAVE_UNSPECIFIED: Task.Save
    WRITE: Task.Save
    FLUSH: Task.Save
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    ITERATION_FIELD_NUMBER: _ClassVar[int]
    SAVE_FIELD_NUMBER: _ClassVar[int]
    DISCARD_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    SENDER_FIELD_NUMBER: _ClassVar[int]
    SHARDS_FIELD_NUMBER: _ClassVar[int]
    SERVERS_FIELD_NUMBER: _ClassVar[int]
    STATISTICS_FIELD_NUMBER: _ClassVar[int]
    epoch: _table_pb2.Epoch
    kind: Task.Kind
    iteration: int
    save: Task.Save
    discard: _containers.RepeatedScalarFieldContainer[int]
    run: str
    sender: int
    shards: _containers.RepeatedScalarFieldContainer[int]
    servers: _containers.RepeatedScalarFieldContainer[str]
    statistics: bytes
    def __init__(self, epoch: _Optional[_Union[_table_pb2.Epoch, _Mapping]] = ..., kind: _Optional[_Union[Task.Kind, str]] = ..., iteration: _Optional[int] = ..., save: _Optional[_Union[Task.Save, str]] = ..., discard: _Optional[_Iterable[int]] = ..., run: _Optional[str] = ..., sender: _Optional[int] = ..., shards: _Optional[_Iterable[int]] = ..., servers: _Optional[_Iterable[str]] = ..., statistics: _Optional[bytes] = ...) -> None: ...

class TaskResult(_message.Message):
    __slots__ = ("epoch", "kind", "iteration", "failure", "message", "log_likelihood", "work", "statistics", "iterations", "keep_from")
    class Failure(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        FAILURE_UNSPECIFIED: _ClassVar[TaskResult.Failure]
        PASSING: _ClassVar[TaskResult.Failure]
        CHECKPOINT: _ClassVar[TaskResult.Failure]
        WORKER: _ClassVar[TaskResult.Failure]
    FAILURE_UNSPECIFIED: TaskResult.Failure
    PASSING: TaskResult.Failure
    CHECKPOINT: TaskResult.Failure
    WORKER: TaskResult.Failure
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    ITERATION_FIELD_NUMBER: _ClassVar[int]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    LOG_LIKELIHOOD_FIELD_NUMBER: _ClassVar[int]
    WORK_FIELD_NUMBER: _ClassVar[int]
    STATISTICS_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    KEEP_FROM_FIELD_NUMBER: _ClassVar[int]
    epoch: _table_pb2.Epoch
    kind: Task.Kind
    iteration: int
    failure: TaskResult.Failure
    message: str
    log_likelihood: float
    work: Work
    statistics: bytes
    iterations: int
    keep_from: int
    def __init__(self, epoch: _Optional[_Union[_table_pb2.Epoch, _Mapping]] = ..., kind: _Optional[_Union[Task.Kind, str]] = ..., iteration: _Optional[int] = ..., failure: _Optional[_Union[TaskResult.Failure, str]] = ..., message: _Optional[str] = ..., log_likelihood: _Optional[float] = ..., work: _Optional[_Union[Work, _Mapping]] = ..., statistics: _Optional[bytes] = ..., iterations: _Optional[int] = ..., keep_from: _Optional[int] = ...) -> None: ...

class PollRequest(_message.Message):
    __slots__ = ("worker", "result")
    WORKER_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    worker: WorkerInfo
    result: TaskResult
    def __init__(self, worker: _Optional[_Union[WorkerInfo, _Mapping]] = ..., result: _Optional[_Union[TaskResult, _Mapping]] = ...) -> None: ...

class PollReply(_message.Message):
    __slots__ = ("task", "epoch")
    TASK_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    task: Task
    epoch: _table_pb2.Epoch
    def __init__(self, task: _Optional[_Union[Task, _Mapping]] = ..., epoch: _Optional[_Union[_table_pb2.Epoch, _Mapping]] = ...) -> None: ...

class HeartbeatReply(_message.Message):
    __slots__ = ("epoch", "storage", "interval_seconds")
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    STORAGE_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_SECONDS_FIELD_NUMBER: _ClassVar[int]
    epoch: _table_pb2.Epoch
    storage: str
    interval_seconds: float
    def __init__(self, epoch: _Optional[_Union[_table_pb2.Epoch, _Mapping]] = ..., storage: _Optional[str] = ..., interval_seconds: _Optional[float] = ...) -> None: ...

class LeaveReply(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...
