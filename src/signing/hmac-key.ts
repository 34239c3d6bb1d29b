import { hash } from "node:crypto";

export type HashName = "sha1" | "sha256";

const BLOCK_BYTES = 64;
const DIGEST_BYTES = { sha1: 20, sha256: 32 } as const;
const SCRATCH_BYTES = 1024;

/**
 * HMAC (RFC 2104) as two one-shot hashes over pads that are computed once.
 * `createHmac` spends most of its time setting up a context, and a signer uses one key many times.
 */
export class HmacKey {
  readonly #algorithm: HashName;
  readonly #inner: Buffer = Buffer.alloc(BLOCK_BYTES + SCRATCH_BYTES, 0x36);
  readonly #outer: Buffer;
  /** Views of `#inner` by length, so that none is made for each signature. */
  readonly #views: Uint8Array[] = [];

  constructor(algorithm: HashName, key: string | Uint8Array) {
    const given = Buffer.from(key);
    const bytes = given.length > BLOCK_BYTES ? hash(algorithm, given, "buffer") : given;
    this.#algorithm = algorithm;
    this.#outer = Buffer.alloc(BLOCK_BYTES + DIGEST_BYTES[algorithm], 0x5c);
    for (const [index, byte] of bytes.entries()) {
      this.#inner[index] = byte ^ 0x36;
      this.#outer[index] = byte ^ 0x5c;
    }
  }

  sign(text: string, encoding: "base64" | "hex"): string {
    this.#outer.write(hash(this.#algorithm, this.#padded(text), "binary"), BLOCK_BYTES, "latin1");
    return hash(this.#algorithm, this.#outer, encoding);
  }

  #padded(text: string): Uint8Array {
    // One UTF-16 unit takes at most three bytes of UTF-8.
    if (text.length * 3 > SCRATCH_BYTES) {
      return Buffer.concat([this.#inner.subarray(0, BLOCK_BYTES), Buffer.from(text)]);
    }
    const length = this.#inner.write(text, BLOCK_BYTES);
    this.#views[length] ??= this.#inner.subarray(0, BLOCK_BYTES + length);
    return this.#views[length];
  }
}
