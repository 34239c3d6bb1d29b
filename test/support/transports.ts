import { readFileSync } from "node:fs";
import { createFileRegistry, fromBinary, fromJson, toBinary, toJson } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { Client, credentials, Metadata } from "@grpc/grpc-js";
import { atEnd } from "./scratch.js";
import { send } from "./send.js";

export const TRANSPORTS = ["grpc", "json"];

// protobuf-es, and not our generated stubs, so that both ends of a test do not share one codec.
const registry = createFileRegistry(fromBinary(FileDescriptorSetSchema, readFileSync("gen/descriptor.binpb")));

export function schemaOf(name) {
  return registry.getMessage(`countersign.v1.${name}`);
}

export function v1Path(rpc) {
  return `/v1/${rpc.replace(/(?<!^)[A-Z]/g, "-$&").toLowerCase()}`;
}

function withBearer({ token, headers }) {
  return { ...(token !== undefined && { authorization: `Bearer ${token}` }), ...headers };
}

/** Calls on a listening server. `grpc` and `json` take and give proto3 JSON, and a refusal comes back as `{ error }`. */
export function connect(addresses, tls) {
  const pem = (text) => (text ? Buffer.from(text) : null);
  const security = tls ? credentials.createSsl(pem(tls.ca), pem(tls.key), pem(tls.cert)) : credentials.createInsecure();
  const channel = new Client(addresses.grpc.replace("127.0.0.1", tls ? "localhost" : "$&"), security, {
    "grpc.use_local_subchannel_pool": 1,
    "grpc.max_receive_message_length": -1,
  });
  atEnd(() => channel.close());
  const origin = `${tls ? "https" : "http"}://${addresses.http}`;

  function rawGrpc(rpc, bytes, options = {}) {
    const metadata = new Metadata();
    for (const [name, value] of Object.entries(withBearer(options))) metadata.set(name, value);
    const same = (value) => value;
    return new Promise((resolve) => {
      const path = `/countersign.v1.SignerService/${rpc}`;
      channel.makeUnaryRequest(
        path,
        same,
        same,
        Buffer.from(bytes),
        metadata,
        { deadline: options.deadline },
        (error, reply) => {
          if (!error) return resolve({ bytes: reply });
          const {
            "error-reason": reason,
            "error-field": field = "",
            "retry-after": retryAfter,
          } = error.metadata.getMap();
          resolve({ error: { code: error.code, reason, message: error.details, field }, retryAfter });
        },
      );
    });
  }

  async function grpc(rpc, json, options) {
    const response = schemaOf(`${rpc}Response`);
    const outcome = await rawGrpc(rpc, encodeRequest(rpc, json), options);
    return outcome.error
      ? outcome
      : toJson(response, fromBinary(response, outcome.bytes), { alwaysEmitImplicit: true });
  }

  function post(path, body, options = {}) {
    const text = typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body);
    const headers = { "content-type": "application/json", ...withBearer(options) };
    return send(origin + path, { method: "POST", headers, body: text, tls, agent: options.agent });
  }

  async function json(rpc, body, options) {
    const { status, json: reply, headers } = await post(v1Path(rpc), body, options);
    return status === 200 ? reply : { error: reply, status, retryAfter: headers["retry-after"] };
  }

  const get = (path, headers) => send(origin + path, { headers, tls });
  return { addresses, origin, channel, rawGrpc, grpc, json, post, get };
}

export function encodeRequest(rpc, json) {
  const schema = schemaOf(`${rpc}Request`);
  return Buffer.from(toBinary(schema, fromJson(schema, json)));
}
