import { invalidField } from "../errors/countersign-error.js";
import { V4_ALGORITHM } from "../signing/v4/canonical-request.js";
import { type Comparison, compareLines } from "./compare-lines.js";
import { mask } from "./display.js";
import { type Diagnosis, mergeFindings, unexplained } from "./findings.js";
import { type Case, type Reconstruction, reproduce } from "./mistakes/mistake.js";
import { reconstructV2 } from "./mistakes/v2-mistakes.js";
import { reconstructV4 } from "./mistakes/v4-mistakes.js";
import { addressFaults, credentialFaults, scopeFaults, signedHeaderFaults, timeFaults } from "./plain-faults.js";
import { type SignatureMatcher, signatureMatcher } from "./signature-matcher.js";
import { type StoreError, storeVerdict } from "./store-error.js";

const MAX_CHARACTERS = 64 * 1024;
const MAX_LINES = 300;

/** Diagnoses a header or URL signature. */
export function diagnoseRequest(subject: Case, storeError: StoreError, givenClientText: string): Diagnosis {
  const { endpoint, keys, request, presented } = subject;
  const { dialect, placement } = presented;
  const rebuilt = dialect.family === "v2" ? reconstructV2(dialect, subject) : reconstructV4(subject);
  const matches = signatureMatcher(presented.signature, dialect.family, placement);
  const reproduced = reproduce(matches, rebuilt.right, rebuilt.mistakes());

  const compare = (text: string, whose: string, field: string): Comparison | undefined => {
    if (text.length > MAX_CHARACTERS || text.split("\n").length > MAX_LINES) {
      throw invalidField(
        field,
        "holds a string far longer than any that is signed. Give the right text, or leave it out.",
      );
    }
    const expected =
      text.startsWith(V4_ALGORITHM) || dialect.family === "v2" ? rebuilt.stringToSign : rebuilt.canonicalRequest;
    return text && text !== expected ? compareLines(presented, expected, text, whose) : undefined;
  };
  const clientText = asSigned(givenClientText, rebuilt, matches);
  // A signature that is right was made from the right string, whatever the client believes.
  const isRight = reproduced?.findings.length === 0;
  const client = isRight ? undefined : compare(clientText, "the client's string", "string_to_sign");
  const store = compare(storeError.canonicalRequest || storeError.stringToSign, "the store's string", "store_error");

  const identity = credentialFaults(keys, presented.accessKeyId, sentToken(subject));
  const listing = dialect.family === "v4" ? signedHeaderFaults(subject) : [];
  const scope = dialect.family === "v4" ? scopeFaults(endpoint, presented.scope, presented.date) : [];
  const plain = [...addressFaults(request), ...identity, ...scope];
  const time = timeFaults(subject);
  const valid = isRight && plain.length + listing.length + time.length === 0;

  const isClientStringProven =
    client !== undefined && client.findings.length > 0 && matches(rebuilt.signText(clientText));
  // With an unknown key or a header that was never sent, there was no signature to reproduce.
  const couldReproduce =
    presented.accessKeyId === keys.accessKeyId &&
    presented.signedHeaders.every((name) => name === "host" || request.headers.has(name));
  const isUnexplained = !reproduced && !isClientStringProven && couldReproduce;
  const causes = [
    ...plain,
    ...(reproduced?.findings ?? []),
    ...listing,
    ...(client?.findings ?? []),
    ...(store?.findings ?? []),
  ];
  const findings = [
    ...causes,
    ...(isUnexplained ? [unexplained()] : []),
    ...time,
    ...storeVerdict(storeError, valid && causes.length === 0, placement),
  ];

  const guessed =
    reproduced && reproduced.text !== rebuilt.right.text
      ? compareLines(presented, rebuilt.right.text, reproduced.text, "")
      : undefined;
  const ofClient = client?.findings.length ? client : (guessed ?? client);
  return {
    valid,
    findings: mergeFindings(findings),
    expectedStringToSign: mask(rebuilt.stringToSign),
    expectedCanonicalRequest: mask(rebuilt.canonicalRequest),
    lines: (ofClient ?? store)?.lines ?? [],
    comparedWith: ofClient ? "client" : store ? "store" : "",
  };
}

/** Editors and logs change line breaks, so those count only where the text as given reproduces the signature. */
function asSigned(given: string, rebuilt: Reconstruction, matches: SignatureMatcher): string {
  const unescaped = given.trimEnd().includes("\n") ? given : given.replaceAll("\\n", "\n");
  const tidied = unescaped.replaceAll("\r\n", "\n").replace(/\n$/, "");
  return [given, unescaped].find((text) => text && matches(rebuilt.signText(text))) ?? tidied;
}

function sentToken({ request, presented: { dialect } }: Case): string | undefined {
  const inUrl = request.query.find(([name]) => name.toLowerCase() === dialect.tokenName);
  return inUrl?.[1] ?? request.headers.get(dialect.tokenName ?? "");
}
