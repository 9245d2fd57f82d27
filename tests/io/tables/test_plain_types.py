import polars as pl
import pyarrow as pa

from planarjit.io.tables.plain_types import without_views

LONG = "a name that does not fit inside its view"


class Shapes(pa.ExtensionType):
    def __init__(self):
        super().__init__(pa.binary_view(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return b'{"crs": "EPSG:32632"}'

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type, serialized):
        return cls()


def test_views_go_at_every_depth_and_the_values_stay():
    frame = pl.DataFrame(
        {
            "text": ["a", None, LONG],
            "short": ["a", None, "b"],
            "blank": pl.Series([None] * 3, dtype=pl.String),
            "bytes": [b"x", LONG.encode(), None],
            "category": pl.Series(["a", LONG, None], dtype=pl.Categorical),
            "enum": pl.Series(["a", "b", None], dtype=pl.Enum(["b", "a"])),
            "list": [["a"], None, [LONG, None]],
            "pair": pl.Series([["a", "b"], None, [LONG, None]], dtype=pl.Array(pl.String, 2)),
            "record": [{"name": "a", "tags": ["b"]}, None, {"name": LONG, "tags": []}],
        }
    )
    for start in 0, 1, 3:
        plain = without_views(pa.table(frame).slice(start))
        plain.validate(full=True)
        assert "view" not in str(plain.schema)
        assert plain.to_pylist() == frame[start:].to_dicts()


def test_metadata_stays_and_an_extension_keeps_its_name():
    shapes = pa.ExtensionArray.from_storage(Shapes(), pa.array([b"x"], pa.binary_view()))
    fields = [pa.field("name", pa.string_view(), metadata={"unit": "none"}), pa.field("shape", shapes.type)]
    schema = pa.schema(fields, {"made": "here"})
    plain = without_views(pa.table([pa.array(["a"], pa.string_view()), shapes], schema=schema))

    assert plain.schema.types == [pa.large_string(), pa.large_binary()]
    assert plain.schema.metadata == {b"made": b"here"}
    assert plain.field("name").metadata == {b"unit": b"none"}
    assert plain.field("shape").metadata[b"ARROW:extension:metadata"] == b'{"crs": "EPSG:32632"}'
