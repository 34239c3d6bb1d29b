import { createHmac, hash, timingSafeEqual } from "node:crypto";
import { formatBasicTime } from "./dates.js";
import { type HashName, HmacKey } from "./hmac-key.js";
import { encodeComponent } from "./percent-encoding.js";

export interface Credential {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly securityToken?: string | undefined;
  /** Unix seconds. */
  readonly expiresAt?: number | undefined;
}

/** What Signature V4 derives from a secret for one region and one second. */
export interface V4Scope {
  readonly region: string;
  readonly seconds: number;
  /** Such as 20130524T000000Z. */
  readonly time: string;
  /** Such as 20130524/us-east-1/s3/aws4_request. */
  readonly scope: string;
  /** The key id and the scope, percent-encoded for a URL. */
  readonly encodedCredential: string;
  readonly key: HmacKey;
}

/** One credential, ready to sign. The key id and the secret travel together, so rotation cannot mix them. */
export class SigningKeys {
  readonly accessKeyId: string;
  readonly expiresAt: number;
  // Private fields stay out of logs, JSON and `util.inspect`.
  readonly #credential: Credential;
  readonly #v2Keys: Partial<Record<HashName, HmacKey>> = {};
  #lastScope: V4Scope | undefined;

  constructor(credential: Credential) {
    this.#credential = credential;
    this.accessKeyId = credential.accessKeyId;
    this.expiresAt = credential.expiresAt ?? Number.POSITIVE_INFINITY;
  }

  get securityToken(): string | undefined {
    return this.#credential.securityToken;
  }

  v2Key(algorithm: HashName): HmacKey {
    this.#v2Keys[algorithm] ??= new HmacKey(algorithm, this.#credential.secretAccessKey);
    return this.#v2Keys[algorithm];
  }

  /** Nearly every request is for the present, so remembering the last scope is cache enough. */
  v4Scope(region: string, seconds: number): V4Scope {
    const last = this.#lastScope;
    if (last?.seconds === seconds && last.region === region) return last;
    const time = formatBasicTime(seconds);
    const scope = `${time.slice(0, 8)}/${region}/s3/aws4_request`;
    const key = last?.scope === scope ? last.key : this.v4Key(scope);
    this.#lastScope = {
      region,
      seconds,
      time,
      scope,
      encodedCredential: encodeComponent(`${this.accessKeyId}/${scope}`),
      key,
    };
    return this.#lastScope;
  }

  v4Key(scope: string): HmacKey {
    let key: Buffer = Buffer.from(`AWS4${this.#credential.secretAccessKey}`);
    for (const part of scope.split("/")) key = createHmac("sha256", key).update(part).digest();
    return new HmacKey("sha256", key);
  }

  /** The keys that a client would hold had it copied the secret with stray characters around it. */
  padded(before: string, after: string): SigningKeys {
    return new SigningKeys({ ...this.#credential, secretAccessKey: before + this.#credential.secretAccessKey + after });
  }
}

/** Compares in constant time. Hashing first hides the lengths too. */
export function sameSecretText(a: string, b: string): boolean {
  return timingSafeEqual(hash("sha256", a, "buffer"), hash("sha256", b, "buffer"));
}
