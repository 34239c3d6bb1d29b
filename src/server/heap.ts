import { setFlagsFromString } from "node:v8";

/** Fits V8's collector to a server, nearly all of whose objects die with their call. */
export function tuneCollector(): void {
  // With memory to spare V8 lets garbage reach four times the live heap, and every HTTP/2 stream leaves some.
  setFlagsFromString("--heap-growing-percent=70");
  // After a few batches V8 would take every call's objects for long-lived, which slows single calls by a third.
  setFlagsFromString("--no-allocation-site-pretenuring");
}
