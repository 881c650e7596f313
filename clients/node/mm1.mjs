// The response times of an M/M/1 queue at load 0.5, whose mean is 2.
//     simstop run -n 2 -- node mm1.mjs
import { createHash } from "node:crypto";
import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

const { SIMSTOP_ADDRESS, SIMSTOP_EXPERIMENT, SIMSTOP_REPLICATION, SIMSTOP_TOKEN } = process.env;
const fail = (message) => {
  console.error(`mm1: ${message}`);
  process.exit(1);
};
if (!SIMSTOP_ADDRESS) fail("no server is configured; start this with `simstop run`");

const proto = fileURLToPath(new URL("../../proto/simstop/v1/simstop.proto", import.meta.url));
const { ObservationService } = grpc.loadPackageDefinition(loadSync(proto)).simstop.v1;
const noProxy = { "grpc.enable_http_proxy": 0 };
const server = new ObservationService(SIMSTOP_ADDRESS, grpc.credentials.createInsecure(), noProxy);
const metadata = new grpc.Metadata();
if (SIMSTOP_TOKEN) metadata.set("authorization", `Bearer ${SIMSTOP_TOKEN}`);

let stop = false;
const stream = server.observe(metadata);
stream.on("data", (reply) => (stop ||= reply.verdict?.stop));
stream.on("error", ({ code, details }) => {
  if (code !== grpc.status.UNAVAILABLE) fail(`${SIMSTOP_ADDRESS}: ${details}`);
  fail(`cannot reach ${SIMSTOP_ADDRESS}; start \`simstop serve\` there, or use \`simstop run\``);
});

const replication = SIMSTOP_REPLICATION ? Number(SIMSTOP_REPLICATION) : undefined;
stream.write({ hello: { experiment: SIMSTOP_EXPERIMENT, replication } });
const [{ welcome }] = await once(stream, "data");

// Under --pool, a metric goes by the first pattern that its name matches.
const wildcards = { "*": ".*", "?": "." };
const translate = (symbol) => wildcards[symbol] ?? `\\u{${symbol.codePointAt(0).toString(16)}}`;
const toRegExp = (pattern) => new RegExp(`^${Array.from(pattern, translate).join("")}$`, "su");
const pooled = (name) => welcome.pools?.find((pattern) => toRegExp(pattern).test(name)) ?? name;
const metric = pooled("response_time");

let response = 0;
function simulate(sequence, customers) {
  // Math.random takes no seed, so the random bits are a hash of the seed and the message's number.
  const hash = createHash("shake128", { outputLength: 8 * customers });
  const bits = hash.update(`${welcome.seed} ${sequence}`).digest();
  const exponential = (n, rate) => -Math.log((bits.readUInt32LE(4 * n) + 0.5) / 2 ** 32) / rate;
  return Array.from({ length: customers }, (_, n) => {
    return (response = Math.max(0, response - exponential(2 * n, 0.5)) + exponential(2 * n + 1, 1));
  });
}

for (let sequence = 1; !stop; sequence++) {
  const series = [{ metric, values: simulate(sequence, 10000) }];
  const hasRoom = stream.write({ batch: { sequence, series } });
  await (hasRoom ? setImmediate() : once(stream, "drain")); // Either way, replies get their turn.
}
stream.end({ goodbye: {} });
