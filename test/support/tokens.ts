import { exportJWK, generateKeyPair, SignJWT } from "jose";

export const ISSUER = { issuer: "https://id.example.com", audience: "countersign" };

/** A key pair, its public half as a JWK, and a function that issues tokens with it. */
export async function issuerKey(kid) {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const issue = (claims) =>
    new SignJWT({ iss: ISSUER.issuer, aud: ISSUER.audience, exp: Math.floor(Date.now() / 1000) + 3600, ...claims })
      .setProtectedHeader({ alg: "ES256", kid })
      .sign(privateKey);
  return { jwk: { ...(await exportJWK(publicKey)), kid }, issue };
}
