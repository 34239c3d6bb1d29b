version: v2
clean: true
plugins:
  - local: protoc-gen-ts_proto
    out: gen
    opt:
      - outputServices=grpc-js
      - env=node
      - esModuleInterop=true
      - importSuffix=.js
      # The default decoding throws above 2^53, before the field can be named in an error.
      - forceLong=bigint
      - useDate=false
      # ts-proto's JSON is not canonical and does not validate; src/contract reads JSON from the descriptors.
      - outputJsonMethods=false
      - outputPartialMethods=false
      - annotateFilesWithVersion=false
