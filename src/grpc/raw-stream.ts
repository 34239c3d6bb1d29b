import type { ServerHttp2Stream } from "node:http2";
import type { ServerInterceptingCallInterface, StatusObject } from "@grpc/grpc-js";

/**
 * The HTTP/2 stream under a call. grpc-js has no public way to count a message's bytes as they arrive, to stop
 * buffering one after a refusal, or to tell an untrusted certificate from none. So its minor version is pinned.
 */
export function rawStream(call: ServerInterceptingCallInterface): ServerHttp2Stream {
  const stream: ServerHttp2Stream | undefined = Reflect.get(call, "stream");
  if (!stream) throw new Error("this version of @grpc/grpc-js keeps a call's stream elsewhere");
  return stream;
}

/** Answers, if no answer has begun, and stops the peer from sending more. */
export function cutOff(call: ServerInterceptingCallInterface, status: Pick<StatusObject, "code" | "details">): void {
  const stream = rawStream(call);
  if (stream.headersSent) stream.destroy();
  else {
    call.sendStatus(status);
    stream.close();
  }
}
