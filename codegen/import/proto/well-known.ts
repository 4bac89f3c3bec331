import type { DescFile } from "@bufbuild/protobuf";
import * as wkt from "@bufbuild/protobuf/wkt";
import { file_google_protobuf_c_sharp_features } from "@bufbuild/protobuf/wkt/google/protobuf/c_sharp_features_pb.js";
import { file_google_protobuf_cpp_file_options } from "@bufbuild/protobuf/wkt/google/protobuf/cpp_file_options_pb.js";
import { file_google_protobuf_cpp_options } from "@bufbuild/protobuf/wkt/google/protobuf/cpp_options_pb.js";
import { file_google_protobuf_json_enumvalue_options } from "@bufbuild/protobuf/wkt/google/protobuf/json_enumvalue_options_pb.js";
import { file_google_protobuf_json_options } from "@bufbuild/protobuf/wkt/google/protobuf/json_options_pb.js";

const files: readonly DescFile[] = [
  wkt.file_google_protobuf_any,
  wkt.file_google_protobuf_api,
  wkt.file_google_protobuf_compiler_plugin,
  wkt.file_google_protobuf_cpp_features,
  wkt.file_google_protobuf_descriptor,
  wkt.file_google_protobuf_duration,
  wkt.file_google_protobuf_empty,
  wkt.file_google_protobuf_field_mask,
  wkt.file_google_protobuf_go_features,
  wkt.file_google_protobuf_java_features,
  wkt.file_google_protobuf_source_context,
  wkt.file_google_protobuf_struct,
  wkt.file_google_protobuf_timestamp,
  wkt.file_google_protobuf_type,
  wkt.file_google_protobuf_wrappers,
  file_google_protobuf_c_sharp_features,
  file_google_protobuf_cpp_file_options,
  file_google_protobuf_cpp_options,
  file_google_protobuf_json_enumvalue_options,
  file_google_protobuf_json_options,
];

/** Protobuf's own files, which need not be on the include path. */
export function wellKnown(path: string): wkt.FileDescriptorProto | undefined {
  return files.find(({ proto }) => proto.name === path)?.proto;
}
