import {
  type Metadata,
  ServerInterceptingCall,
  type ServerInterceptingCallInterface,
  type ServerInterceptor,
  status,
} from "@grpc/grpc-js";
import { ClientCertificates } from "../access/identity/client-certificate.js";
import { bodyTimedOut, bodyTooLarge, Call, type RpcName } from "../service/call.js";
import type { Service } from "../service/service.js";
import { cutOff, rawStream } from "./raw-stream.js";
import { grpcStatus } from "./status.js";

/** A message's flag for compression, and its length. */
const PREFIX_BYTES = 5;
const MAX_DEFLATE_RATIO = 1032;
/** Health and reflection need no proof, and their requests are tiny. */
const MAX_OPEN_REQUEST_BYTES = 16 * 1024;

/** A call rides on its metadata. In a WeakMap it would outlive young-generation collections, and the heap would swell. */
const CALL = "call";

/** The call that was admitted with this metadata. */
export function admittedCall(metadata: Metadata): Call {
  const call = metadata.getOpaque(CALL);
  if (call instanceof Call) return call;
  throw new Error("a handler ran for a call that was not admitted");
}

/** Runs before a message is read: authenticates, and bounds the time and memory that a call may take. */
export class Admission {
  readonly #certificates = new ClientCertificates();
  readonly #watches = new Set<ServerInterceptingCallInterface>();

  constructor(
    private readonly service: Service,
    private readonly rpcsByPath: ReadonlyMap<string, RpcName>,
  ) {}

  readonly interceptor: ServerInterceptor = ({ path }, transport) => {
    const rpc = this.rpcsByPath.get(path);
    if (!rpc) return this.#admitOpenCall(path, transport);
    const onReceiveMetadata = (metadata: Metadata, proceed: (metadata: Metadata) => void): void =>
      this.#admit(rpc, transport, metadata, () => proceed(metadata));
    return new ServerInterceptingCall(transport, { start: (next) => next({ onReceiveMetadata }) });
  };

  /** The health package never ends a watch, and an open one would hold up a shutdown until its deadline. */
  endWatches(): void {
    for (const watch of this.#watches)
      watch.sendStatus({ code: status.UNAVAILABLE, details: "The server is stopping." });
  }

  #admit(rpc: RpcName, transport: ServerInterceptingCallInterface, metadata: Metadata, proceed: () => void): void {
    const stream = rawStream(transport);
    const call = new Call(this.service, {
      transport: "grpc",
      rpc,
      requestId: first(metadata, "x-request-id"),
      traceparent: first(metadata, "traceparent"),
      isAbandoned: () => stream.closed || Date.now() >= Number(transport.getDeadline()),
    });
    const refuse = (error: unknown): void => cutOff(transport, grpcStatus(call.refuse(error), call.requestId));
    const { timeouts, tls } = call.policy.settings;
    // It covers a peer that never reads its reply, too.
    const timer = setTimeout(
      () => (stream.headersSent ? stream.destroy() : refuse(bodyTimedOut(timeouts.body))),
      timeouts.body * 1000,
    );
    stream.on("close", () => {
      clearTimeout(timer);
      call.end();
    });
    stream.prependListener("data", messageMeter(call, refuse));
    metadata.setOpaque(CALL, call);
    try {
      const { session } = stream;
      const certificate = tls?.ca && session ? this.#certificates.of(session, session.socket) : undefined;
      const waiting = call.admit({ authorization: first(metadata, "authorization"), certificate });
      if (waiting) waiting.then(proceed, refuse);
      else proceed();
    } catch (error) {
      refuse(error);
    }
  }

  #admitOpenCall(path: string, transport: ServerInterceptingCallInterface): ServerInterceptingCall {
    const stream = rawStream(transport);
    let received = 0;
    stream.prependListener("data", (chunk: Buffer) => {
      received += chunk.length;
      if (received > MAX_OPEN_REQUEST_BYTES)
        cutOff(transport, { code: status.RESOURCE_EXHAUSTED, details: "Too large." });
    });
    if (path.endsWith("/Watch")) {
      this.#watches.add(transport);
      stream.on("close", () => this.#watches.delete(transport));
    }
    return new ServerInterceptingCall(transport);
  }
}

/** Refuses by the length that a message declares, and counts its bytes as they come. */
function messageMeter(call: Call, refuse: (error: unknown) => void): (chunk: Buffer) => void {
  const maxBytes = call.limits.message_bytes;
  let isFirst = true;
  return (chunk) => {
    try {
      const declared = isFirst && chunk.length >= PREFIX_BYTES ? chunk.readUInt32BE(1) : 0;
      isFirst = false;
      if (declared > maxBytes) throw bodyTooLarge("message_bytes", call.limits);
      call.hold(chunk.length + (chunk[0] === 1 ? Math.min(declared * MAX_DEFLATE_RATIO, maxBytes) : 0));
    } catch (error) {
      refuse(error);
    }
  };
}

function first(metadata: Metadata, name: string): string | undefined {
  return metadata.get(name)[0]?.toString();
}
