import "reflect-metadata";
import { KeyObject } from "node:crypto";
import { BasicConstraintsExtension, SubjectAlternativeNameExtension, X509CertificateGenerator } from "@peculiar/x509";

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
const DAY = 86_400_000;

const newKeys = () => crypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);

/** A throwaway certificate authority. `issue` takes subject alternative names, and gives PEM text. */
export async function authority(name) {
  const keys = await newKeys();
  const common = {
    signingAlgorithm: ALGORITHM,
    notBefore: new Date(Date.now() - 2 * DAY),
    notAfter: new Date(Date.now() + DAY),
  };
  const root = await X509CertificateGenerator.createSelfSigned({
    ...common,
    name: `CN=${name}`,
    keys,
    extensions: [new BasicConstraintsExtension(true)],
  });
  async function issue(names, { isExpired = false } = {}) {
    const { publicKey, privateKey } = await newKeys();
    const typed = names.map((value) => ({
      value,
      type: value.includes("://") ? "url" : /^[\d.]+$/.test(value) ? "ip" : "dns",
    }));
    const certificate = await X509CertificateGenerator.create({
      ...common,
      ...(isExpired && { notAfter: new Date(Date.now() - DAY) }),
      subject: "CN=leaf",
      issuer: root.subject,
      publicKey,
      signingKey: keys.privateKey,
      extensions: [new SubjectAlternativeNameExtension(typed)],
    });
    return {
      cert: certificate.toString("pem"),
      key: KeyObject.from(privateKey).export({ type: "pkcs8", format: "pem" }),
    };
  }
  return { ca: root.toString("pem"), issue };
}
