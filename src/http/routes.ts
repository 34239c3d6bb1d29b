import { jsonIncoming } from "../contract/json-incoming.js";
import { RPCS } from "../contract/rpcs.js";
import { replyToJson } from "../contract/to-json.js";
import { LEGACY_ROUTES } from "./legacy/legacy-routes.js";
import type { Route } from "./route.js";

const V1_ROUTES = RPCS.map(
  (rpc): Route => ({
    path: rpc.path,
    rpc: rpc.name,
    limit: "message_bytes",
    async run({ call, body }) {
      const parts: object[] = [];
      await rpc.run(call, jsonIncoming(body), (part) => parts.push(part));
      return replyToJson(rpc.replyDescriptor, parts);
    },
  }),
);

/** Every route that signs. The app and /openapi.json are both built from this list. */
export const ROUTES: readonly Route[] = [...LEGACY_ROUTES, ...V1_ROUTES];

/** `store` is the placeholder for the store's name. */
export function pathsOf({ path, legacy }: Route, store: string): string[] {
  return legacy ? [path, `/stores/${store}${path.replace(/\/$/, "")}`] : [path];
}
