"""What clients and workers tell each other through Redis. All of it is a hint: the store is the record."""

from .broker import Broker, BrokerError, Heartbeat, Job, Order, acl_advice, priorities
from .client import finish_on_workers, hand_over, troubles
