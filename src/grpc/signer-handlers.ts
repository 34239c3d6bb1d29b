import { BinaryWriter } from "@bufbuild/protobuf/wire";
import type { handleUnaryCall, Server } from "@grpc/grpc-js";
import { SIGNER_SERVICE } from "../contract/descriptors.js";
import { protobufIncoming } from "../contract/protobuf-incoming.js";
import { RPCS, type Rpc } from "../contract/rpcs.js";
import type { RpcName } from "../service/call.js";
import type { Admission } from "./admission.js";
import { grpcStatus } from "./status.js";

function pathOf({ name }: Rpc): string {
  return `/${SIGNER_SERVICE.typeName}/${name}`;
}

export const RPCS_BY_PATH: ReadonlyMap<string, RpcName> = new Map(RPCS.map((rpc) => [pathOf(rpc), rpc.name]));

export function addSignerHandlers(server: Server, admission: Admission): void {
  // One writer keeps its grown buffer from reply to reply. Encoding is synchronous, so replies cannot mix.
  const writer = new BinaryWriter();
  for (const rpc of RPCS) {
    const handler: handleUnaryCall<Buffer, object> = ({ metadata, request }, respond) => {
      const call = admission.callOf(metadata);
      rpc.run(call, protobufIncoming(request)).then(
        (reply) => respond(null, reply),
        (error: unknown) => respond(grpcStatus(call.refuse(error), call.requestId)),
      );
    };
    const serialize = (reply: object): Buffer => Buffer.from(rpc.encode(reply, writer).finish().buffer);
    // The handler decodes, since grpc-js answers INTERNAL for whatever a deserializer throws.
    server.register(pathOf(rpc), handler, serialize, (bytes: Buffer) => bytes, "unary");
  }
}
