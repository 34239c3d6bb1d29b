import type { Call } from "../service/call.js";
import { messageDescriptor } from "./descriptors.js";
import { jsonIncoming } from "./json-incoming.js";
import type { Rpc } from "./rpcs.js";
import { replyToJson } from "./to-json.js";

export async function runAsJson(rpc: Rpc, call: Call, request: object): Promise<unknown> {
  const parts: object[] = [];
  await rpc.run(call, jsonIncoming(request), (part) => parts.push(part));
  return replyToJson(messageDescriptor(`${rpc.name}Response`), parts);
}
