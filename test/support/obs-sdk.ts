import { setImmediate as nextTurn } from "node:timers/promises";
import ObsClient from "esdk-obs-nodejs";
import { ENDPOINTS, KEY_ID, SECRET } from "./stores.js";

/** Huawei's SDK as an oracle. Signing with it opens no socket. */
export async function obsSdk(options = {}, { staysInObsMode = true } = {}) {
  const common = {
    access_key_id: KEY_ID,
    secret_access_key: SECRET,
    signature: "obs",
    is_signature_negotiation: false,
    server: ENDPOINTS.obs,
  };
  const [plain, client] = [new ObsClient(common), new ObsClient({ ...common, ...options })];
  // Its set-up ends a turn later.
  await nextTurn();
  // Path style and custom domains switch it to S3 V2's names.
  if (staysInObsMode) client.util.signatureContext = plain.util.signatureContext;
  return client;
}
