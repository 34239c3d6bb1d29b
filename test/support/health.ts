import { service } from "grpc-health-check";

const { Check, Watch } = service;

export function checkHealth({ channel }, name = "") {
  return new Promise((resolve, reject) => {
    const done = (error, reply) => (error ? reject(error) : resolve(reply.status));
    channel.makeUnaryRequest(Check.path, Check.requestSerialize, Check.responseDeserialize, { service: name }, done);
  });
}

/** The statuses so far. The list grows as they come. */
export function watchHealth({ channel }) {
  const statuses = [];
  const call = channel.makeServerStreamRequest(Watch.path, Watch.requestSerialize, Watch.responseDeserialize, {
    service: "",
  });
  call.on("data", ({ status }) => statuses.push(status)).on("error", () => statuses.push("ended"));
  return statuses;
}
