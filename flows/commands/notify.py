"""The `notify` command: a trial message."""

from heliograph.flows.attention import notify
from heliograph.flows.project import Project
from heliograph.schemas.errors import HeliographError, UsageError
from heliograph.schemas.project_text import FILE_NAME

_TEXT = "This is a trial. You will get one message when a trouble starts, and one when it ends."


def send_trial(project: Project) -> None:
    receivers, failures = notify.receivers(project), []
    if not receivers:
        raise UsageError(f"{FILE_NAME} names no receiver; list their addresses as `urls` under [notify]")
    for receiver in receivers.values():
        try:
            receiver.send(notify.title_of(project, "a trial message"), _TEXT)
        except HeliographError as error:
            failures.append(f"{receiver.name}: {error}")
        else:
            print(f"{receiver.name}: sent")
    if failures:
        raise HeliographError("\n".join(failures))
