import { randomBytes } from "node:crypto";

const REQUEST_ID = /^[\w.:=/+@-]{1,128}$/;
const TRACEPARENT = /^(?!ff)[0-9a-f]{2}-(?!0{32})([0-9a-f]{32})-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}(?:-|$)/;

/** Gives the caller's request id if it is plain enough to log and echo, and otherwise one of ours. */
export function requestIdSource(): (given: string | undefined) => string {
  const prefix = randomBytes(8).toString("hex");
  let count = 0;
  return (given) => (given !== undefined && REQUEST_ID.test(given) ? given : `${prefix}-${++count}`);
}

/** The trace id in a W3C traceparent header. */
export function traceIdOf(traceparent: string | undefined): string | undefined {
  return traceparent === undefined ? undefined : TRACEPARENT.exec(traceparent)?.[1];
}
