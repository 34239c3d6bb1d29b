import { readFileSync } from "node:fs";
import { parseLines } from "./test-server.js";

/** Signatures computed by the vendors' SDKs. `agreed_by` names them. */
export function readVectors(name) {
  return parseLines(readFileSync(`test/fixtures/vectors/${name}.jsonl`, "utf8"));
}
