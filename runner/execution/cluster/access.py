"""What a Redis user with an access control list (ACL) must be allowed. docs/operating.md shows the rule."""

import redis

_KEYS = ("etnam:*", "etnam-*", "unacked", "unacked_index", "unacked_mutex", "_kombu.binding*", "*celery.pidbox*")
# One use of each command, and of each pattern of keys.
_USES = (
    *("ping", "time", "select {database}", "unwatch", "expire etnam:x 1", "pexpire etnam-x 1"),
    *("get etnam:x", "set unacked_mutex x", "del etnam:x", "exists x.reply.celery.pidbox"),
    *("hget unacked x", "hgetall etnam:x", "hexists etnam:x x", "hset etnam:x x x", "hdel etnam:x x"),
    *("llen etnam-x", "lrange etnam-x 0 0", "lpush etnam-x x", "rpush etnam:x x"),
    *("blpop etnam:x 1", "brpop etnam-x 1", "rpop etnam-x", "lrem etnam-x 1 x"),
    *("sadd _kombu.binding.x x", "srem _kombu.binding.x x", "smembers _kombu.binding.x"),
    *("zadd unacked_index 0 x", "zrem unacked_index x", "zrange unacked_index 0 0", "zrangebyscore etnam:x 0 0"),
    *("evalsha x 0", "script load x", "script exists x", "psubscribe {channel}", "punsubscribe {channel}"),
)
# The first two cannot be queued in a transaction. The client only introduces itself with the last.
UNTRIED = ("exec", "watch", "client|setinfo")


def _channel(database: int) -> str:
    return f"/{database}.celery.pidbox"


def _command(use: str) -> str:
    return "|".join(use.split()[: 2 if use.startswith("script") else 1])


def database_of(client: redis.Redis) -> int:
    return int(client.connection_pool.connection_kwargs.get("db", 0))


def acl_rule(database: int = 0) -> str:
    commands = sorted(["multi", *UNTRIED, *map(_command, _USES)])
    return " ".join([*(f"~{key}" for key in _KEYS), f"&{_channel(database)}", *(f"+{name}" for name in commands)])


def acl_advice(client: redis.Redis) -> str | None:
    """What the client's user lacks and how to allow it, or None if it lacks nothing."""
    database = database_of(client)
    refused = _refused(client, database)
    if not refused:
        return None
    return f"does not allow this user `{'`, `'.join(refused)}`; its ACL needs: {acl_rule(database)}"


def _refused(client: redis.Redis, database: int) -> list[str]:
    """Redis checks a command as it is queued in a transaction, and this transaction is never carried out."""
    uses = [use for use in _USES if database or _command(use) != "select"]
    connection = client.connection_pool.connection_class(**client.connection_pool.connection_kwargs)

    def allows(use: str) -> bool:
        connection.send_command(*use.format(database=database, channel=_channel(database)).split())
        try:
            connection.read_response()
        except redis.ResponseError as error:
            return not isinstance(error, redis.exceptions.NoPermissionError)
        return True

    try:
        connection.send_command("multi")
        connection.read_response()
        return [_command(use) for use in uses if not allows(use)]
    except redis.exceptions.NoPermissionError as error:  # to choose the database, or to begin
        return ["select" if "select" in str(error) else "multi"]
    finally:
        connection.disconnect()
