import type { ServerHttp2Stream } from "node:http2";
import {
  type Metadata,
  ServerInterceptingCall,
  type ServerInterceptingCallInterface,
  type StatusObject,
} from "@grpc/grpc-js";
import type { ClientCertificates } from "../access/identity/client-certificate.js";
import { type Arrival, bodyTimedOut, bodyTooLarge, Call, type RpcName } from "../service/call.js";
import type { Service } from "../service/service.js";
import { cutOff, rawStream } from "./raw-stream.js";
import { grpcStatus } from "./status.js";

type Listener = Parameters<ServerInterceptingCallInterface["start"]>[0];

/** A message's flag for compression, and its length. */
const PREFIX_BYTES = 5;
const MAX_DEFLATE_RATIO = 1032;
/** A call rides on its metadata. In a WeakMap it would outlive young-generation collections, and the heap would swell. */
const SELF = "call";

/** Stands before a signing handler: authenticates before the message is read, and bounds the call's time and memory. */
export class SignerCall extends ServerInterceptingCall implements Arrival {
  readonly transport = "grpc";
  requestId: string | undefined = undefined;
  traceparent: string | undefined = undefined;
  readonly #next: ServerInterceptingCallInterface;
  readonly #stream: ServerHttp2Stream;
  /** Dropped at the end, since a closed stream, and all that it reaches, lingers until a full collection. */
  #call: Call | undefined;
  #timer: NodeJS.Timeout | undefined;
  #hasSeenBytes = false;

  constructor(
    next: ServerInterceptingCallInterface,
    readonly rpc: RpcName,
    private readonly service: Service,
    private readonly certificates: ClientCertificates,
  ) {
    super(next);
    this.#next = next;
    this.#stream = rawStream(next);
  }

  /** The call that was admitted with this metadata, unless it has ended. */
  static admitted(metadata: Metadata): Call | undefined {
    const self = metadata.getOpaque(SELF);
    return self instanceof SignerCall ? self.#call : undefined;
  }

  override start(listener: Listener): void {
    this.#next.start({ ...listener, onReceiveMetadata: (metadata) => this.#admit(metadata, listener) });
  }

  // Nothing is intercepted on the way out, so the base class's queueing is passed over.
  override sendMessage(message: unknown, callback: () => void): void {
    this.#next.sendMessage(message, callback);
  }

  override sendStatus(status: StatusObject): void {
    this.#next.sendStatus(status);
  }

  isAbandoned(): boolean {
    return this.#stream.closed || Date.now() >= Number(this.#next.getDeadline());
  }

  #admit(metadata: Metadata, listener: Listener): void {
    const stream = this.#stream;
    this.requestId = first(metadata, "x-request-id");
    this.traceparent = first(metadata, "traceparent");
    const call = new Call(this.service, this);
    const { timeouts, tls } = call.policy.settings;
    this.#call = call;
    this.#timer = setTimeout(() => this.#refuse(bodyTimedOut(timeouts.body)), timeouts.body * 1000);
    stream.on("close", () => this.#end());
    stream.prependListener("data", (chunk: Buffer) => this.#meter(chunk));
    metadata.setOpaque(SELF, this);
    try {
      const session = tls?.ca ? stream.session : undefined;
      const certificate = session && this.certificates.of(session, session.socket);
      const waiting = call.admit({ authorization: first(metadata, "authorization"), certificate });
      if (waiting)
        waiting.then(
          () => listener.onReceiveMetadata(metadata),
          (error: unknown) => this.#refuse(error),
        );
      else listener.onReceiveMetadata(metadata);
    } catch (error) {
      this.#refuse(error);
    }
  }

  /** Refuses by the length that a message declares, and counts its bytes as they come. */
  #meter(chunk: Buffer): void {
    const call = this.#call;
    if (!call) return;
    const maxBytes = call.limits.message_bytes;
    const declared = !this.#hasSeenBytes && chunk.length >= PREFIX_BYTES ? chunk.readUInt32BE(1) : 0;
    this.#hasSeenBytes = true;
    try {
      if (declared > maxBytes) throw bodyTooLarge("message_bytes", call.limits);
      call.hold(chunk.length + (chunk[0] === 1 ? Math.min(declared * MAX_DEFLATE_RATIO, maxBytes) : 0));
    } catch (error) {
      this.#refuse(error);
    }
  }

  #refuse(error: unknown): void {
    const call = this.#call;
    if (!call) return;
    // A reply whose reader is too slow has had its audit line.
    if (this.#stream.headersSent) this.#stream.destroy();
    else cutOff(this.#next, grpcStatus(call.refuse(error), call.requestId));
    this.#end();
  }

  #end(): void {
    clearTimeout(this.#timer);
    this.#call?.end();
    this.#call = undefined;
    this.#timer = undefined;
  }
}

function first(metadata: Metadata, name: string): string | undefined {
  return metadata.get(name)[0]?.toString();
}
