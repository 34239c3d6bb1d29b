import { create, type DescField, type DescMessage, toJson } from "@bufbuild/protobuf";
import { TimestampSchema } from "@bufbuild/protobuf/wkt";
import type { Timestamp } from "../../gen/google/protobuf/timestamp.js";

/** A reply as proto3 JSON. Empty and false values are written too, so a client can read `headers` and `valid` as they are. */
export function replyToJson(type: DescMessage, message: object): unknown {
  if (type.typeName === TimestampSchema.typeName)
    return toJson(TimestampSchema, create(TimestampSchema, message as Timestamp));
  const json: Record<string, unknown> = {};
  for (const field of type.fields) {
    const value: unknown = Reflect.get(message, field.localName);
    if (value !== undefined) json[field.jsonName] = fieldToJson(field, value);
  }
  return json;
}

/** No reply holds an int64, an enum or bytes, so any other value is its own JSON. */
function fieldToJson({ message }: DescField, value: unknown): unknown {
  if (!message) return value;
  return Array.isArray(value) ? value.map((item) => replyToJson(message, item)) : replyToJson(message, value as object);
}
