version: v2
inputs:
  - proto_file: race.proto
plugins:
  - local: protoc-gen-es
    out: gen
    opt: target=ts
