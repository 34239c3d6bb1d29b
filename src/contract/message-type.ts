import type { DescMessage } from "@bufbuild/protobuf";
import type { MessageFns } from "../../gen/countersign/v1/signer.js";
import { messageDescriptor } from "./descriptors.js";

/** A message's generated binary codec, with the descriptor that drives its JSON. */
export interface MessageType<Message> {
  readonly codec: MessageFns<Message>;
  readonly descriptor: DescMessage;
}

export function messageType<Message>(name: string, codec: MessageFns<Message>): MessageType<Message> {
  return { codec, descriptor: messageDescriptor(name) };
}

/** A request that has not been decoded yet, in either encoding. */
export interface Incoming {
  read<Message>(type: MessageType<Message>): Message;
  /** A batch's items, still undecoded. They are counted first, since an item on the wire can be two bytes long. */
  batchItems(maxItems: number): Incoming[];
}
