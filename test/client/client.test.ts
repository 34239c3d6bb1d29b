import { promisify } from "node:util";
import { Metadata, Server, ServerCredentials } from "@grpc/grpc-js";
import { describe, expect, test } from "vitest";
import { SignerServiceService } from "../../gen/countersign/v1/signer.js";
import { CountersignError, createClient } from "../../src/client/index.js";
import { createSigner } from "../../src/index.js";
import { authority } from "../support/certificates.js";
import { freePort } from "../support/processes.js";
import { isRightLink } from "../support/reference-signer.js";
import { atEnd, scratchFile } from "../support/scratch.js";
import { ALL_STORES, callersWith, grant, httpDate } from "../support/stores.js";
import { startTestServer } from "../support/test-server.js";

const allow = [grant("u1/", ["read", "write"])];
const settings = {
  stores: ALL_STORES,
  default_store: "qingstor",
  callers: {
    ...callersWith({ app: allow }),
    ...callersWith({ slow: allow }, { rate_limit: { signatures: 1, per: "1h" } }),
  },
};
const server = await startTestServer(settings);
const LINK = { method: "GET", bucket: "photos", key: "u1/a", placement: "query" };

function clientOf(address, options) {
  const client = createClient({ address, token: "app", ...options });
  atEnd(() => client.close());
  return client;
}
const client = clientOf(server.addresses.grpc);

/** A server whose SignOperation does as the test says. `calls` counts them. */
async function scripted(handle) {
  const grpc = new Server();
  const calls = [];
  grpc.addService(SignerServiceService, { signOperation: (call, respond) => handle(calls.push(call), respond) });
  const port = await promisify(grpc.bindAsync).call(grpc, "127.0.0.1:0", ServerCredentials.createInsecure());
  atEnd(() => grpc.forceShutdown());
  return { address: `127.0.0.1:${port}`, calls };
}

test("each RPC takes and gives plain values", async () => {
  const expireTime = new Date(Math.floor(Date.now() / 1000 + 60) * 1000);
  const signed = await client.signOperation({ ...LINK, expireTime });
  expect([isRightLink(signed.url), signed.expireTime]).toEqual([true, expireTime]);
  expect(await client.diagnoseSignature({ method: "HEAD", url: signed.url })).toMatchObject({
    valid: false,
    findings: [{ reason: "METHOD_MISMATCH" }],
  });
  expect(
    (
      await client.signStringToSign({
        store: "obs",
        stringToSign: `GET\n\n\n${httpDate()}\n/photos/u1/a`,
        placement: "header",
      })
    ).authorization,
  ).toMatch(/^OBS /);
  const form = await client.signPostForm({
    store: "obs",
    bucket: "photos",
    keyPrefix: "u1/",
    size: { minBytes: 1, maxBytes: 9 },
    ttl: 60,
  });
  expect([atob(form.fields.policy), form.expireTime]).toEqual([
    expect.stringContaining('["content-length-range",1,9]'),
    expect.any(Date),
  ]);
  const [first, second] = await client.batchSignOperations([LINK, { ...LINK, key: "u2/a" }]);
  expect([isRightLink(first.url), second instanceof CountersignError, second.reason, second.code]).toEqual([
    true,
    true,
    "ACTION_NOT_ALLOWED",
    7,
  ]);
});

test("errors are typed", async () => {
  await expect(client.signOperation({ ...LINK, method: "YEET" })).rejects.toMatchObject({
    name: "CountersignError",
    code: 3,
    reason: "INVALID_FIELD",
    field: "operation.method",
  });
  await expect(client.signOperation({ ...LINK, ttl: Number.NaN })).rejects.toMatchObject({ field: "ttl" });
  await expect(client.signOperation({ ...LINK, key: "u1/\ud800" })).rejects.toMatchObject({ field: "key" });
  await expect(clientOf(server.addresses.grpc, { token: "sec\nret" }).signOperation(LINK)).rejects.toThrow(
    /^token must be printable ASCII\.$/,
  );
  const slow = clientOf(server.addresses.grpc, { token: async () => "slow\n" });
  await slow.signOperation(LINK);
  await expect(slow.signOperation(LINK)).rejects.toMatchObject({
    reason: "RATE_LIMITED",
    retryAfter: expect.any(Number),
  });
});

describe.each([
  ["client", client],
  [
    "library",
    createSigner({ dialect: "obs", endpoint: "obs.example", credentials: { accessKeyId: "a", secretAccessKey: "b" } }),
  ],
])("the %s, given what a compiler would have caught", (_name, signer) => {
  test.each([
    [{ key: undefined, Key: "u1/a" }, 'request has no field "Key". Its fields are'],
    [{ expiresIn: 60 }, 'request has no field "expiresIn"'],
    [{ query: { versionId: undefined } }, "query must be a plain object whose values are all strings"],
    [{ headers: new Headers({ a: "b" }) }, "use Object.fromEntries"],
    [{ placement: "PLACEMENT_QUERY" }, 'placement must be "header" or "query"'],
    [{ placement: undefined }, 'placement must be "header" or "query"'],
    [{ expireTime: Date.now() }, "expireTime must be a valid Date"],
    [{ ttl: "1h" }, "ttl must be a number of seconds"],
    [{ method: undefined }, "method must be one of"],
  ])("refuses %o", async (change, message) => {
    await expect(async () => signer.signOperation({ ...LINK, ...change })).rejects.toThrow(message);
  });

  test("refuses a form's misspelt size", async () => {
    await expect(async () => signer.signPostForm({ bucket: "photos", key: "u1/a", size: { max: 1 } })).rejects.toThrow(
      'size has no field "max"',
    );
  });
});

test("bad options are named", async () => {
  const { issue } = await authority("ours");
  const [one, other] = await Promise.all([issue(["a.example"]), issue(["b.example"])]);
  expect(() => clientOf("127.0.0.1:1", { apiKey: "a" })).toThrow('options has no field "apiKey"');
  expect(() => clientOf("http://127.0.0.1:1")).toThrow("host:port");
  expect(() => clientOf("127.0.0.1:1", { tls: { ca: "ca.pem" } })).toThrow("tls.ca must be the PEM text");
  expect(() => clientOf("127.0.0.1:1", { tls: { cert: one.cert, key: other.key } })).toThrow("its own certificate");
  await expect(client.batchSignOperations({ requests: [LINK] })).rejects.toThrow("requests must be an array");
  await expect(client.signOperation(LINK, { timeout: 1 })).rejects.toThrow('options has no field "timeout"');
});

test("ids reach the audit line", async () => {
  await client.signOperation(LINK, {
    requestId: "from-client",
    traceparent: `00-${"a".repeat(32)}-${"b".repeat(16)}-01`,
  });
  await expect.poll(server.auditText).toContain(`"request_id":"from-client","trace_id":"${"a".repeat(32)}"`);
});

test("UNAVAILABLE is tried again, as often as allowed, and nothing else is", async () => {
  const reply = { url: "third time", headers: {}, accessKeyId: "", signature: "", warnings: [] };
  const flaky = await scripted((count, respond) => (count < 3 ? respond({ code: 14 }) : respond(null, reply)));
  expect((await clientOf(flaky.address).signOperation(LINK)).url).toBe("third time");

  for (const [code, tries] of [
    [14, 2],
    [7, 1],
  ]) {
    const metadata = new Metadata();
    metadata.set("error-reason", "FROM_A_NEWER_SERVER");
    const failing = await scripted((_count, respond) => respond({ code, metadata }));
    await expect(clientOf(failing.address, { retries: 1 }).signOperation(LINK)).rejects.toMatchObject({
      code,
      reason: "FROM_A_NEWER_SERVER",
    });
    expect(failing.calls).toHaveLength(tries);
  }
  await expect(clientOf(`127.0.0.1:${await freePort()}`, { retries: 0 }).signOperation(LINK)).rejects.toMatchObject({
    code: 14,
    reason: "UNREACHABLE",
  });
});

test("a call ends at its deadline, or when it is aborted", async () => {
  const silent = await scripted(() => {});
  const waiting = clientOf(silent.address);
  await expect(waiting.signOperation(LINK, { timeoutMs: 200 })).rejects.toMatchObject({
    code: 4,
    reason: "DEADLINE_EXCEEDED",
  });
  await expect(waiting.signOperation(LINK, { signal: AbortSignal.timeout(100) })).rejects.toMatchObject({
    name: "TimeoutError",
  });
});

test("mutual TLS", async () => {
  const { ca, issue } = await authority("ours");
  const { cert, key } = await issue(["localhost"]);
  const tls = {
    cert_file: scratchFile("cert", cert),
    key_file: scratchFile("key", key),
    client_ca_file: scratchFile("ca", ca),
  };
  const secure = await startTestServer({
    ...settings,
    tls,
    callers: { worker: { certificate: { san: "worker.example" }, allow } },
  });
  const address = secure.addresses.grpc.replace("127.0.0.1", "localhost");
  const signed = await clientOf(address, {
    token: undefined,
    tls: { ca, ...(await issue(["worker.example"])) },
  }).signOperation(LINK);
  expect(isRightLink(signed.url)).toBe(true);
  await expect(clientOf(address, { tls: true, retries: 0 }).signOperation(LINK)).rejects.toMatchObject({
    reason: "UNREACHABLE",
  });
});
