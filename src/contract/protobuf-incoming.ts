import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";
import { CountersignError } from "../errors/countersign-error.js";
import { checkLimit } from "../signing/request/limits.js";
import type { Incoming, MessageType } from "./incoming.js";

// The default decoder mends bad bytes and drops a leading U+FEFF, and so would sign a key that was not asked for.
const STRICT_UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const REQUESTS_FIELD = 1;

class Slice implements Incoming {
  constructor(
    private readonly reader: BinaryReader,
    private readonly start: number,
    private readonly length: number,
  ) {}

  read<Message>({ codec, name }: MessageType<Message>): Message {
    const { reader, start, length } = this;
    try {
      reader.pos = start;
      const message = codec.decode(reader, length);
      if (reader.pos === start + length) return message;
    } catch {
      // Reported below, as is a field that ran past the end.
    }
    throw malformed(name);
  }

  batchItems(maxItems: number): Incoming[] {
    const { reader } = this;
    const items: Incoming[] = [];
    let count = 0;
    try {
      while (reader.pos < reader.len) {
        const [field, wireType] = reader.tag();
        if (field !== REQUESTS_FIELD || wireType !== WireType.LengthDelimited) {
          reader.skip(wireType, field);
          continue;
        }
        const length = reader.uint32();
        if (++count <= maxItems) items.push(new Slice(reader, reader.pos, length));
        reader.pos += length;
      }
    } catch {
      throw malformed("BatchSignOperationsRequest");
    }
    if (reader.pos !== reader.len) throw malformed("BatchSignOperationsRequest");
    checkLimit("requests", count, "items", "batch_items", maxItems);
    return items;
  }
}

export function protobufIncoming(bytes: Uint8Array): Incoming {
  return new Slice(new BinaryReader(bytes, (text) => STRICT_UTF8.decode(text)), 0, bytes.length);
}

function malformed(name: string): CountersignError {
  const message = `The message is not a protobuf ${name} with UTF-8 strings. Generate your client from our proto.`;
  return new CountersignError("MALFORMED_BODY", message);
}
