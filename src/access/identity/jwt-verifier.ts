import type { JWTPayload, JWTVerifyGetKey } from "jose";
import * as errors from "jose/errors";
import { decodeJwt } from "jose/jwt/decode";
import { jwtVerify } from "jose/jwt/verify";
import { LRUCache } from "lru-cache";
import type { JwtSettings } from "../../config/settings.js";
import { CountersignError } from "../../errors/countersign-error.js";
import type { Caller, Principal } from "../principal.js";
import { keySetOf, type RemoteKeySets } from "./key-sets.js";

export interface JwtCaller {
  readonly jwt: JwtSettings;
  readonly caller: Caller;
}

interface JwtIssuer {
  readonly issuer: string;
  readonly audience: string;
  readonly keys: JWTVerifyGetKey;
  readonly caller: Caller;
}

/** Public-key algorithms only: with a shared secret, whoever can check a token can make one. */
const ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "PS256",
  "PS384",
  "PS512",
  "ES256",
  "ES384",
  "ES512",
  "EdDSA",
  "Ed25519",
];

/** How long a verified token is trusted without a second look, and so how long a withdrawn key lingers. */
const CACHE_MS = 60_000;
const CACHED_TOKENS = 10_000;
const CACHED_CHARACTERS = 16 * 1024 * 1024;

export class JwtVerifier {
  readonly #verified = new LRUCache<string, { principal: Principal; until: number }>({
    max: CACHED_TOKENS,
    maxSize: CACHED_CHARACTERS,
    sizeCalculation: (_entry, token) => token.length,
  });

  readonly #issuers: readonly JwtIssuer[];

  constructor(callers: readonly JwtCaller[], remote: RemoteKeySets) {
    this.#issuers = callers.map(({ jwt, caller }) => ({ ...jwt, keys: keySetOf(jwt, remote), caller }));
  }

  verify(token: string): Principal | Promise<Principal> {
    const cached = this.#verified.get(token);
    return cached && Date.now() < cached.until ? cached.principal : this.#verifyAfresh(token);
  }

  async #verifyAfresh(token: string): Promise<Principal> {
    try {
      const { issuer, audience, keys, caller } = this.#issuerOf(decodeJwt(token));
      const options = { issuer, audience, algorithms: ALGORITHMS, requiredClaims: ["exp", "sub"] };
      const { payload } = await jwtVerify(token, keys, options);
      if (typeof payload.sub !== "string" || !payload.sub)
        throw invalidToken("needs a sub claim that is text, and not empty");
      const principal = caller.withClaims(payload.sub, payload);
      this.#verified.set(token, { principal, until: Math.min((payload.exp ?? 0) * 1000, Date.now() + CACHE_MS) });
      return principal;
    } catch (error) {
      throw error instanceof CountersignError ? error : invalidToken(describe(error));
    }
  }

  /** The unverified claims only choose whose keys to verify with. */
  #issuerOf({ iss, aud }: JWTPayload): JwtIssuer {
    const found = this.#issuers.find(({ issuer, audience }) => issuer === iss && [aud].flat().includes(audience));
    if (found) return found;
    const [claim, setting] = this.#issuers.some(({ issuer }) => issuer === iss)
      ? ["aud", "audience"]
      : ["iss", "issuer"];
    throw new CountersignError(
      "INVALID_PROOF",
      `The token's ${claim} claim is no caller's jwt.${setting}. The two must match exactly.`,
    );
  }
}

function describe(error: unknown): string {
  if (error instanceof errors.JWTExpired) return "has expired";
  if (error instanceof errors.JWTClaimValidationFailed) return `has a missing or unacceptable ${error.claim} claim`;
  if (error instanceof errors.JOSEAlgNotAllowed) return "is not signed with a public-key algorithm";
  if (error instanceof errors.JWKSNoMatchingKey) return "is signed with a key that its issuer does not list";
  if (error instanceof errors.JWKSMultipleMatchingKeys) return "needs a kid header, since its issuer has several keys";
  return "is malformed or has a wrong signature";
}

function invalidToken(problem: string): CountersignError {
  return new CountersignError("INVALID_PROOF", `The token ${problem}. Get a new one from the issuer.`);
}
