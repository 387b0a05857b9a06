// Writes page/protocol.d.ts from protocol.json. With --check, it only fails if that would change it.

import { readFileSync, writeFileSync } from "node:fs";
import { compile } from "json-schema-to-typescript";

const SCHEMA = new URL("protocol.json", import.meta.url);
const TYPES = new URL("page/protocol.d.ts", import.meta.url);
const BANNER = "// Generated from the serde types in src/protocol, by way of protocol.json. README.md says how to write it again.";

const schema = JSON.parse(readFileSync(SCHEMA, "utf8"));
const types = await compile(schema, "Message", { bannerComment: BANNER, additionalProperties: false });
if (!process.argv.includes("--check")) {
  writeFileSync(TYPES, types);
} else if (readFileSync(TYPES, "utf8") !== types) {
  console.error("viewer/page/protocol.d.ts is stale. Run `npm run types` in viewer/.");
  process.exit(1);
}
