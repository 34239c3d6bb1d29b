import { SignerServiceService as methods } from "../../gen/countersign/v1/signer.js";
import type { Evidence } from "../diagnosis/examine.js";
import type { Diagnosis } from "../diagnosis/findings.js";
import { CountersignError } from "../errors/countersign-error.js";
import type {
  FormToSign,
  OperationToSign,
  SignedOperation,
  SignedPostForm,
  SignedString,
  StringToSign,
} from "../signing/create-signer.js";
import type { Operation } from "../signing/request/parse-operation.js";
import { Channel, serverError } from "./channel.js";
import {
  expiryMessage,
  type InStore,
  int64,
  operationMessage,
  placementMessage,
  signedOperation,
  signOperationMessage,
  toDate,
  wholeCharacters,
} from "./messages.js";
import type { CallOptions, ClientOptions } from "./options.js";

/** A signed request as it was sent, and any evidence. */
export interface RequestToDiagnose extends Operation, Evidence {}

/** Each method rejects with a `CountersignError`. */
export interface Client {
  signOperation(request: OperationToSign & InStore, options?: CallOptions): Promise<SignedOperation>;
  /** One result for each request, in order. A request that was refused alone gives its error. */
  batchSignOperations(
    requests: readonly (OperationToSign & InStore)[],
    options?: CallOptions,
  ): Promise<(SignedOperation | CountersignError)[]>;
  signStringToSign(request: StringToSign & InStore, options?: CallOptions): Promise<SignedString>;
  signPostForm(request: FormToSign & InStore, options?: CallOptions): Promise<SignedPostForm>;
  diagnoseSignature(request: RequestToDiagnose & InStore, options?: CallOptions): Promise<Diagnosis>;
  close(): void;
}

export function createClient(clientOptions: ClientOptions): Client {
  const channel = new Channel(clientOptions);
  return {
    async signOperation(request, options) {
      return signedOperation(await channel.call(methods.signOperation, signOperationMessage(request), options));
    },

    async batchSignOperations(requests, options) {
      const { results } = await channel.call(
        methods.batchSignOperations,
        { requests: requests.map(signOperationMessage) },
        options,
      );
      return results.map(({ signed, error }) => {
        if (signed) return signedOperation(signed);
        return error ? serverError(error) : new CountersignError("INTERNAL", "The server gave an empty result.");
      });
    },

    async signStringToSign({ store = "", stringToSign, placement }, options) {
      const reply = await channel.call(
        methods.signStringToSign,
        { store, stringToSign, placement: placementMessage(placement) },
        options,
      );
      return { ...reply, expireTime: toDate(reply.expireTime) };
    },

    async signPostForm(request, options) {
      const { store = "", bucket = "", fields = {}, size } = request;
      const target = { key: wholeCharacters(request.key), keyPrefix: wholeCharacters(request.keyPrefix) };
      const range = size && {
        minBytes: int64("size.minBytes", size.minBytes),
        maxBytes: int64("size.maxBytes", size.maxBytes),
      };
      const reply = await channel.call(
        methods.signPostForm,
        { store, bucket, ...target, fields, size: range, ...expiryMessage(request) },
        options,
      );
      return { ...reply, expireTime: reply.expireTime && toDate(reply.expireTime) };
    },

    async diagnoseSignature(request, options) {
      const { store = "", storeError = "", stringToSign = "", formFields = {} } = request;
      const message = { store, operation: operationMessage(request), storeError, stringToSign, formFields };
      return (await channel.call(methods.diagnoseSignature, message, options)) as Diagnosis;
    },

    close: () => channel.close(),
  };
}
