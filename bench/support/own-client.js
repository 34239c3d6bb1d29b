import { Agent, request } from "node:http";
import { connect } from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { BatchSignOperationsResponse, SignOperationResponse } from "../../dist/gen/countersign/v1/signer.js";
import { apiKey, BATCH_SIZE, batchMessage, isRightLink, unaryMessage } from "./fixtures.js";
import { percentile, SECONDS } from "./rounds.js";

// What wrk and h2load cannot do: a new gRPC message for each call, and an even pace.

const DISTINCT_KEYS = 20_000;

export function grpcCaller(server) {
  const session = connect(`http://${server.grpc}`).on("error", () => {});
  const headers = {
    ":method": "POST",
    "content-type": "application/grpc",
    te: "trailers",
    authorization: `Bearer ${apiKey(0)}`,
  };
  const call = (rpc, message) =>
    new Promise((resolve, reject) => {
      const chunks = [];
      const stream = session.request({ ...headers, ":path": `/countersign.v1.SignerService/${rpc}` });
      stream.on("data", (chunk) => chunks.push(chunk)).on("error", reject);
      stream.on("end", () =>
        chunks.length > 0 ? resolve(Buffer.concat(chunks).subarray(5)) : reject(new Error(`${rpc} was refused`)),
      );
      stream.end(message);
    });
  const messages = Array.from({ length: DISTINCT_KEYS }, (_, index) => unaryMessage(index));
  return {
    /** One signature in 16 is recomputed, which keeps this process faster than the server. */
    async unary(count) {
      const index = count % DISTINCT_KEYS;
      const reply = await call("SignOperation", messages[index]);
      if (server.checkAudit && count % 16 === 0 && !isRightLink(SignOperationResponse.decode(reply).url, index))
        throw new Error("a wrong signature");
    },
    async batch(first) {
      const { results } = BatchSignOperationsResponse.decode(await call("BatchSignOperations", batchMessage(first)));
      if (
        results.length !== BATCH_SIZE ||
        !results.every(({ signed }, index) => isRightLink(signed.url, first + index))
      )
        throw new Error("a wrong batch");
    },
  };
}

export function httpCaller(server, calls) {
  const agent = new Agent({ keepAlive: true, maxSockets: 256 });
  const [host, port] = server.http.split(":");
  return (count) =>
    new Promise((resolve, reject) => {
      const { token, body, reply } = calls[count % calls.length];
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
      const check = (response) =>
        response.once("data", (text) => (String(text) === reply ? resolve() : reject(new Error("a wrong reply"))));
      request({ host, port, agent, headers, method: "POST", path: "/operation/header" }, check)
        .on("error", reject)
        .end(body);
    });
}

/** Calls a second, with `lanes` in flight. */
export async function flatOut(call, lanes) {
  const start = performance.now();
  let count = 0;
  const lane = async () => {
    while (performance.now() - start < SECONDS * 1000) await call(count++);
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  return count / ((performance.now() - start) / 1000);
}

/** Starts calls at an even rate, whether or not earlier ones have ended. Gives milliseconds from each start to its reply. */
export async function paced(call, perSecond, seconds) {
  const start = performance.now();
  const latencies = [];
  const pending = new Set();
  for (let count = 0; count < perSecond * seconds; await sleep(1)) {
    while (count < Math.min((performance.now() - start) / 1000, seconds) * perSecond) {
      const sent = performance.now();
      const done = call(count++).then(() => pending.delete(done) && latencies.push(performance.now() - sent));
      pending.add(done);
    }
  }
  const achieved = latencies.length / ((performance.now() - start) / 1000);
  await Promise.all(pending);
  return { achieved, p50: percentile(latencies, 0.5), p99: percentile(latencies, 0.99) };
}
