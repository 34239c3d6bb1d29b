import { claimPrefixProblem, usesClaims } from "../access/claim-prefix.js";
import { DIALECTS } from "../signing/dialects/index.js";
import type { FileSettings } from "./schema.js";
import { type CallerSettings, formatPath, type Problem, type SettingPath, type Settings } from "./settings.js";
import { formatAddress, isLoopback } from "./values.js";

type GrantSettings = CallerSettings["allow"][number];

export function callerProblems(settings: FileSettings): Problem[] {
  if (!settings.callers) return openModeProblems(settings);
  const problems: Problem[] = [];
  const owners = new Map<string, string>();
  for (const [name, caller] of Object.entries(settings.callers)) {
    const path = ["callers", name];
    const proofs = proofsOf(caller);
    if (proofs.length === 0) problems.push({ path, message: "needs api_keys, jwt, certificate or anonymous: true." });
    for (const [key, proof] of proofs) {
      const owner = owners.get(`${key} ${proof}`) ?? name;
      owners.set(`${key} ${proof}`, owner);
      if (owner !== name)
        problems.push({ path: [...path, key], message: `would match caller ${owner} too. Keep one.` });
    }
    if (caller.jwt && !caller.jwt.jwks_url === !caller.jwt.jwks_file) {
      problems.push({ path: [...path, "jwt"], message: "needs jwks_url or jwks_file, and only one of them." });
    }
    if (caller.certificate && !settings.tls?.client_ca_file) {
      problems.push({
        path: [...path, "certificate"],
        message: "needs tls.client_ca_file, to verify certificates with.",
      });
    }
    for (const [index, grant] of caller.allow.entries()) {
      problems.push(...grantProblems([...path, "allow", index], grant, caller, settings));
    }
  }
  return problems;
}

function proofsOf({ api_keys, jwt, certificate, anonymous }: CallerSettings): [key: string, proof: string][] {
  const proofs = api_keys.map((hash): [string, string] => ["api_keys", hash]);
  if (jwt) proofs.push(["jwt", `${jwt.issuer} ${jwt.audience}`]);
  if (certificate) proofs.push(["certificate", certificate.san]);
  if (anonymous) proofs.push(["anonymous", ""]);
  return proofs;
}

function grantProblems(
  path: SettingPath,
  grant: GrantSettings,
  caller: CallerSettings,
  { stores }: FileSettings,
): Problem[] {
  const problem = (key: string, message: string): Problem[] => [{ path: [...path, key], message }];
  if (grant.store !== "*" && !Object.hasOwn(stores, grant.store)) {
    return problem("store", `must be "*" or one of ${Object.keys(stores).join(", ")}.`);
  }
  const claimProblem = claimPrefixProblem(grant.prefix);
  if (claimProblem) return problem("prefix", claimProblem);
  if (usesClaims(grant.prefix) && !caller.jwt) return problem("prefix", "uses a claim, but this caller has no jwt.");
  if (!grant.prefix || !grant.actions.includes("list")) return [];
  const [unsigned] =
    Object.entries(stores).find(
      ([name, { dialect }]) => (grant.store === "*" || grant.store === name) && DIALECTS[dialect].family === "v2",
    ) ?? [];
  if (unsigned === undefined) return [];
  const remedy = "Grant list on the whole bucket, or use the s3 dialect.";
  return problem(
    "actions",
    `has list under a prefix, but store ${unsigned} does not sign a listing's prefix. ${remedy}`,
  );
}

function openModeProblems({ listen, stores }: FileSettings): Problem[] {
  const exposed = (["http", "grpc"] as const).find((name) => !isLoopback(listen[name].host));
  if (!exposed) return [];
  const message = `is ${formatAddress(listen[exposed])}, but with no callers anyone who can connect gets anything signed.
Listen on 127.0.0.1, or add these lines to a settings file, with a hash from "countersign keygen":

callers:
  my-app:
    api_keys: ["sha256:<hash>"]
    allow:
      - { store: ${Object.keys(stores)[0]}, bucket: my-bucket, prefix: uploads/, actions: [read, write] }`;
  return [{ path: ["listen", exposed], message }];
}

/** Settings that work, but may not do what their author meant. */
export function settingsWarnings({ callers, listen, tls, cors }: Settings): string[] {
  if (!callers) {
    const open = "Open mode: with no callers, any well-formed request from this machine is signed.";
    return cors?.origins.includes("*")
      ? [open, "With cors.origins *, that includes any web page opened on it."]
      : [open];
  }
  const warnings: string[] = [];
  if (!tls && !(isLoopback(listen.http.host) && isLoopback(listen.grpc.host))) {
    warnings.push("tls is not set, so API keys and signatures cross the network in the clear unless a proxy adds TLS.");
  }
  for (const [name, { allow }] of Object.entries(callers)) {
    for (const [index, { prefix }] of allow.entries()) {
      const setting = formatPath(["callers", name, "allow", index, "prefix"]);
      if (/^\/|\*/.test(prefix)) warnings.push(`${setting} is matched literally: keys seldom start with / or hold *.`);
      else if (/[a-z0-9]$/i.test(prefix)) warnings.push(`${setting} does not end in /, so it covers longer names too.`);
    }
  }
  return warnings.slice(0, 20);
}
