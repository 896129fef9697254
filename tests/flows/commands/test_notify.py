import os

import pytest

import servers
from helpers import DAYS, daily_record, heliograph_process


def test_a_trial_by_mail_and_webhook(project, monkeypatch):
    mails = []
    with servers.smtp(mails) as host, servers.webhook() as hook:
        monkeypatch.setenv("HOOK", hook.url)
        monkeypatch.setenv("TOKEN", "a/b")
        urls = [f"mailto://{host}?from=roof@example.org&to=me@example.org", "${HOOK}", hook.url + "/${TOKEN}"]
        assert project.describe(DAYS, top={"notify": {"urls": urls}}).call("notify").status == 0
    assert [(mail["To"], mail["Subject"]) for mail in mails] == [
        ("me@example.org", "Heliograph, project: a trial message")
    ]
    assert hook.paths == ["/hook", "/hook/a/b"]


@pytest.mark.slow
def test_no_secret_reaches_a_log_or_the_store(project):
    project.write("raw/a.csv", daily_record(days=30))
    with servers.webhook() as hook:
        hook.status = 403
        urls = [f"{hook.url}/s3cr3t", f"{hook.url}/${{TOKEN}}", "unknown://s3cr3t", "${UNSET}"]
        project.describe(DAYS, top={"notify": {"urls": urls}})
        environment = os.environ | {"TOKEN": "s3cr3t", "HELIOGRAPH_DEBUG": "1"}
        results = [
            heliograph_process(*call, "-p", project.path, env=environment)
            for call in (["notify"], ["ingest", "--direct"])
        ]
    assert [result.status for result in results] == [1, 0]
    assert results[0].err.count("error: notify.urls[") == results[1].err.count("could not be told") == 4
    assert "s3cr3t" not in str(results) + (project.store / "attention.json").read_text()


@pytest.mark.parametrize("notify", ["slack://s3cr3t", {"urls": "s3cr3t"}, {"urls": [["slack://s3cr3t"]]}, {}])
def test_a_mistake_in_the_project_file_quotes_no_address(project, notify):
    result = project.describe(DAYS, top={"notify": notify}).call("notify")
    assert (result.status, "notify" in result.err, "s3cr3t" in result.err) == (2, True, False)


def test_a_files_name_stays_text_in_a_mail(project):
    mails = []
    project.write("raw/<b>.csv", "<html>")
    with servers.smtp(mails) as host:
        url = f"mailto://{host}?from=roof@example.org&to=me@example.org"
        project.describe(DAYS, top={"notify": {"urls": url}}).ingest(status=1)
    assert (mails[0].get_content_type(), "raw/<b>.csv" in mails[0].get_content()) == ("text/plain", True)


@pytest.mark.parametrize("status", [301, 302, 303])
def test_a_redirected_alert_is_not_sent_yet(project, status):
    project.write("raw/a.csv", daily_record(days=30))
    with servers.webhook() as hook:
        hook.status = status
        project.describe(DAYS, top={"notify": {"urls": hook.url}})
        assert project.call("notify").status == 1
        assert "redirected" in project.ingest().err
        hook.status = 200
        project.ingest()
    assert ["silent" in message for message in hook.messages] == [True]


def test_receivers_that_differ_in_their_query_keep_their_own_messages(project):
    project.write("raw/a.csv", daily_record(days=30))
    with servers.webhook() as hook:
        told, waiting = f"{hook.url}?-to=a&method=post", f"{hook.url}?-to=b&method=put"  # the server knows no PUT
        for urls in ([told, waiting], [waiting, told]):
            assert "could not be told" in project.describe(DAYS, top={"notify": {"urls": urls}}).ingest().err
    assert hook.paths == ["/hook?to=a"]
