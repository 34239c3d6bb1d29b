import { SignerServiceService as methods } from "../../gen/countersign/v1/signer.js";
import type { Diagnosis } from "../diagnosis/findings.js";
import { CountersignError, invalidField } from "../errors/countersign-error.js";
import type * as signing from "../signing/create-signer.js";
import { Channel, serverError } from "./channel.js";
import {
  diagnosisMessage,
  formMessage,
  type InStore,
  type RequestToDiagnose,
  signedOperation,
  signOperationMessage,
  stringMessage,
  toDate,
} from "./messages.js";
import type { CallOptions, ClientOptions } from "./options.js";

/** Each method rejects with a `CountersignError`. */
export interface Client {
  signOperation(request: signing.OperationToSign & InStore, options?: CallOptions): Promise<signing.SignedOperation>;
  /** One result for each request, in order. A request that was refused alone gives its error. */
  batchSignOperations(
    requests: readonly (signing.OperationToSign & InStore)[],
    options?: CallOptions,
  ): Promise<(signing.SignedOperation | CountersignError)[]>;
  signStringToSign(request: signing.StringToSign & InStore, options?: CallOptions): Promise<signing.SignedString>;
  signPostForm(request: signing.FormToSign & InStore, options?: CallOptions): Promise<signing.SignedPostForm>;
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
      if (!Array.isArray(requests)) throw invalidField("requests", "must be an array of requests.");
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

    async signStringToSign(request, options) {
      const reply = await channel.call(methods.signStringToSign, stringMessage(request), options);
      return { ...reply, expireTime: toDate(reply.expireTime) };
    },

    async signPostForm(request, options) {
      const reply = await channel.call(methods.signPostForm, formMessage(request), options);
      return { ...reply, expireTime: reply.expireTime && toDate(reply.expireTime) };
    },

    async diagnoseSignature(request, options) {
      return (await channel.call(methods.diagnoseSignature, diagnosisMessage(request), options)) as Diagnosis;
    },

    close: () => channel.close(),
  };
}
