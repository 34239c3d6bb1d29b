import { BACKSLASH, CLOSE_BRACE, CLOSE_BRACKET, COLON, COMMA, OPEN_BRACE, OPEN_BRACKET, QUOTE } from "./json-bytes.js";

const MEMBER = Buffer.from("body");
const REPLACEMENT = Buffer.from("null");

/**
 * The QingStor SDK posts the upload itself along with the request to sign, as the member "body" and at up to
 * four times its size. This drops that value as it arrives, so it is never held, parsed or logged.
 */
export class UploadFilter {
  #depth = 0;
  #inString = false;
  #isEscaped = false;
  /** How much of the last string has matched "body", or -1 once it cannot. */
  #matched = -1;
  #isDropping = false;

  /** The pieces of `chunk` to keep. They are copies, so the chunk itself can be freed. */
  filter(chunk: Buffer): Buffer[] {
    const kept: Buffer[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (this.#inString) this.#readStringByte(byte);
      else if (byte === QUOTE) {
        this.#inString = true;
        this.#matched = 0;
      } else if (byte === COLON && this.#depth === 1 && this.#matched === MEMBER.length && !this.#isDropping) {
        kept.push(Buffer.concat([chunk.subarray(start, at + 1), REPLACEMENT]));
        this.#isDropping = true;
      } else if (this.#isDropping && this.#depth === 1 && (byte === COMMA || byte === CLOSE_BRACE)) {
        this.#isDropping = false;
        start = at;
      } else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) this.#depth++;
      else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) this.#depth--;
    }
    if (!this.#isDropping) kept.push(Buffer.from(chunk.subarray(start)));
    return kept;
  }

  #readStringByte(byte: number | undefined): void {
    if (byte === QUOTE && !this.#isEscaped) {
      this.#inString = false;
      return;
    }
    this.#isEscaped = byte === BACKSLASH && !this.#isEscaped;
    this.#matched = this.#matched >= 0 && byte === MEMBER[this.#matched] ? this.#matched + 1 : -1;
  }
}
