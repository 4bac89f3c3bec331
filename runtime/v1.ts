/// <reference lib="es2020" preserve="true" />
// The contract between generated code and the runtime. A change that would break generated code goes in a `v2`.

export { type Annotation, annotation } from "./call/annotation.js";
export { described, service } from "./call/define-service.js";
export { attach, connectionOf, unlessSerialized } from "./call/generated-client.js";
export { call, stream } from "./call/invoke.js";
export { type Brand, branded } from "./codec/brand.js";
export {
  asList,
  asMap,
  asObject,
  checkLength,
  checkPattern,
  checkRange,
  checkSize,
  chosen,
  fail,
  finite,
  missing,
  type Step,
  unrounded,
  within,
} from "./codec/check.js";
export type { Codec, JsonValue, MessageTypeWithInput } from "./codec/codec.js";
export {
  datePattern,
  decimalNumberPattern,
  durationPattern,
  emailPattern,
  uriPattern,
  uuidPattern,
} from "./codec/formats.js";
export {
  boolForm,
  checkedForm,
  type EnumForm,
  enumForm,
  float32Form,
  float64Form,
  int32Form,
  int64Form,
  intForm,
  listForm,
  nonFiniteForm,
  numberedEnumForm,
  uint32Form,
  uint64Form,
} from "./codec/forms.js";
export { jsonForm, jsonOf, jsonText } from "./codec/json-form.js";
export { bigintKey, mapForm, numberKey } from "./codec/map-form.js";
export {
  checkedCodec,
  describedType,
  field,
  messageCodec,
  messageType,
  oneof,
  optionalField,
  wrappedCodec,
} from "./codec/message.js";
export { defaultForm, given, nullableForm, orDefault, withDefaults } from "./codec/presence.js";
export type { ProtoFile, ProtoService, ProtoType } from "./codec/proto-shape.js";
export { bytesForm, rawBytes, rawString, stringForm } from "./codec/raw.js";
export {
  defer,
  type Key,
  noBytes,
  type Parts,
  type Reader,
  readBool,
  readBytes,
  readEntry,
  readFixed32,
  readFixed64,
  readFloat32,
  readFloat64,
  readInt,
  readInt32,
  readInt64,
  readKey,
  readMessage,
  readParts,
  readSfixed32,
  readSfixed64,
  readSint32,
  readSint64,
  readString,
  readTimestamp,
  readUint32,
  readUint64,
  unpack,
} from "./codec/reader.js";
export { timestampForm } from "./codec/timestamp-form.js";
export { memberOf, unionCodec } from "./codec/union.js";
export {
  close,
  open,
  type Writer,
  writeBool,
  writeBytes,
  writeFixed32,
  writeFixed64,
  writeFloat32,
  writeFloat64,
  writeInt,
  writeInt32,
  writeInt64,
  writeMessage,
  writeSfixed32,
  writeSfixed64,
  writeSint32,
  writeSint64,
  writeString,
  writeTimestamp,
  writeUint32,
  writeUint64,
} from "./codec/writer.js";
export type { DeclaredStatus, Description, Method } from "./model/method.js";
