from heliograph.schemas.channels import CHANNELS
from heliograph.schemas.source_keys import Source
from heliograph.schemas.tables import TABLES


def test_each_channel_has_its_key_and_its_columns():
    for name, kind in CHANNELS.items():
        assert name in Source.model_fields
        assert kind.reading_column in [column.name for column in TABLES["readings"].columns]
        assert kind.total_column in [column.name for column in TABLES["daily"].columns]
