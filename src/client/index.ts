// Everything exported here is a promise to users. Export little.
export type { Diagnosis, Finding, FindingReason, Line } from "../diagnosis/findings.js";
export { CountersignError } from "../errors/countersign-error.js";
export type { Reason } from "../errors/reasons.js";
export type {
  FormToSign,
  OperationToSign,
  SignedOperation,
  SignedPostForm,
  SignedString,
  StringToSign,
} from "../signing/create-signer.js";
export { awsSignerConfig } from "./aws-signer.js";
export { type Client, createClient } from "./create-client.js";
export type { RequestToDiagnose } from "./messages.js";
export type { CallOptions, ClientOptions } from "./options.js";
