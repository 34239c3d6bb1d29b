import type { MessageFns } from "../../gen/countersign/v1/signer.js";

/** A message's name in the contract, and its generated binary codec. */
export interface MessageType<Message> {
  readonly name: string;
  readonly codec: MessageFns<Message>;
}

/** A request that has not been decoded yet, in either encoding. */
export interface Incoming {
  read<Message>(type: MessageType<Message>): Message;
  /** A batch's items, still undecoded. They are counted first, since an item on the wire can be two bytes long. */
  batchItems(maxItems: number): Incoming[];
}
