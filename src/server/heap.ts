import { setFlagsFromString } from "node:v8";

/**
 * On a machine with memory to spare, V8 lets garbage reach four times the live heap before it collects.
 * Every HTTP/2 stream leaves some, so under gRPC load a process would hold about 250 MB where 150 will do.
 */
export function collectGarbageSooner(): void {
  setFlagsFromString("--heap-growing-percent=70");
}
