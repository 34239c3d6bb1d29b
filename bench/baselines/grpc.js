// The floor for a unary call: grpc-js with channelz off, and a handler that gives an empty reply.
import { Server, ServerCredentials } from "@grpc/grpc-js";
import { SignerServiceService } from "../../dist/gen/countersign/v1/signer.js";

const EMPTY = { url: "", headers: {}, accessKeyId: "", signature: "", warnings: [] };
const server = new Server({ "grpc.enable_channelz": 0 });
server.addService(SignerServiceService, { signOperation: (_call, respond) => respond(null, EMPTY) });
server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (_error, port) =>
  console.error(JSON.stringify({ msg: "listening", grpc: `127.0.0.1:${port}` })),
);
