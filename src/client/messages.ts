import * as proto from "../../gen/countersign/v1/signer.js";
import type { Timestamp } from "../../gen/google/protobuf/timestamp.js";
import { invalidField } from "../errors/countersign-error.js";
import type { ExpiryOptions, OperationToSign, SignedOperation } from "../signing/create-signer.js";
import type { Operation } from "../signing/request/parse-operation.js";
import type { Placement } from "../signing/request/storage-request.js";

/** Left out, the server's default store. */
export interface InStore {
  readonly store?: string | undefined;
}

export function operationMessage({
  method,
  bucket = "",
  key = "",
  query = {},
  url = "",
  headers = {},
  body,
}: Operation): proto.Operation {
  return { method, bucket, key: wholeCharacters(key), query, url, headers, body: Buffer.from(body ?? []) };
}

/** Encoding would put U+FFFD in the place of half a character, and so ask for another key. */
export function wholeCharacters<Key extends string | undefined>(key: Key): Key {
  if (key?.isWellFormed() === false)
    throw invalidField("key", "holds half of a surrogate pair. Send whole characters.");
  return key;
}

export function signOperationMessage(request: OperationToSign & InStore): proto.SignOperationRequest {
  const { store = "", placement } = request;
  return {
    store,
    operation: operationMessage(request),
    placement: placementMessage(placement),
    ...expiryMessage(request),
  };
}

export function placementMessage(placement: Placement): proto.Placement {
  const known = { header: proto.Placement.PLACEMENT_HEADER, query: proto.Placement.PLACEMENT_QUERY };
  return known[placement] ?? proto.Placement.PLACEMENT_UNSPECIFIED;
}

export function expiryMessage({
  ttl,
  expireTime,
}: ExpiryOptions): Pick<proto.SignOperationRequest, "ttl" | "expireTime"> {
  return {
    ttl: ttl === undefined ? undefined : { seconds: int64("ttl", ttl), nanos: 0 },
    expireTime: expireTime && { seconds: int64("expireTime", expireTime.getTime() / 1000), nanos: 0 },
  };
}

export function int64(field: string, value: number): bigint {
  if (!Number.isSafeInteger(Math.floor(value)))
    throw invalidField(field, "must be a finite number below 2^53, or a valid date.");
  return BigInt(Math.floor(value));
}

export function toDate(time: Timestamp | undefined): Date {
  return new Date(Number(time?.seconds) * 1000);
}

export function signedOperation(reply: proto.SignOperationResponse): SignedOperation {
  return { ...reply, expireTime: toDate(reply.expireTime) };
}
