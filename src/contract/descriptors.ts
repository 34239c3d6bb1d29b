import { readFileSync } from "node:fs";
import { createFileRegistry, type DescMessage, type DescService, fromBinary } from "@bufbuild/protobuf";
import { type FileDescriptorSet, FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { packageFile } from "../package-file.js";

export function readDescriptorSet(name: "descriptor" | "health"): FileDescriptorSet {
  return fromBinary(FileDescriptorSetSchema, readFileSync(packageFile(`gen/${name}.binpb`)));
}

const REGISTRY = createFileRegistry(readDescriptorSet("descriptor"));

function found<Descriptor>(descriptor: Descriptor | undefined): Descriptor {
  if (!descriptor) throw new Error("gen/descriptor.binpb is stale: run npm run generate");
  return descriptor;
}

export const SIGNER_SERVICE: DescService = found(REGISTRY.getService("countersign.v1.SignerService"));

export function messageDescriptor(name: string): DescMessage {
  return found(REGISTRY.getMessage(`countersign.v1.${name}`));
}
