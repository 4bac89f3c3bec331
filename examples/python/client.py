"""Calls the library with stock gRPC code. It needs the packages grpcio and grpcio-tools."""
import sys

import grpc
import library_pb2 as messages
from google.protobuf.empty_pb2 import Empty
from library_pb2_grpc import LibraryStub

library = LibraryStub(grpc.insecure_channel(sys.argv[1]))
gifts = [messages.Book(isbn="9780141439518", title="Pride and Prejudice"), messages.Book(isbn="9780142437247", title="Moby-Dick")]
print("The library has", library.Donate(iter(gifts)).value, "books")

for book in library.Browse(Empty(), timeout=5):
    print("-", book.title)

for attempt in (
    lambda: library.Find(messages.StringValue(value="9780000000000")),
    lambda: library.Donate(iter([messages.Book(isbn="12")])),
):
    try:
        attempt()
    except grpc.RpcError as error:
        print(error.code().name, error.details())
