// What a team would write by itself: default Express, express.json() and qingstor-sdk's signer. It checks nothing.
import express from "express";
import qingstor from "qingstor-sdk";
import { KEY_ID, SECRET } from "../support/fixtures.js";

const signer = new qingstor.Signer(KEY_ID, SECRET);
const app = express().use(express.json());
app.post("/operation/header", (request, response) =>
  response.json({ authorization: signer.getSignature(request.body).authorization }),
);
const server = app.listen(0, "127.0.0.1", () =>
  console.error(JSON.stringify({ msg: "listening", http: `127.0.0.1:${server.address().port}` })),
);
