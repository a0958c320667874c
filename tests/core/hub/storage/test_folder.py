"""A hub in a bucket, served by moto on loopback."""

import json

import pandas as pd
import pytest

from epiblend.hub import validate
from epiblend_ensemble import ensemble, score
from support.cli import epiblend, snapshot
from support.hubs import ROUND, rows

server = pytest.importorskip("moto.server")
boto3 = pytest.importorskip("boto3")


@pytest.fixture
def s3(monkeypatch):
    moto = server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    moto.start()
    endpoint = "http://127.0.0.1:{1}".format(*moto.get_host_and_port())
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", endpoint)
    monkeypatch.setenv("AWS_REGION", "us-east-1")
    yield boto3.client(
        "s3", "us-east-1", endpoint_url=endpoint, aws_access_key_id="x", aws_secret_access_key="x"
    )
    moto.stop()


def test_a_public_bucket_reads_like_a_folder(s3, hub, tmp_path):
    hub.submit("a-a", rows([1, 2, 3]))
    hub.submit("b-b", rows([3, 4, 5]))
    hub.observe([(ROUND, "06", 2), ("2024-11-23", "06", 3), ("2024-11-16", "06", 5)])
    s3.create_bucket(Bucket="our-hub", ACL="public-read")
    public = {
        "Effect": "Allow",
        "Principal": "*",
        "Action": "s3:*",
        "Resource": "arn:aws:s3:::our-hub/*",
    }
    s3.put_bucket_policy(
        Bucket="our-hub", Policy=json.dumps({"Version": "2012-10-17", "Statement": [public]})
    )
    # The hubverse keeps what was sent under raw/, and serves a parquet copy with two more columns.
    for sent in list(hub.path.glob("model-output/*/*.csv")):
        hub.write(f"raw/{sent.relative_to(hub.path)}", sent.read_text())
        copy = pd.read_csv(sent, dtype={"location": str})
        copy.assign(round_id=ROUND, model_id=sent.parent.name).to_parquet(
            sent.with_suffix(".parquet")
        )
        sent.unlink()
    for path, content in snapshot(hub.path).items():
        s3.put_object(Bucket="our-hub", Key=path, Body=content, ACL="public-read")
    outcome = validate("s3://our-hub")
    assert outcome.ok
    assert f"s3://our-hub/raw/model-output/a-a/{ROUND}-a-a.csv" in outcome.files
    assert ensemble("s3://our-hub").forecasts.value.tolist() == [2, 3, 4]
    assert score("s3://our-hub", "cases").equals(score(hub, "cases"))
    options = "--round", ROUND, "--model", "baseline", "--jobs", 0, "--no-report"
    epiblend("forecast", "s3://our-hub", *options, "--out", tmp_path / "out").ok()
    epiblend("validate", "s3://no-such-hub").refused("s3://no-such-hub")
