import { toBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import type { Server } from "@grpc/grpc-js";
import { ReflectionService } from "@grpc/reflection";
import { HealthImplementation, service as healthService } from "grpc-health-check";
import { DESCRIPTOR_SET, SIGNER_SERVICE } from "../contract/descriptors.js";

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
  const fileDescriptorProtos = DESCRIPTOR_SET.file.map((file) =>
    Buffer.from(toBinary(FileDescriptorProtoSchema, file)),
  );
  // The package reads nothing but the file descriptors of each entry.
  const signer = { format: "Protocol Buffer 3 DescriptorProto", type: {}, fileDescriptorProtos };
  const definition = { signer, health: Reflect.get(healthService.Check ?? {}, "requestType") } as PackageDefinition;
  new ReflectionService(definition).addToServer(server);
}
