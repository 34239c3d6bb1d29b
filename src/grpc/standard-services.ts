import { toBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import type { Server } from "@grpc/grpc-js";
import { ReflectionService } from "@grpc/reflection";
import { HealthImplementation } from "grpc-health-check";
import { readDescriptorSet, SIGNER_SERVICE } from "../contract/descriptors.js";

type PackageDefinition = ConstructorParameters<typeof ReflectionService>[0];

/** Gives the function that reports readiness to checkers and watchers. */
export function addHealth(server: Server): (isReady: boolean) => void {
  const health = new HealthImplementation();
  health.addToServer(server);
  let wasReady: boolean | undefined;
  return (isReady) => {
    if (isReady === wasReady) return;
    wasReady = isReady;
    for (const name of ["", SIGNER_SERVICE.typeName]) health.setStatus(name, isReady ? "SERVING" : "NOT_SERVING");
  };
}

export function addReflection(server: Server): void {
  // The health package's own descriptor has a malformed map entry, which buf and other strict clients reject.
  const files = [...readDescriptorSet("descriptor").file, ...readDescriptorSet("health").file];
  const fileDescriptorProtos = files.map((file) => Buffer.from(toBinary(FileDescriptorProtoSchema, file)));
  // The reflection package reads nothing but the file descriptors of each entry.
  const definition: object = { all: { fileDescriptorProtos } };
  new ReflectionService(definition as PackageDefinition).addToServer(server);
}
