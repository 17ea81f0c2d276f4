"""The Celery app. Its one task is thin: it has one of the worker's solving processes do a part of a study."""

import logging
import os
import warnings
from typing import Any

from celery import Celery, bootsteps, signals

from etnam_core.errors import InputError
from etnam_core.machine import usable_cores
from runner.execution.cluster import Broker, BrokerError, Job, acl_advice
from runner.execution.tasks import Part
from runner.store.record import lease_seconds
from workers.log import refuse_to_start
from workers.queue import QUEUE, TASK
from workers.service import Service

app = Celery("etnam")
app.conf.update(
    broker_url=os.environ.get("ETNAM_BROKER") or None,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_channel_error_retry=True,
    broker_transport_options={"socket_timeout": 20, "socket_connect_timeout": 5, "socket_keepalive": True},
    accept_content=["json"],
    task_default_queue=QUEUE,
    task_acks_late=True,
    task_ignore_result=True,
    task_publish_retry=False,
    # A thread only waits for the supervisor. Celery's own process pool cannot say which run killed a process, and
    # kills its processes without a checkpoint.
    worker_pool="threads",
    worker_concurrency=usable_cores(),
    worker_prefetch_multiplier=1,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_enable_prefetch_count_reduction=False,
    worker_log_format="%(asctime)s %(levelname)s %(message)s",
)
_service = Service()


@app.task(name=TASK)
def work(store: str, study: str, part: Part, cache_key: str) -> None:
    _service.work(Job(store, study), part, cache_key)


class _Serving(bootsteps.StartStopStep):
    """Outside Celery's consumer, which starts afresh whenever the broker comes back."""

    requires = ("celery.worker.components:Pool",)

    def __init__(self, worker: Any, **options: Any) -> None:
        super().__init__(worker, **options)
        worker.options.update(without_mingle=True, without_gossip=True, without_heartbeat=True)

    def start(self, worker: Any) -> None:
        logger = logging.getLogger("etnam")
        logger.setLevel(logger.level or logging.INFO)
        # Celery warns at each lost connection that this setting's default will change, even when it is set.
        warnings.filterwarnings("ignore", r"(?s).*worker_cancel_long_running_tasks_on_connection_loss")
        _service.start(app, worker.concurrency)

    def close(self, worker: Any) -> None:
        _service.wind_down()

    def stop(self, worker: Any) -> None:
        _service.stop()

    terminate = stop


app.steps["worker"].add(_Serving)


@signals.celeryd_init.connect
def _check_settings(**_: Any) -> None:
    """Celery would otherwise try a default broker of its own, or a wrong password, for ever."""
    try:
        lease_seconds()
        if not app.conf.broker_url:
            raise InputError.at("broker", "give --broker URL, or set ETNAM_BROKER")
        broker = Broker(app.conf.broker_url)
        with broker.session() as client:
            if advice := acl_advice(client):
                raise BrokerError(f"the broker at {broker.address.shown} {advice}")
        broker.check()
    except (InputError, BrokerError) as error:
        refuse_to_start(error)
    os.environ.pop("CELERY_BROKER_URL", None)  # where `celery --broker` puts it, and it would win
    app.conf.broker_url = broker.address.url


@signals.worker_shutting_down.connect
def _on_signal(**_: Any) -> None:
    _service.wind_down()
