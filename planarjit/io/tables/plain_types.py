"""Arrow's string and binary views, which Polars makes, as the plain types that every Arrow kernel takes."""

import pyarrow as pa


def without_views(table: pa.Table) -> pa.Table:
    """The table with large strings and binaries in place of views, at any depth, and with all its metadata.

    An extension type that is stored in views becomes its storage, and its name moves to the field's metadata.
    """
    schema = table.schema
    fields = [_plain_field(field) for field in schema]
    if all(plain.type == field.type for plain, field in zip(fields, schema, strict=True)):
        return table

    columns = [
        pa.chunked_array([_plain_array(chunk, field.type) for chunk in column.chunks], field.type)
        for column, field in zip(table.columns, fields, strict=True)
    ]
    return pa.Table.from_arrays(columns, schema=pa.schema(fields, schema.metadata))


def _plain_field(field: pa.Field) -> pa.Field:
    kind = _plain_type(field.type)
    if kind == field.type:
        return field

    metadata = dict(field.metadata or {})
    if isinstance(field.type, pa.BaseExtensionType):
        metadata[b"ARROW:extension:name"] = field.type.extension_name.encode()
        # Only extension types that are defined in Python give their parameters.
        metadata[b"ARROW:extension:metadata"] = getattr(field.type, "__arrow_ext_serialize__", bytes)()
    return pa.field(field.name, kind, field.nullable, metadata or None)


def _plain_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_string_view(kind):
        return pa.large_string()
    if pa.types.is_binary_view(kind):
        return pa.large_binary()

    # Views may also lie within other types, at any depth.
    if isinstance(kind, pa.BaseExtensionType):
        storage = _plain_type(kind.storage_type)
        return kind if storage == kind.storage_type else storage
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _plain_type(kind.value_type), kind.ordered)
    if pa.types.is_struct(kind):
        return pa.struct([_plain_field(field) for field in kind])
    if pa.types.is_map(kind):
        return pa.map_(_plain_field(kind.key_field), _plain_field(kind.item_field), kind.keys_sorted)
    if pa.types.is_list(kind):
        return pa.list_(_plain_field(kind.value_field))
    if pa.types.is_large_list(kind):
        return pa.large_list(_plain_field(kind.value_field))
    if pa.types.is_fixed_size_list(kind):
        return pa.list_(_plain_field(kind.value_field), kind.list_size)
    return kind


def _plain_array(array: pa.Array, kind: pa.DataType) -> pa.Array:
    if array.type == kind:
        return array
    if isinstance(array.type, pa.BaseExtensionType):
        return _plain_array(array.storage, kind)
    return array.cast(kind)
