// Medplum's FHIR router, in-memory store and R4 validator behind HTTP on loopback. It prints its port, and ends when
// its standard input does. The first part of a path names a store, so that each test has an empty one. A store whose
// name begins with "plain" takes no transaction and no Device.

import { createServer } from "node:http";
import {
  badRequest,
  getStatus,
  indexSearchParameterBundle,
  indexStructureDefinitionBundle,
  normalizeOperationOutcome,
  validateResource,
} from "@medplum/core";
import { readJson } from "@medplum/definitions";
import { FhirRouter, MemoryRepository } from "@medplum/fhir-router";

for (const name of ["types", "resources"]) indexStructureDefinitionBundle(readJson(`fhir/r4/profiles-${name}.json`));
indexSearchParameterBundle(readJson("fhir/r4/search-parameters.json"));

class ValidatingRepository extends MemoryRepository {
  async createResource(resource, ...more) {
    validateResource(resource);
    return super.createResource(resource, ...more);
  }
}

const router = new FhirRouter();
const stores = new Map();

async function respond(request) {
  const [, name, url] = request.url.match(/^\/([^/]+)\/?(.*)$/);
  if (!stores.has(name)) stores.set(name, new ValidatingRepository());
  const text = Buffer.concat(await request.toArray()).toString();
  const body = text ? JSON.parse(text) : undefined;
  if (name.startsWith("plain") && (!url || url.startsWith("Device") || body?.device)) {
    return [badRequest("This server has no transactions and no Device")];
  }
  if (body) validateResource(body);
  const { method, headers } = request;
  const asked = { method, url, body, headers, pathname: "", params: {}, query: {}, config: { transactions: true } };
  return router.handleRequest(asked, stores.get(name));
}

const server = createServer(async (request, response) => {
  const [outcome, resource] = await respond(request).catch((error) => [normalizeOperationOutcome(error)]);
  response.writeHead(getStatus(outcome), { "Content-Type": "application/fhir+json" });
  response.end(JSON.stringify(resource ?? outcome));
});
server.listen(0, "127.0.0.1", () => console.log(server.address().port));
process.stdin.on("end", () => process.exit()).resume();
