"""Reads today's messages as a release would, so that added fields play no part."""

from google.protobuf import descriptor_pool, json_format, message_factory

from release.comparison import assert_unchanged
from release.trees import output_of

_PRINT_DESCRIPTOR = (
    "from simstop.v1.simstop_pb2 import DESCRIPTOR as d; print(d.serialized_pb.hex())"
)


class ReleasedProtocol:
    def __init__(self, released):
        self._pool = descriptor_pool.DescriptorPool()
        descriptor = output_of(released.python, "-c", _PRINT_DESCRIPTOR)
        self._pool.AddSerializedFile(bytes.fromhex(descriptor))

    def read(self, message):
        descriptor = self._pool.FindMessageTypeByName(message.DESCRIPTOR.full_name)
        known = message_factory.GetMessageClass(descriptor).FromString(message.SerializeToString())
        return json_format.MessageToDict(known, preserving_proto_field_name=True)

    def assert_same(self, expected, found, revised=()):
        expected, found = self.read(expected), self.read(found)
        ignored = ("version", *revised)
        assert_unchanged(expected, found, ignored=ignored)
        # Fields at their defaults are left out, so one that has appeared is a change too.
        assert_unchanged(found, expected, path="(today's as the standard) ", ignored=ignored)
